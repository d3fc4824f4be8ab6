"""The optional last step, which reorders the top few results with the user's model."""
