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
    the one in the same place among another player's. It counts in the wider of the two ranges,
    so that |t| stays near 1 however unlike they are."""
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
                planes.append(plane / max(1, high - low))
    return np.reshape(planes, (len(planes), 1 + game.space.width))


class Bends:
    """The function Σ_m t_m |t_m| a_m, for linear t and a. Each is a row (b, w) of b + w · x."""

    def __init__(self, planes: Array, sizes: Array) -> None:
        both = np.vstack([planes, sizes])
        self.count, self.offsets, self.slopes = len(planes), both[:, 0], both[:, 1:].copy()

    def __call__(self, points: Array) -> Array:
        values = points @ self.slopes.T + self.offsets
        gaps, sizes = values[:, : self.count], values[:, self.count :]
        return (gaps * np.abs(gaps) * sizes).sum(axis=1)

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        gaps, sizes = (self.slopes @ point + self.offsets).reshape(2, -1)
        normals, slopes = self.slopes[: self.count], self.slopes[self.count :]
        rises = np.abs(gaps)
        half = normals.T @ (
            (np.sign(gaps) * sizes)[:, None] * normals + 2 * rises[:, None] * slopes
        )
        return (2 * rises * sizes) @ normals + (gaps * rises) @ slopes, half + half.T


@dataclass(frozen=True)
class Ties:
    """The term Σ_m t_m |t_m| a_m(x), where each a_m is linear with Gaussian coefficients."""

    planes: Array
    variance: float

    def _features(self, points: Array) -> tuple[Array, Array]:
        """t |t| (points × planes), and the basis of a beside its constant (points × d)."""
        gaps = self.planes[:, 0] + points @ self.planes[:, 1:].T
        return gaps * np.abs(gaps), (2 * points - 1) / points.shape[1] ** 0.5

    def covariance(self, a: Array, b: Array) -> Array:
        (bends, basis), (other_bends, other_basis) = self._features(a), self._features(b)
        return (self.variance * bends @ other_bends.T) * (1 + basis @ other_basis.T)

    def diagonal(self, points: Array) -> Array:
        bends, basis = self._features(points)
        return self.variance * (bends**2).sum(axis=1) * (1 + (basis**2).sum(axis=1))

    def combination(self, points: Array, weights: Array) -> Bends:
        """The function x ↦ Σ_n weights_n · covariance(x, points_n)."""
        bends, basis = self._features(points)
        weighted = self.variance * bends.T * weights
        slopes = weighted @ basis / points.shape[1] ** 0.5
        constants = weighted.sum(axis=1) - slopes.sum(axis=1)
        return Bends(self.planes, np.column_stack([constants, 2 * slopes]))
