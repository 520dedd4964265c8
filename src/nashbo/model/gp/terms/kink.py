"""A kink: a jump in the slope along a quadratic surface."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.functions import EVERY, Quadratic
from nashbo.model.gp.kernel import (
    Gram,
    Hyperparameters,
    Hyperprior,
    Hyperpriors,
    Term,
    scaled_parts,
)
from nashbo.model.gp.terms.trend import Trend, coefficient_counts, polynomial_parts


@dataclass(frozen=True)
class Absolute:
    """The function sign · |δ(x)|. A sign of 1 makes a convex kink, at which a player may stay."""

    sign: float
    delta: Quadratic

    def __call__(self, points: Array) -> Array:
        return self.sign * np.abs(self.delta(points))

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        sides = self.sign * np.sign(self.delta(points))
        gradients, hessians = self.delta.derivatives(points, rows)
        return sides[:, None] * gradients, sides[:, None, None] * hessians


@dataclass(frozen=True)
class Kink(Term):
    """A term ±|δ(x)| for a quadratic δ. Given the side s(x) = ±1 of each point, it is s(x) δ(x),
    which is Gaussian. s is the sign of `surface`, and `trend` is the prior of δ."""

    surface: Quadratic
    name: str = "kink"
    trend: Trend = field(default_factory=Trend)

    def sides(self, points: Array) -> Array:
        """Return -1 for each point at which the `surface` is negative, and else +1."""
        return np.where(self.surface(points) < 0, -1.0, 1.0)

    def against(self, points: Array) -> Callable[[Array], Array]:
        trend = self.trend.against(points)
        sides = self.sides(points)
        return lambda a: self.sides(a)[:, None] * trend(a) * sides

    def diagonal(self, points: Array) -> Array:
        return self.trend.diagonal(points)

    def combination(self, points: Array, weights: Array) -> Absolute:
        """Return ±|δ|, which equals Σ_n weights_n k(x, points_n) once the sides have settled.

        Until then, the kink at δ = 0 does not lie on the `surface`.
        """
        sides = self.sides(points)
        delta = self.trend.combination(points, sides * weights)
        return Absolute(1.0 if sides @ delta(points) >= 0 else -1.0, delta)

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {self.name: [Hyperprior(0, 1, lowest=-20), Hyperprior(-3, 2)]}

    def at(self, logs: Hyperparameters, d: int) -> "Kink":
        plane, curved = np.exp(logs[self.name])
        variances = np.array([plane, curved, curved]) / coefficient_counts(d)
        return replace(self, trend=Trend(plane, *variances))

    def gram(self, points: Array) -> Gram:
        linear, square, cross = polynomial_parts(points)
        sides = self.sides(points)
        parts = np.array([1 + linear, square + cross]) * np.outer(sides, sides)
        return scaled_parts(self.name, parts)
