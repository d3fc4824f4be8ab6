"""Planning and running experiments, and reporting their results."""
