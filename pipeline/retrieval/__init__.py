"""Text analysis, inverted indexes and retrieval models."""
