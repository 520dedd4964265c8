"""The prior covariance of a standardised cost: a separable Matérn plus a quadratic trend."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate import matern
from nashbo.surrogate.trend import Trend

NUGGET = 1e-12  # of the largest prior variance


@dataclass(frozen=True)
class Kernel:
    variance: float
    lengths: Array
    skews: Array
    trend: Trend
    smoothness: float = 2.5

    @cached_property
    def rates(self) -> Array:
        return np.sqrt(2 * self.smoothness) / self.lengths

    def correlation(self, a: Array, b: Array, columns: slice = slice(None)) -> Array:
        """The Matérn factor of these coordinates, which are all that a and b hold."""
        warp = self.skews[columns], self.rates[columns]
        a, b = matern.stretched(a, *warp), matern.stretched(b, *warp)
        return matern.correlation(a, b, self.smoothness)

    def __call__(self, a: Array, b: Array) -> Array:
        """k(a, b) = variance · ρ(a, b) + trend(a, b): rows of a × rows of b."""
        covariance = self.correlation(a, b)
        step = max(1, matern.BLOCK // max(1, len(b)))
        for start in range(0, len(a), step):
            block = covariance[start : start + step]
            block *= self.variance
            block += self.trend.covariance(a[start : start + step], b)
        return covariance

    def diagonal(self, points: Array) -> Array:
        return self.variance + self.trend.variance(points)

    @property
    def nugget(self) -> float:
        """The least noise variance: enough to outweigh the rounding of the covariance matrix."""
        return NUGGET * float(self.diagonal(np.ones(len(self.lengths))))
