"""Mergers that compute new scores from the results' text or from global term statistics."""
