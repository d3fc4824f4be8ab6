"""Selectors that send probes to the collections at query time."""
