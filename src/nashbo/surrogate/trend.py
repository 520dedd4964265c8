"""The polynomial part of the prior: a quadratic with Gaussian coefficients."""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled


def centred(points: Array) -> Array:
    return 2 * points - 1


@compiled(nogil=True)
def _add_polynomial(total: Array, x: Array, a: float, b: float, c: float) -> None:
    for k in range(len(total)):
        total[k] += a + x[k] * (b + x[k] * c)


@dataclass(frozen=True)
class Quadratic:
    """constant + linear · u + uᵀ matrix u, with u the point moved to [-1, 1]."""

    constant: float | Array
    linear: Array
    matrix: Array

    def __call__(self, points: Array) -> Array:
        u = centred(points)
        return self.constant + ((u @ self.matrix + self.linear) * u).sum(axis=-1)

    def __sub__(self, other: "Quadratic") -> "Quadratic":
        return Quadratic(
            self.constant - other.constant, self.linear - other.linear, self.matrix - other.matrix
        )

    def __mul__(self, factor: float) -> "Quadratic":
        return Quadratic(self.constant * factor, self.linear * factor, self.matrix * factor)

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        return 2 * self.linear + 4 * self.matrix @ centred(point), 8 * self.matrix

    def tangent(self, point: Array) -> "Quadratic":
        slopes = self.derivatives(point)[0] / 2
        return Quadratic(float(self(point) - slopes @ centred(point)), slopes, 0 * self.matrix)

    def separated(self, left: Array, right: Array) -> tuple[Array, Array]:
        """A and B such that (A Bᵀ)_ab is the value at the point (left_a, right_b).

        The coefficients may have a leading axis, for several quadratics at once.
        """
        u, v, k = centred(left), centred(right), left.shape[1]
        matrix, linear = self.matrix, self.linear[..., None, :]
        on_left = ((u @ matrix[..., :k, :k] + linear[..., :k]) * u).sum(axis=-1, keepdims=True)
        on_right = ((v @ matrix[..., k:, k:] + linear[..., k:]) * v).sum(axis=-1, keepdims=True)
        on_left += np.asarray(self.constant)[..., None, None]
        v = np.broadcast_to(v, (*on_right.shape[:-1], v.shape[1]))
        return (
            np.concatenate([on_left, np.ones(on_left.shape), 2 * u @ matrix[..., :k, k:]], axis=-1),
            np.concatenate([np.ones(on_right.shape), on_right, v], axis=-1),
        )


@dataclass(frozen=True)
class Trend:
    """The prior variance of the constant, and of each coefficient of u_j, u_j² and u_j u_k."""

    constant: float
    linear: float = 0.0
    square: float = 0.0
    cross: float = 0.0

    @staticmethod
    def parts(points: Array) -> Array:
        """The covariance of the points under a unit linear, square and cross variance."""
        u = centred(points)
        linear, square = u @ u.T, u**2 @ (u**2).T
        return np.stack([linear, square, (linear**2 - square) / 2])

    def covariance(self, a: Array, b: Array) -> Array:
        """c + l Σ u_j v_j + s Σ u_j² v_j² + x Σ_{j<k} u_j u_k v_j v_k, for the four variances.

        Between the rows of a and of b, moved to [-1, 1] as u and v. Leading axes are batches.
        """
        u, v = centred(a), centred(b).swapaxes(-1, -2)
        result = ((self.square - self.cross / 2) * u**2) @ v**2
        _add_polynomial(result.ravel(), (u @ v).ravel(), self.constant, self.linear, self.cross / 2)
        return result

    def variance(self, points: Array) -> Array:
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
