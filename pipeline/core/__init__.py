"""What every other package uses: errors, methods, settings, sources, and small helpers."""
