"""Jumps in curvature where a player's variable equals a rival's, as bids do in an auction.

Alike players meet exactly there, and noisy calls on both sides of such a tie fit a smooth cost
whose slope is wrong. So the model has to hold the tie as a possibility.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.functions import EVERY
from nashbo.model.gp.kernel import (
    Gram,
    Hyperparameters,
    Hyperprior,
    Hyperpriors,
    Term,
    scaled_parts,
)
from nashbo.model.gp.posterior import Posterior


@dataclass(frozen=True)
class SignedSquares:
    """The function Σ_m t_m |t_m| a_m, for linear t and a. Each is a row (b, w) of b + w · x."""

    planes: Array
    sizes: Array

    def _factors(self, points: Array) -> list[Array]:
        return [rows[:, 0] + points @ rows[:, 1:].T for rows in (self.planes, self.sizes)]

    def __call__(self, points: Array) -> Array:
        t, a = self._factors(points)
        return (t * np.abs(t) * a).sum(axis=1)

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        (t, a), normals, slopes = self._factors(points), self.planes[:, 1:], self.sizes[:, 1:]
        size = np.abs(t)
        half = normals.T @ ((np.sign(t) * a)[..., None] * normals + 2 * size[..., None] * slopes)
        hessians = half + half.swapaxes(1, 2)
        return (2 * size * a) @ normals + (t * size) @ slopes, hessians[:, rows]


@dataclass(frozen=True)
class Ties(Term):
    """The term Σ_m t_m |t_m| a_m(x), where `planes` gives each linear t_m, and each a_m is linear
    with Gaussian coefficients."""

    planes: Array
    variance: float = 1.0

    def gaps(self, point: Array) -> Array:
        """From each tie."""
        return np.abs(self.planes[:, 0] + self.planes[:, 1:] @ point)

    def jump_scores(self, point: Array, posterior: Posterior) -> Array:
        """The posterior mean of each a_m at the point, in its posterior standard deviations."""
        squares, basis = self._features(posterior.points)
        here = self._features(point[None])[1][0]
        cross = posterior.whitened(self.variance * squares.T * (1 + basis @ here))
        variances = self.variance * (1 + here @ here) - (cross**2).sum(axis=1)
        return cross @ posterior.innovations / np.sqrt(np.maximum(variances, 1e-300))

    def _features(self, points: Array) -> tuple[Array, Array]:
        """t |t| (points × planes), and the basis of a beside its constant (points × d)."""
        t = self.planes[:, 0] + points @ self.planes[:, 1:].T
        return t * np.abs(t), (2 * points - 1) / points.shape[1] ** 0.5

    def against(self, points: Array) -> Callable[[Array], Array]:
        other_squares, other_basis = self._features(points)

        def covariance(a: Array) -> Array:
            squares, basis = self._features(a)
            return (self.variance * squares @ other_squares.T) * (1 + basis @ other_basis.T)

        return covariance

    def diagonal(self, points: Array) -> Array:
        squares, basis = self._features(points)
        return self.variance * (squares**2).sum(axis=1) * (1 + (basis**2).sum(axis=1))

    def combination(self, points: Array, weights: Array) -> SignedSquares:
        squares, basis = self._features(points)
        weighted = self.variance * squares.T * weights
        slopes = weighted @ basis / points.shape[1] ** 0.5
        constants = weighted.sum(axis=1) - slopes.sum(axis=1)
        return SignedSquares(self.planes, np.column_stack([constants, 2 * slopes]))

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {"ties": [Hyperprior(np.log(9), 1)]}

    def at(self, logs: Hyperparameters, d: int) -> "Ties":
        return Ties(self.planes, np.exp(logs["ties"]).item())

    def gram(self, points: Array) -> Gram:
        return scaled_parts("ties", Ties(self.planes).covariance(points, points)[None])
