"""Selectors that rank the sampled documents, and score collections by where theirs stand."""
