"""Selectors that avoid searching several collections that contain the same documents."""
