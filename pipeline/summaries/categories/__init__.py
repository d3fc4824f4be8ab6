"""Topics: a tree that the user gives or that is clustered, and clusters of sampled documents."""
