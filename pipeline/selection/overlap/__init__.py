"""Selectors that avoid asking collections which hold the same documents."""
