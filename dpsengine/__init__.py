"""Discriminatory processor sharing."""
