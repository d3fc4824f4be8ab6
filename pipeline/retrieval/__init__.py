"""Text analysis, indexes, retrieval models and the engines of simulated collections."""
