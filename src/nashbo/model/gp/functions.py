"""Functions of a point with their first two derivatives, of which a posterior mean is a sum."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from nashbo.base.arrays import Array

EVERY = slice(None)


def centred(points: Array) -> Array:
    """Return the points moved from the unit cube to [-1, 1] in each coordinate."""
    return 2 * points - 1


class Function(Protocol):
    """A function on the unit cube, for m points at a time (m × d)."""

    def __call__(self, points: Array) -> Array: ...

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        """Return the gradients (m × d) and the w chosen `rows` of the Hessians (m × w × d)."""


class Sum:
    """The sum of some functions."""

    def __init__(self, parts: Iterable[Function]) -> None:
        self.parts = list(parts)

    def __call__(self, points: Array) -> Array:
        return sum((part(points) for part in self.parts), np.zeros(len(points)))

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        parts = (part.derivatives(points, rows) for part in self.parts)
        gradients, hessians = zip(*parts, strict=True)
        return sum(gradients[1:], gradients[0]), sum(hessians[1:], hessians[0])


@dataclass(frozen=True)
class Quadratic:
    """The function constant + linear · u + uᵀ matrix u, of u = 2x - 1. The matrix is symmetric."""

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

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        hessians = np.repeat(8 * self.matrix[None, rows], len(points), axis=0)
        return 2 * self.linear + 4 * centred(points) @ self.matrix, hessians

    def separated(self, left: Array, right: Array) -> tuple[Array, Array]:
        """Return A and B such that (A Bᵀ)_ab is the quadratic at the point (left_a, right_b).

        `left` holds the first k coordinates, and `right` the remaining ones. The coefficients may
        have a leading axis, for several quadratics at once.
        """
        u, v = centred(left), centred(right)
        k = left.shape[1]
        matrix = self.matrix
        linear = self.linear[..., None, :]
        on_left = ((u @ matrix[..., :k, :k] + linear[..., :k]) * u).sum(axis=-1, keepdims=True)
        on_right = ((v @ matrix[..., k:, k:] + linear[..., k:]) * v).sum(axis=-1, keepdims=True)
        on_left += np.asarray(self.constant)[..., None, None]
        v = np.broadcast_to(v, (*on_right.shape[:-1], v.shape[1]))
        return (
            np.concatenate([on_left, np.ones(on_left.shape), 2 * u @ matrix[..., :k, k:]], axis=-1),
            np.concatenate([np.ones(on_right.shape), on_right, v], axis=-1),
        )
