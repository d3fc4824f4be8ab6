"""Mergers that score the results again from their text."""
