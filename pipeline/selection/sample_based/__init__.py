"""Selectors that score a collection by how well its sampled documents match the query."""
