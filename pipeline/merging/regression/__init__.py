"""Mergers that fit each list's scores or ranks to the scores of the sample index."""
