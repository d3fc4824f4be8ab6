"""Hierarchies of categories, given by the user or found by clustering, and clusters of sampled documents."""
