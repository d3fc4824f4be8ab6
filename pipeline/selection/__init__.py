"""Collection selection, which chooses the collections to search for a query, and query expansion."""
