"""Mergers that use only the lists' ranks and scores, and a score for each collection."""
