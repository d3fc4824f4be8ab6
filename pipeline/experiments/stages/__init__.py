"""Each stage as a function, from earlier artifacts and plain values to a draft."""
