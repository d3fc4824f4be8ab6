"""Taking, storing and finding the samples of live sources."""
