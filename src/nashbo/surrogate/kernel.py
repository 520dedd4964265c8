"""The prior covariance of a standardised cost: Matérn terms, a quadratic trend, kinks and ties."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate import matern
from nashbo.surrogate.ties import Ties
from nashbo.surrogate.trend import Quadratic, Trend

# The least noise, as a share of the prior variance: enough to outweigh rounding.
GRID_NUGGET = 1e-12  # for the products of factors by which a grid is drawn
BOX_NUGGET = 2e-14


@dataclass(frozen=True)
class Matern:
    """An infinite length leaves its coordinate out."""

    variance: float
    lengths: Array
    skews: Array
    smoothness: float

    @cached_property
    def rates(self) -> Array:
        return np.sqrt(2 * self.smoothness) / self.lengths

    def correlation(self, a: Array, b: Array, columns: slice = slice(None)) -> Array:
        """The Matérn factor of these coordinates, which are all that a and b hold."""
        warp = self.skews[columns], self.rates[columns]
        a, b = matern.stretched(a, *warp), matern.stretched(b, *warp)
        return matern.correlation(a, b, self.smoothness)


@dataclass(frozen=True)
class Kink:
    """A term ±|δ(x)| for a quadratic δ. Given the side s(x) = ±1 of each point, it is s(x) δ(x),
    which is Gaussian."""

    surface: Quadratic  # its sign is s
    trend: Trend  # the prior of δ

    def sides(self, points: Array) -> Array:
        return np.where(self.surface(points) < 0, -1.0, 1.0)

    def covariance(self, a: Array, b: Array) -> Array:
        return self.sides(a)[:, None] * self.trend.covariance(a, b) * self.sides(b)


@dataclass(frozen=True)
class Kernel(Matern):
    """Its own Matérn term and its trend factorise on a grid. The further terms do not."""

    trend: Trend
    further: tuple[Matern, ...] = ()
    kinks: tuple[Kink, ...] = ()
    ties: Ties | None = None
    nugget_share: float = GRID_NUGGET

    def __call__(self, a: Array, b: Array) -> Array:
        """k(a, b) = Σ variance · ρ(a, b) + trend(a, b) + kinks and ties: rows of a × rows of b."""
        step = max(64, matern.BLOCK // max(1, len(b)))
        covariance = np.empty((len(a), len(b)))
        for start in range(0, len(a), step):
            block, rows = covariance[start : start + step], a[start : start + step]
            np.multiply(self.variance, self.correlation(rows, b), out=block)
            block += self.trend.covariance(rows, b)
            for term in self.further:
                block += term.variance * term.correlation(rows, b)
            for kink in self.kinks:
                block += kink.covariance(rows, b)
            if self.ties:
                block += self.ties.covariance(rows, b)
        return covariance

    @property
    def factorises(self) -> bool:
        return not (self.further or self.kinks or self.ties)

    def diagonal(self, points: Array) -> Array:
        variance = sum(term.variance for term in (self, *self.further))
        ties = self.ties.diagonal(points) if self.ties else 0
        trends = (self.trend, *(kink.trend for kink in self.kinks))
        return np.asarray(variance + ties + sum(trend.variance(points) for trend in trends))

    @cached_property
    def nugget(self) -> float:
        return self.nugget_share * float(self.diagonal(np.ones((1, len(self.lengths))))[0])
