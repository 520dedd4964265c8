"""Jumps in curvature where a player's variable equals a rival's, as bids do in an auction.

Alike players meet exactly there, and noisy calls on both sides of such a tie fit a smooth cost
whose slope is wrong. So the model has to hold the tie as a possibility.
"""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.problem.game import Game
from nashbo.problem.variables import Real


def tie_planes(game: Game, player: int) -> Array:
    """A row (b, w) for each t = b + w · x that is 0 where a real variable of the player equals
    the one in the same place among another player's."""
    planes, own = [], game.spaces[player]
    for other, space in enumerate(game.spaces):
        for k, (a, b) in enumerate(zip(own.variables, space.variables, strict=False)):
            if not (isinstance(a, Real) and isinstance(b, Real)) or other == player:
                continue
            if a.log == b.log and max(a.min, b.min) < min(a.max, b.max):
                low, high = a.encode(np.array([b.min, b.max]))[:, 0]
                plane = np.zeros(1 + game.space.width)
                plane[0] = -low
                plane[1 + game.columns[player].start + own.columns[k].start] = 1
                plane[1 + game.columns[other].start + space.columns[k].start] = low - high
                planes.append(plane)
    return np.reshape(planes, (len(planes), 1 + game.space.width))


@dataclass(frozen=True)
class Ties:
    """The term Σ_m t_m |t_m| a_m(x), where each a_m is linear with Gaussian coefficients."""

    planes: Array
    variance: float

    def _features(self, points: Array) -> tuple[Array, Array]:
        """t |t| (points × planes), and the basis of a (points × (1 + d))."""
        gaps = self.planes[:, 0] + points @ self.planes[:, 1:].T
        basis = np.column_stack([np.ones(len(points)), (2 * points - 1) / points.shape[1] ** 0.5])
        return gaps * np.abs(gaps), basis

    def covariance(self, a: Array, b: Array) -> Array:
        (bends, basis), (other_bends, other_basis) = self._features(a), self._features(b)
        return self.variance * (bends @ other_bends.T) * (basis @ other_basis.T)

    def diagonal(self, points: Array) -> Array:
        bends, basis = self._features(points)
        return self.variance * (bends**2).sum(axis=1) * (basis**2).sum(axis=1)

    def coefficients(self, points: Array, weights: Array) -> Array:
        """Of each a_m in Σ_n weights_n · covariance(x, points_n): planes × (1 + d)."""
        bends, basis = self._features(points)
        return self.variance * (bends.T * weights) @ basis

    def mean(self, points: Array, coefficients: Array) -> Array:
        bends, basis = self._features(points)
        return ((bends @ coefficients) * basis).sum(axis=1)

    def derivatives(self, point: Array, coefficients: Array) -> tuple[Array, Array]:
        normals, slopes = self.planes[:, 1:], coefficients[:, 1:] * 2 / len(point) ** 0.5
        gaps, sizes = (
            self.planes[:, 0] + normals @ point,
            coefficients[:, 0] + slopes @ (point - 0.5),
        )
        rises = 2 * np.abs(gaps)
        cross = (normals.T * rises) @ slopes
        gradient = (rises * sizes) @ normals + (gaps * rises / 2) @ slopes
        return gradient, (normals.T * (2 * np.sign(gaps) * sizes)) @ normals + cross + cross.T
