"""Texts as vectors, from a model that the user supplies."""
