"""What the connectors for SQL databases share. They only read, and send queries as parameters."""
