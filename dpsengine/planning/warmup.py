"""Loads what the first plan would otherwise wait for."""

from importlib import import_module


def warm_up() -> None:
    """Import the optimisers, which takes longer than most plans do."""
    import_module("scipy.optimize")
