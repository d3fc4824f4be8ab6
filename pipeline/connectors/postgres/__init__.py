"""The connector for PostgreSQL's full-text search."""
