"""A trend whose like coefficients have a common part, so that a few calls tell of them all.

A quadratic in d variables has about d²/2 coefficients. But a player's variables are often of one
kind, such as its sales in each market, and then the curvature in one says much about the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.functions import Quadratic, centred
from nashbo.model.gp.kernel import (
    Gram,
    Hyperparameters,
    Hyperprior,
    Hyperpriors,
    Term,
    scaled_parts,
)


@dataclass(frozen=True)
class Exchangeable(Term):
    """The term Σ_k a_k φ_k(u), of u = 2x - 1, for Gaussian a_k with these variances.

    Each φ is the sum of all the monomials of one kind, over the root of their number. The kinds are
    u_j, u_j² and u_j u_k, within a player's coordinates and within the others', and then u_j u_k
    between the two, for like pairs and for unlike pairs. A kind with under two members is left out.
    `is_own_coordinate` (d) marks the player's coordinates, and `are_like` (d × d) the pairs that
    have the same place in two players' lists.
    """

    is_own_coordinate: Array
    are_like: Array
    variances: Array = field(default_factory=lambda: np.empty(0))

    @cached_property
    def _ownership(self) -> Array:
        """Indicators of the player's coordinates and of the other players' coordinates: d × 2."""
        return np.column_stack([self.is_own_coordinate, ~self.is_own_coordinate]) * 1.0

    @cached_property
    def _pairs(self) -> Array:
        """Indicators of the others' coordinates that are like each of the player's: w × d."""
        return (self.are_like & ~self.is_own_coordinate)[self.is_own_coordinate] * 1.0

    def _sums(self, u: Array) -> Array:
        """Return the sum of the monomials of each kind, at m centred points: m × 8."""
        linear = u @ self._ownership
        squares = u**2 @ self._ownership
        within = (linear**2 - squares) / 2
        like = (u @ self._pairs.T * u[:, self.is_own_coordinate]).sum(axis=1)
        unlike = linear.prod(axis=1) - like
        return np.column_stack([linear, squares, within, like, unlike])

    @cached_property
    def _scales(self) -> Array:
        """The matrix that takes the eight `_sums` to the features φ: 8 × features."""
        counts = self._sums(np.ones((1, len(self.is_own_coordinate))))[0]
        return np.eye(len(counts))[:, counts > 1] / np.sqrt(counts[counts > 1])

    def _features(self, points: Array) -> Array:
        return self._sums(centred(points)) @ self._scales

    def against(self, points: Array) -> Callable[[Array], Array]:
        weighted = (self._features(points) * self.variances).T
        return lambda a: self._features(a) @ weighted

    def diagonal(self, points: Array) -> Array:
        return self._features(points) ** 2 @ self.variances

    def combination(self, points: Array, weights: Array) -> Quadratic:
        """Return x ↦ Σ_n weights_n k(x, points_n), in which like monomials share a coefficient."""
        sizes = self._scales @ (weights @ self._features(points) * self.variances)
        linear, square, within = (self._ownership @ sizes[k : k + 2] for k in (0, 2, 4))
        between = np.where(self.are_like, *sizes[6:])
        is_within = self.is_own_coordinate[:, None] == self.is_own_coordinate
        matrix = np.where(is_within, within, between) / 2
        np.fill_diagonal(matrix, square)
        return Quadratic(0.0, linear, matrix)

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {"exchangeable": [Hyperprior(np.log(3), 1, -20, 9)] * self._scales.shape[1]}

    def at(self, logs: Hyperparameters, d: int) -> "Exchangeable":
        return replace(self, variances=np.exp(logs["exchangeable"]))

    def gram(self, points: Array) -> Gram:
        features = self._features(points).T
        return scaled_parts("exchangeable", features[:, None] * features[..., None])
