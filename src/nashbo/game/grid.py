"""A full factorial of the players' actions, held as one short list per player."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from nashbo.base.arrays import Array, consecutive, nearest_rows

# Points this close in the unit cube are the same: files round their numbers.
SAME_POINT = 1e-6
_FEW_PAIRS = 50_000  # up to which comparing them all is quicker than a tree


class Grid:
    """`actions[i]` has a row for each action of player i, in the surrogate's coordinates.

    A profile is a row of action numbers, one for each player.
    """

    def __init__(self, actions: Sequence[Array]) -> None:
        self.actions = list(actions)
        self.shape = tuple(len(own) for own in actions)
        self.size = math.prod(self.shape)
        self.columns = consecutive([own.shape[1] for own in actions])

    def points(self, profiles: Array) -> Array:
        parts = [own.take(profiles[..., i], axis=0) for i, own in enumerate(self.actions)]
        return np.concatenate(parts, axis=-1)

    def profiles(self, flat: Array | None = None) -> Array:
        """The profiles at these positions of the flattened table, or all of them."""
        flat = np.arange(self.size) if flat is None else flat
        return np.stack(np.unravel_index(flat, self.shape), axis=-1)

    def flat(self, profiles: Array) -> Array:
        return np.asarray(np.ravel_multi_index(tuple(np.moveaxis(profiles, -1, 0)), self.shape))

    def line(self, profile: Array, player: int) -> Array:
        """Every profile that the player can reach from this one by moving alone."""
        line = np.tile(profile, (self.shape[player], 1))
        line[:, player] = np.arange(self.shape[player])
        return line

    def subset(self, kept: Sequence[Array]) -> "Grid":
        return Grid([own[numbers] for own, numbers in zip(self.actions, kept, strict=True)])

    def locate(self, points: Array) -> Array:
        """The flat positions of those points that lie on the grid."""
        profiles, gaps = self.nearest(points)
        return self.flat(profiles[gaps <= SAME_POINT])

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """The nearest profile to each point, and the farthest that a player had to move."""
        profiles = np.zeros((len(points), len(self.shape)), dtype=int)
        gaps = np.zeros(len(points))
        for i, (actions, own) in enumerate(zip(self.actions, self.columns, strict=True)):
            if len(points) * actions.size > _FEW_PAIRS:
                gap, profiles[:, i] = self._trees[i].query(points[:, own])
            else:
                gap, profiles[:, i] = nearest_rows(points[:, own], actions)
            gaps = np.maximum(gaps, gap)
        return profiles, gaps

    @cached_property
    def _trees(self) -> dict[int, Any]:
        from scipy.spatial import KDTree  # slow to import

        return {i: KDTree(own) for i, own in enumerate(self.actions) if own.shape[1]}
