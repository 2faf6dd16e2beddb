"""Mixtures of gamma distributions: exponential, Erlang, hyperexponential, gamma and two-moment sizes."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .. import limits
from ..base import Array
from .law import Law, Phases


class GammaMixture(Law):
    """With probability `shares[i]`, a gamma variable of `shapes[i]` and `scales[i]`. A scale of 0 is a size of 0."""

    def __init__(
        self, shares: Sequence[float] | Array, shapes: Sequence[float] | Array, scales: Sequence[float] | Array
    ) -> None:
        self.shares, self.shapes, self.scales = (np.array(values, dtype=float) for values in (shares, shapes, scales))
        self._kept = None
        if not self.scales.all():
            kept = self.scales > 0
            self._kept, self.zero_probability = tuple(kept.tolist()), float(self.shares[~kept].sum())
            self.shares, self.shapes, self.scales = self.shares[kept], self.shapes[kept], self.scales[kept]
        self.mean = float(self.shares @ (self.shapes * self.scales))

    @cached_property
    def phases(self) -> Phases | None:
        if (self.shapes == 1).all():
            return Phases(self.shares, np.diag(-1 / self.scales), self._kept)
        stages = np.rint(self.shapes)
        if (abs(self.shapes - stages) > 1e-12 * stages).any() or stages.max() > limits.PHASES_PER_SIZE:
            return None
        # Branches of one scale share a chain of phases, and enter it at different points.
        scales, chain = np.unique(self.scales, return_inverse=True)
        lengths = np.array([stages[chain == c].max() for c in range(len(scales))], dtype=int)
        ends, rates = lengths.cumsum(), np.repeat(1 / scales, lengths)
        onward = rates.copy()
        onward[ends - 1] = 0
        initial = np.bincount(ends[chain] - stages.astype(int), self.shares, minlength=len(rates)).astype(float)
        return Phases(initial, np.diag(-rates) + np.diag(onward[:-1], 1))

    def _branch_moments(self, order: int) -> Array:
        return self.shares * self.scales**order * np.prod(self.shapes + np.arange(order)[:, None], axis=0)

    def moment(self, order: int) -> float:
        return float(self._branch_moments(order).sum())

    def _scaled(self, x: Array) -> Array:
        return np.asarray(x)[..., None] / self.scales

    def _above(self, x: Array, order: int) -> Array:
        """E[B^order; B > x]."""
        from scipy.special import gammaincc

        return gammaincc(self.shapes + order, self._scaled(x)) @ self._branch_moments(order)

    def tail(self, x: Array) -> Array:
        if (self.shapes == 1).all():
            return np.exp(-self._scaled(x)) @ self.shares
        return self._above(x, 0)

    def excess(self, x: Array) -> Array:
        if (self.shapes == 1).all():
            return np.exp(-self._scaled(x)) @ (self.shares * self.scales)
        return np.maximum(self._above(x, 1) - x * self.tail(x), 0)

    def limited(self, x: Array, order: int = 1) -> Array:
        if order == 1 and (self.shapes == 1).all():
            return -np.expm1(-self._scaled(x)) @ (self.shares * self.scales)
        from scipy.special import gammainc

        return gammainc(self.shapes + order, self._scaled(x)) @ self._branch_moments(order) + x**order * self.tail(x)

    def inverse_tail(self, q: Array) -> Array:
        if len(self.shares) > 1:
            return super().inverse_tail(q)
        from scipy.special import gammainccinv

        return self.scales[0] * gammainccinv(self.shapes[0], np.minimum(q / self.shares[0], 1))

    def tail_transform(self, s: float) -> float:
        return float(self.shares @ -np.expm1(-self.shapes * np.log1p(s * self.scales))) / s


def two_moment_fit(mean: float, scv: float) -> GammaMixture:
    """Two exponential branches with equal loads if scv > 1; otherwise Erlang with k − 1 or k phases of one rate."""
    if scv > 1:
        rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
        return GammaMixture([1 - rare, rare], [1, 1], [mean / (2 * (1 - rare)), mean / (2 * rare)])
    k = math.ceil(1 / scv - 1e-9)
    shorter = (k * scv - math.sqrt(max(k * (1 + scv) - k * k * scv, 0))) / (1 + scv)
    if shorter < 1e-9:
        return GammaMixture([1.0], [k], [mean / k])
    return GammaMixture([1 - shorter, shorter], [k, k - 1], [mean / (k - shorter)] * 2)
