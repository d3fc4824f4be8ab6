"""Summaries of collections: the centralized sample index, term statistics and category hierarchies."""
