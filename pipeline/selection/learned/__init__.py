"""Selectors that learn from a query log or from judgments."""
