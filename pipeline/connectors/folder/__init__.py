"""A folder of files as a source: listing it, reading its files, and keeping their index."""
