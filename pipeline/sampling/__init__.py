"""Sampling a source's documents and estimating its size, using only search and fetch."""
