"""Training selectors and mergers on a live federation, and storing the models."""
