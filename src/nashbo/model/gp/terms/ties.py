"""Jumps in curvature where a player's variable equals a rival's, as bids do in an auction.

Alike players meet exactly there, and noisy calls on both sides of such a tie fit a smooth cost
whose slope is wrong. So the model has to hold the tie as a possibility.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.functions import EVERY, centred
from nashbo.model.gp.kernel import (
    Gram,
    Hyperparameters,
    Hyperprior,
    Hyperpriors,
    Term,
    scaled_parts,
)
from nashbo.model.gp.posterior import Posterior


def _linear_values(rows: Array, points: Array) -> Array:
    """Return b + w · x for each of m points x and each row (b, w): m × rows."""
    return rows[:, 0] + points @ rows[:, 1:].T


@dataclass(frozen=True)
class OddPowers:
    """The function Σ_i t_i |t_i|^(p - 1) a_i, for linear functions t_i and a_i, and a `power` p.

    The t_i are the rows of `planes`, and the a_i of `sizes`. A row (b, w) stands for b + w · x.
    """

    planes: Array
    sizes: Array
    power: int

    def __call__(self, points: Array) -> Array:
        t = _linear_values(self.planes, points)
        return (t * np.abs(t) ** (self.power - 1) * _linear_values(self.sizes, points)).sum(axis=1)

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        p = self.power
        t = _linear_values(self.planes, points)
        a = _linear_values(self.sizes, points)
        normals = self.planes[:, 1:]
        slopes = self.sizes[:, 1:]
        even = np.abs(t) ** (p - 1)
        curvatures = p * (p - 1) * np.sign(t) * np.abs(t) ** (p - 2)
        half = normals.T @ (
            (curvatures * a / 2)[..., None] * normals + p * even[..., None] * slopes
        )
        hessians = half + half.swapaxes(1, 2)
        return (p * even * a) @ normals + (t * even) @ slopes, hessians[:, rows]


@dataclass(frozen=True)
class Ties(Term):
    """The term Σ_i t_i |t_i| a_i(x), where `planes` gives each linear t_i, and each a_i is linear
    with Gaussian coefficients.

    With the `power` 3 it has t_i³ instead. That is smooth, and noisy calls may not tell it apart.
    """

    planes: Array
    variance: float = 1.0
    power: int = 2

    @property
    def _name(self) -> str:
        return "ties" if self.power == 2 else "smooth ties"

    def gaps(self, point: Array) -> Array:
        """Return |t_i| at one point, which measures how far the point is from each tie."""
        return np.abs(self.planes[:, 0] + self.planes[:, 1:] @ point)

    def jump_scores(self, point: Array, posterior: Posterior) -> Array:
        """Return the z-score of the jump in curvature at each tie: the posterior mean of its size
        a_i at one point, over the posterior standard deviation."""
        squares, basis = self._features(posterior.points)
        basis_here = self._features(point[None])[1][0]
        cross = posterior.whitened(self.variance * squares.T * (1 + basis @ basis_here))
        variances = self.variance * (1 + basis_here @ basis_here) - (cross**2).sum(axis=1)
        return cross @ posterior.innovations / np.sqrt(np.maximum(variances, 1e-300))

    def _features(self, points: Array) -> tuple[Array, Array]:
        """Return each tie's power of t (m × ties), and the linear basis of the sizes (m × d)."""
        t = _linear_values(self.planes, points)
        return t * np.abs(t) ** (self.power - 1), centred(points) / points.shape[1] ** 0.5

    def against(self, points: Array) -> Callable[[Array], Array]:
        other_squares, other_basis = self._features(points)

        def covariance(a: Array) -> Array:
            squares, basis = self._features(a)
            return (self.variance * squares @ other_squares.T) * (1 + basis @ other_basis.T)

        return covariance

    def diagonal(self, points: Array) -> Array:
        squares, basis = self._features(points)
        return self.variance * (squares**2).sum(axis=1) * (1 + (basis**2).sum(axis=1))

    def combination(self, points: Array, weights: Array) -> OddPowers:
        squares, basis = self._features(points)
        weighted = self.variance * squares.T * weights
        slopes = weighted @ basis / points.shape[1] ** 0.5
        constants = weighted.sum(axis=1) - slopes.sum(axis=1)
        return OddPowers(self.planes, np.column_stack([constants, 2 * slopes]), self.power)

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {self._name: [Hyperprior((self.power - 1) * np.log(9), 1)]}

    def at(self, logs: Hyperparameters, d: int) -> "Ties":
        return replace(self, variance=np.exp(logs[self._name]).item())

    def gram(self, points: Array) -> Gram:
        return scaled_parts(
            self._name, replace(self, variance=1.0).covariance(points, points)[None]
        )
