"""The connector for a search tool of an MCP server."""
