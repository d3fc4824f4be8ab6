"""The ingredients of an artifact's key: digests of values, input files and the code that runs."""
