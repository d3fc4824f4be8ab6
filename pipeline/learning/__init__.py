"""Training data, cross-validation folds and stored models for the methods that learn from queries."""
