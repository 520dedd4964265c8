"""The polynomial part of the prior: a quadratic with Gaussian coefficients."""

from collections.abc import Callable
from dataclasses import dataclass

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
    for k in range(len(total)):
        total[k] += a + x[k] * (b + x[k] * c)


def coefficient_counts(d: int) -> Array:
    """Of the linear, the square and the cross terms, among which each variance is shared."""
    return np.array([d, d, max(1, d * (d - 1) / 2)])


def polynomial_parts(points: Array) -> Array:
    """The covariance under a unit variance of each of those three kinds: 3 × n × n."""
    u = centred(points)
    linear, square = u @ u.T, u**2 @ (u**2).T
    parts = np.stack([linear, square, (linear**2 - square) / 2])
    return parts / coefficient_counts(u.shape[1])[:, None, None]


@dataclass(frozen=True)
class Trend(Term):
    """The prior variance of the constant, and of each coefficient of u_j, u_j² and u_j u_k."""

    constant: float = CONSTANT_VARIANCE
    linear: float = 0.0
    square: float = 0.0
    cross: float = 0.0

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {"trend": [Hyperprior(np.log(v), 0.35, -20, 9) for v in (5, 15, 15)]}

    def at(self, logs: Hyperparameters, d: int) -> "Trend":
        return Trend(self.constant, *np.exp(logs["trend"]) / coefficient_counts(d))

    def gram(self, points: Array) -> Gram:
        return scaled_parts("trend", polynomial_parts(points), self.constant)

    def against(self, points: Array) -> Callable[[Array], Array]:
        """c + l Σ u_j v_j + s Σ u_j² v_j² + x Σ_{j<k} u_j u_k v_j v_k, for the four variances.

        u and v are the two points, moved to [-1, 1]. Leading axes are batches.
        """
        v = centred(points).swapaxes(-1, -2)
        squares, coefficients = v**2, (self.constant, self.linear, self.cross / 2)

        def covariance(a: Array) -> Array:
            result = ((self.square - self.cross / 2) * (u := centred(a)) ** 2) @ squares
            _add_polynomial(result.ravel(), (u @ v).ravel(), *coefficients)
            return result

        return covariance

    def diagonal(self, points: Array) -> Array:
        squares = centred(points) ** 2
        linear, square = squares.sum(axis=-1), (squares**2).sum(axis=-1)
        cross = (linear**2 - square) / 2
        return self.constant + self.linear * linear + self.square * square + self.cross * cross

    def combination(self, points: Array, weights: Array) -> Quadratic:
        """The function x ↦ Σ_n weights_n · covariance(x, points_n), or one for each row."""
        u = centred(points)
        moments = (u.T * weights[..., None, :]) @ u
        matrix = moments * np.where(np.eye(u.shape[1]), self.square, self.cross / 2)
        return Quadratic(self.constant * weights.sum(axis=-1), self.linear * (weights @ u), matrix)

    def draw(self, count: int, dimensions: int, rng: np.random.Generator) -> Quadratic:
        """That many, along a leading axis."""
        normals = rng.standard_normal((count, dimensions, dimensions))
        sds = np.sqrt(np.where(np.eye(dimensions), self.square / 4, self.cross / 8))
        linear = rng.normal(0, self.linear**0.5, (count, dimensions))
        constant = rng.normal(0, self.constant**0.5, count)
        return Quadratic(constant, linear, (normals + normals.swapaxes(1, 2)) * sds)
