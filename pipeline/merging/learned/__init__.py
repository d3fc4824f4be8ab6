"""Mergers that learn from judgments."""
