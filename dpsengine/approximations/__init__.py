"""Limits and interpolations from the literature: one method to a file."""
