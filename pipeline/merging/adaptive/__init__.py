"""The broker's default merger, which works from short lists and a few downloads."""
