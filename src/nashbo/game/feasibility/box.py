"""The bounds of each player's variables and their valid values, in the unit cube."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array, distinct_rows, nearest_rows
from nashbo.game.game import Game
from nashbo.game.variables import Choice
from nashbo.game.zoom import Zoom


class Box:
    """The valid values of every player's variables, before any constraint.

    `listed` has the codes of each player's actions, or None for a player who may take any values.
    """

    def __init__(self, game: Game, listed: list[Array | None], rng: np.random.Generator) -> None:
        self.spaces = game.spaces
        self.columns = game.columns
        self.listed = listed
        self._rng = rng
        kinds = [
            (variable, actions is None)
            for space, actions in zip(self.spaces, self.listed, strict=True)
            for variable in space.variables
            for _ in range(variable.width)
        ]
        # Coordinates along which derivatives make sense, and those that need no rounding.
        self.ordered = np.array([free and not isinstance(v, Choice) for v, free in kinds], bool)
        self.real = np.array([free and v.levels is None for v, free in kinds], bool)

    @cached_property
    def spread_actions(self) -> list[Array]:
        """A fixed sample of each player's actions, against which to measure the calls' coverage.

        Along a single skewed variable, a second half is spread evenly on its own scale.
        """
        samples = [self.sample_actions(i, 64, self._rng) for i in range(len(self.spaces))]
        for i, space in enumerate(self.spaces):
            if space.width == 1 and np.any(space.zoom.skew != 1):
                even = self.snap_actions(i, Zoom(skew=space.zoom.skew).coordinates(samples[i]))
                samples[i] = distinct_rows(np.vstack([samples[i], even]))
        return samples

    @cached_property
    def zoom(self) -> Zoom:
        """The map from fractions of the user's ranges to the d coordinates."""
        return Zoom(*np.hstack([np.array(space.zoom) for space in self.spaces]))

    def action_codes(self, player: int, actions: Array) -> Array:
        """Return the codes of the player's valid action nearest to each of m × w coordinates."""
        space, listed = self.spaces[player], self.listed[player]
        if listed is None:
            return space.decode(actions)
        return listed[nearest_rows(actions, space.encode(listed))[1]]

    def codes(self, points: Array) -> Array:
        """Return the codes of the valid profile nearest to each of m points: m × variables."""
        parts = [self.action_codes(i, points[:, columns]) for i, columns in enumerate(self.columns)]
        return np.hstack(parts)

    def snap_actions(self, player: int, actions: Array) -> Array:
        """Return the player's valid action nearest to each given action, in coordinates: m × w."""
        if self.real[self.columns[player]].all():
            return np.clip(actions, 0, 1)
        return self.spaces[player].encode(self.action_codes(player, actions))

    def rounded(self, points: Array) -> Array:
        """Return the valid point nearest to each point: m × d."""
        parts = [self.snap_actions(i, points[:, columns]) for i, columns in enumerate(self.columns)]
        return np.hstack(parts)

    def owned(self, players: Iterable[int]) -> Array:
        """Return whether each of the d coordinates belongs to one of the players."""
        is_owned = np.zeros(len(self.real), bool)
        for player in players:
            is_owned[self.columns[player]] = True
        return is_owned

    def source(self, seats: Sequence[int]) -> Array:
        """Return d indices such that `point[indices]` has player `seats[k]`'s move in seat k."""
        return np.concatenate([np.arange(len(self.real))[self.columns[player]] for player in seats])

    def sample_actions(self, player: int, count: int, rng: np.random.Generator) -> Array:
        """Return at most `count` well-spread actions of the player, as rows of w coordinates.

        The sample is stretched to put some actions on the bounds, where best replies often lie.
        """
        space, listed = self.spaces[player], self.listed[player]
        if listed is not None:
            return space.encode(rng.permutation(listed)[:count])
        if space.size is not None and space.size <= count:
            return space.encode(space.everything())
        actions = space.encode(space.latin_hypercube(count, rng))
        margin = min(0.15, 1.01 / count ** (1 / space.width))
        stretched = 0.5 + (actions - 0.5) / (1 - 2 * margin)
        return distinct_rows(self.snap_actions(player, stretched))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Return a Latin hypercube of valid points, with listed actions used equally: count × d."""
        parts = []
        for space, listed in zip(self.spaces, self.listed, strict=True):
            if listed is None:
                parts.append(space.encode(space.latin_hypercube(count, rng)))
            else:
                parts.append(space.encode(listed)[np.resize(rng.permutation(len(listed)), count)])
        return np.hstack(parts)

    def moved(self, points: Array, player: int, actions: Array) -> Array:
        """Return copies of the points in which the player has taken each of k actions.

        The result is k × d for one point, and m × k × d for m points.
        """
        moved = np.repeat(points[..., None, :], len(actions), axis=-2)
        moved[..., self.columns[player]] = actions
        return moved

    def neighbours(self, points: Array, player: int) -> Array:
        """Return the points that differ in one discrete variable of the player: m × moves × d.

        A choice takes each of its values, and a number goes one step down and one step up. A player
        with listed actions has no such moves.
        """
        space = self.spaces[player]
        start = self.columns[player].start
        moves = [np.empty((len(points), 0, points.shape[1]), points.dtype)]
        for variable, part in zip(space.variables, space.columns, strict=True):
            columns = slice(start + part.start, start + part.stop)
            if self.listed[player] is not None or self.real[columns].all():
                continue
            if isinstance(variable, Choice):
                codes = np.tile(variable.evenly(variable.levels), (len(points), 1))
            else:
                offsets = (variable.spacing or 0) * np.array([-1, 1])
                steps = variable.decode(points[:, columns])[:, None] + offsets
                codes = steps.clip(variable.min, variable.max)
            valid_codes = variable.decode(variable.encode(codes.ravel()))
            moved = points[:, None].repeat(codes.shape[1], axis=1)
            moved[..., columns] = variable.encode(valid_codes).reshape(*codes.shape, variable.width)
            moves.append(moved)
        return np.concatenate(moves, axis=1)
