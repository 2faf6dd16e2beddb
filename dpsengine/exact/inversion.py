"""Tails and quantiles from Laplace transforms, by the method of de Hoog, Knight and Stokes.

Times are cut into bands. One set of transform values serves a whole band: it gives a Fourier series, which is summed
as a continued fraction. Bands are computed when first needed, for many curves at once.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from .arrival_kernel import Complex

#: γ·T. Aliasing is e^(−2γT) of the tail itself, and rounding grows by e^(γT).
DAMPING = 7.5
#: Tails are not resolved below this.
FLOOR = 1e-9

#: From points s and the band's shortest time, the transforms of some tails (curves × points).
Transform = Callable[[Complex, float], Complex]
Tail = Callable[[float], float]


class Bands:
    """Band n holds the times from `unit`·ratio^(n − 1) to `unit`·ratio^n, and takes 2·order + 1 points."""

    def __init__(self, transform: Transform, unit: float, ratio: float, order: int) -> None:
        self._transform, self._unit, self._ratio, self._order = transform, unit, ratio, order
        self._fractions: dict[int, list[list[complex]]] = {}

    def tail(self, curve: int, time: float) -> float:
        """The value of one curve at a positive time."""
        band = math.ceil(math.log(time / self._unit, self._ratio))
        top = self._unit * self._ratio**band
        if band not in self._fractions:
            s = (DAMPING + 1j * math.pi * np.arange(2 * self._order + 1, dtype=complex)) / top
            self._fractions[band] = _continued_fractions(self._transform(s, top / self._ratio) / top)
        z = complex(math.cos(math.pi * time / top), math.sin(math.pi * time / top))
        first, *rest = self._fractions[band][curve]
        value = 1 + 0j
        for coefficient in reversed(rest):
            value = 1 + coefficient * z / value
        return min(max(math.exp(DAMPING * time / top) * (first / value).real, 0.0), 1.0)


def _continued_fractions(terms: Complex) -> list[list[complex]]:
    """The quotient-difference algorithm on each row. A fraction ends early where it breaks down."""
    if not np.isfinite(terms).all():
        raise FloatingPointError("a transform is not finite")
    terms = np.column_stack([terms[:, 0] / 2, terms[:, 1:]])
    with np.errstate(all="ignore"):
        quotients, differences = terms[:, 1:] / terms[:, :-1], np.zeros_like(terms)
        columns = [terms[:, 0]]
        while quotients.shape[1] > 1:
            differences = np.diff(quotients) + differences[:, 1 : quotients.shape[1]]
            columns += [-quotients[:, 0], -differences[:, 0]]
            quotients = quotients[:, 1:-1] * differences[:, 1:] / differences[:, :-1]
    table = np.array(columns).T
    return np.where(np.logical_and.accumulate(np.isfinite(table), axis=1), table, 0).tolist()


@dataclass(frozen=True)
class Distribution:
    """A time: its tail for x ≥ 0, a time near its bulk, and the least value that it takes."""

    tail: Tail
    typical: float
    least: float = 0.0

    def quantile(self, p: float) -> float:
        """The least x with P(X ≤ x) ≥ p."""
        if self.tail(self.least) <= 1 - p:
            return self.least

        def above(gap: float) -> float:
            return math.log(max(self.tail(self.least + gap), 1e-300) / (1 - p))

        scale = max(self.typical - self.least, 1e-3 * self.typical)
        low = high = scale * -math.log1p(-p)
        while above(high) > 0:
            low, high = high, 2 * high
        while above(low) <= 0:
            if low < 1e-15 * scale or low < 1e-6 * self.least:
                return self.least
            low, high = low / 2, low
        return self.least + brentq(above, low, high, xtol=1e-300, rtol=1e-9)

    def shifted(self, by: float) -> "Distribution":
        """This time plus a constant."""
        return Distribution(lambda x: self.tail(x - by) if x >= by else 1.0, self.typical + by, self.least + by)


def mixture(shares: Sequence[float], parts: Sequence[Distribution]) -> Distribution:
    """One of the parts, chosen with these probabilities."""
    pairs = [(float(share), part) for share, part in zip(shares, parts, strict=True) if share > 0]
    return Distribution(
        lambda x: min(sum(share * part.tail(x) for share, part in pairs), 1.0),
        sum(share * part.typical for share, part in pairs),
        min(part.least for _, part in pairs),
    )
