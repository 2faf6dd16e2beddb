"""Compiles every kernel ahead of use. After the first time they load from the disk cache."""

from collections.abc import Callable
from pkgutil import resolve_name

PACKAGES = {
    "exact": "exact distributions",
    "simulation": "the simulator",
    "ctmc": "the Markov-chain solver",
    "planning": "the planner",
}


def warm_up(announce: Callable[[str], None] | None = None) -> None:
    """`announce` is told what is about to be compiled."""
    for package, words in PACKAGES.items():
        if announce is not None:
            announce(words)
        resolve_name(f"dpsengine.{package}.warmup:warm_up")()
