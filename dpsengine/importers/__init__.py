"""Readers of size distributions and traces as people save them."""
