"""What the connectors that speak HTTP share."""
