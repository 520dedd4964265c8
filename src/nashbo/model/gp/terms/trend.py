"""The polynomial part of the prior: a quadratic with Gaussian coefficients."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled
from nashbo.model.gp.functions import Quadratic, centred
from nashbo.model.gp.kernel import (
    Gram,
    Hyperparameters,
    Hyperprior,
    Hyperpriors,
    Term,
    scaled_parts,
)

CONSTANT_VARIANCE = 4.0  # of the mean, which a few standardised costs only roughly show


@compiled(nogil=True)
def _add_polynomial(total: Array, x: Array, a: float, b: float, c: float) -> None:
    """Add a + b x + c x² to `total`, entry by entry and in place."""
    for k in range(len(total)):
        total[k] += a + x[k] * (b + x[k] * c)


def coefficient_counts(d: int) -> Array:
    """Return the numbers of linear, square and cross monomials in d coordinates (at least 1)."""
    return np.array([d, d, max(1, d * (d - 1) / 2)])


def polynomial_parts(points: Array) -> Array:
    """Return the covariances of the linear, the square and the cross monomials: 3 × n × n.

    The coefficients of each kind are independent, and their variances add up to 1.
    """
    u = centred(points)
    linear, square = u @ u.T, u**2 @ (u**2).T
    parts = np.stack([linear, square, (linear**2 - square) / 2])
    return parts / coefficient_counts(u.shape[1])[:, None, None]


@dataclass(frozen=True)
class Trend(Term):
    """A quadratic in u = 2x - 1, with independent Gaussian coefficients.

    The first fields are the variances of the constant, and of each coefficient of u_j, u_j² and
    u_j u_k.
    """

    constant: float = CONSTANT_VARIANCE
    linear: float = 0.0
    square: float = 0.0
    cross: float = 0.0
    name: str = "trend"  # of its block of hyperparameters
    prior_width: float = 0.35  # of each log variance

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {self.name: [Hyperprior(np.log(v), self.prior_width, -20, 9) for v in (5, 15, 15)]}

    def at(self, logs: Hyperparameters, d: int) -> "Trend":
        linear, square, cross = np.exp(logs[self.name]) / coefficient_counts(d)
        return replace(self, linear=linear, square=square, cross=cross)

    def gram(self, points: Array) -> Gram:
        return scaled_parts(self.name, polynomial_parts(points), self.constant)

    def against(self, points: Array) -> Callable[[Array], Array]:
        """Return the function a ↦ k(a, points). Leading axes of both arrays are batches.

        For two centred points u and v, k is
        constant + linear Σ u_j v_j + square Σ u_j² v_j² + cross Σ_{j<k} u_j u_k v_j v_k.
        The last sum is computed as ((u · v)² - Σ u_j² v_j²) / 2.
        """
        v = centred(points).swapaxes(-1, -2)
        squares = v**2
        coefficients = self.constant, self.linear, self.cross / 2

        def covariance(a: Array) -> Array:
            u = centred(a)
            result = ((self.square - self.cross / 2) * u**2) @ squares
            _add_polynomial(result.ravel(), (u @ v).ravel(), *coefficients)
            return result

        return covariance

    def diagonal(self, points: Array) -> Array:
        squares = centred(points) ** 2
        linear, square = squares.sum(axis=-1), (squares**2).sum(axis=-1)
        cross = (linear**2 - square) / 2
        return self.constant + self.linear * linear + self.square * square + self.cross * cross

    def combination(self, points: Array, weights: Array) -> Quadratic:
        """Return x ↦ Σ_n weights_n k(x, points_n), or one such quadratic per row of weights."""
        u = centred(points)
        moments = (u.T * weights[..., None, :]) @ u
        matrix = moments * np.where(np.eye(u.shape[1]), self.square, self.cross / 2)
        return Quadratic(self.constant * weights.sum(axis=-1), self.linear * (weights @ u), matrix)

    def draw(self, count: int, dimensions: int, rng: np.random.Generator) -> Quadratic:
        """Return `count` draws from this prior, along a leading axis of the coefficients."""
        normals = rng.standard_normal((count, dimensions, dimensions))
        sds = np.sqrt(np.where(np.eye(dimensions), self.square / 4, self.cross / 8))
        linear = rng.normal(0, self.linear**0.5, (count, dimensions))
        constant = rng.normal(0, self.constant**0.5, count)
        return Quadratic(constant, linear, (normals + normals.swapaxes(1, 2)) * sds)
