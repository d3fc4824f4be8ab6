"""Mergers that need only the lists' ranks and scores, and the selector's scores."""
