"""Summary methods, which turn a collection's documents into its term statistics."""
