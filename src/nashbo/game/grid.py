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
        self.shape = tuple(len(rows) for rows in actions)
        self.size = math.prod(self.shape)
        self.columns = consecutive([rows.shape[1] for rows in actions])

    def points(self, profiles: Array) -> Array:
        """Return the point of each profile: from … × players to … × d."""
        parts = [rows.take(profiles[..., i], axis=0) for i, rows in enumerate(self.actions)]
        return np.concatenate(parts, axis=-1)

    def profiles(self, flat: Array | None = None) -> Array:
        """Return the profiles at these positions of the flattened table, or all: m × players."""
        flat = np.arange(self.size) if flat is None else flat
        return np.stack(np.unravel_index(flat, self.shape), axis=-1)

    def flat(self, profiles: Array) -> Array:
        """Return each profile's position in the flattened table."""
        return np.asarray(np.ravel_multi_index(tuple(np.moveaxis(profiles, -1, 0)), self.shape))

    def line(self, profile: Array, player: int) -> Array:
        """Return every profile that the player can reach from `profile` by moving alone."""
        line = np.tile(profile, (self.shape[player], 1))
        line[:, player] = np.arange(self.shape[player])
        return line

    def subset(self, action_numbers: Sequence[Array]) -> "Grid":
        """Return the smaller grid that has only these actions of each player."""
        pairs = zip(self.actions, action_numbers, strict=True)
        return Grid([actions[numbers] for actions, numbers in pairs])

    def locate(self, points: Array) -> Array:
        """Return the flat positions of the points that lie on the grid, and skip other points."""
        profiles, gaps = self.nearest(points)
        return self.flat(profiles[gaps <= SAME_POINT])

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """Return each point's nearest profile, and the farthest that a player moves to reach it."""
        profiles = np.zeros((len(points), len(self.shape)), dtype=int)
        gaps = np.zeros(len(points))
        for i, (actions, columns) in enumerate(zip(self.actions, self.columns, strict=True)):
            if len(points) * actions.size > _FEW_PAIRS:
                gap, profiles[:, i] = self._trees[i].query(points[:, columns])
            else:
                gap, profiles[:, i] = nearest_rows(points[:, columns], actions)
            gaps = np.maximum(gaps, gap)
        return profiles, gaps

    @cached_property
    def _trees(self) -> dict[int, Any]:
        from scipy.spatial import KDTree  # slow to import

        return {i: KDTree(rows) for i, rows in enumerate(self.actions) if rows.shape[1]}
