"""Embeddings of queries and documents, from a model that the user supplies."""
