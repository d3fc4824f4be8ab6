"""Selectors that score each collection by its term statistics or its description."""
