"""The bounds of each player's variables and their valid values, in the unit cube."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array, distinct_rows, nearest_rows
from nashbo.game.game import Game
from nashbo.game.variables import Choice


class Box:
    """`listed` has the codes of each player's actions, or None where any values are open to it."""

    def __init__(self, game: Game, listed: list[Array | None], rng: np.random.Generator) -> None:
        self.spaces, self.columns, self.listed, self._rng = game.spaces, game.columns, listed, rng
        kinds = [
            (variable, own is None)
            for space, own in zip(self.spaces, self.listed, strict=True)
            for variable in space.variables
            for _ in range(variable.width)
        ]
        # Coordinates along which derivatives make sense, and those that need no rounding.
        self.ordered = np.array([moves and not isinstance(v, Choice) for v, moves in kinds], bool)
        self.real = np.array([moves and v.levels is None for v, moves in kinds], bool)

    @cached_property
    def spread_actions(self) -> list[Array]:
        """A fixed sample of each player's actions, against which to measure the calls' coverage."""
        return [self.sample_actions(i, 64, self._rng) for i in range(len(self.spaces))]

    def action_codes(self, player: int, actions: Array) -> Array:
        space, listed = self.spaces[player], self.listed[player]
        if listed is None:
            return space.decode(actions)
        return listed[nearest_rows(actions, space.encode(listed))[1]]

    def codes(self, points: Array) -> Array:
        return np.hstack(
            [self.action_codes(i, points[:, own]) for i, own in enumerate(self.columns)]
        )

    def snap_actions(self, player: int, actions: Array) -> Array:
        """The nearest actions that the player may take."""
        if self.real[self.columns[player]].all():
            return np.clip(actions, 0, 1)
        return self.spaces[player].encode(self.action_codes(player, actions))

    def rounded(self, points: Array) -> Array:
        parts = [self.snap_actions(i, points[:, own]) for i, own in enumerate(self.columns)]
        return np.hstack(parts)

    def owned(self, players: Iterable[int]) -> Array:
        """Whether each coordinate belongs to one of them."""
        own = np.zeros(len(self.real), bool)
        for player in players:
            own[self.columns[player]] = True
        return own

    def source(self, seats: Sequence[int]) -> Array:
        """For each coordinate, the same one of the player whose strategy fills its seat."""
        return np.concatenate([np.arange(len(self.real))[self.columns[player]] for player in seats])

    def sample_actions(self, player: int, count: int, rng: np.random.Generator) -> Array:
        """At most `count` well-spread actions, some on the bounds, where best replies often lie."""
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
        """A Latin hypercube of whole profiles."""
        parts = []
        for space, listed in zip(self.spaces, self.listed, strict=True):
            if listed is None:
                parts.append(space.encode(space.latin_hypercube(count, rng)))
            else:
                parts.append(space.encode(listed)[np.resize(rng.permutation(len(listed)), count)])
        return np.hstack(parts)

    def moved(self, points: Array, player: int, actions: Array) -> Array:
        """Copies of a point, or of each of m, in which the player has taken each of a actions:
        a × d, or m × a × d."""
        moved = np.repeat(points[..., None, :], len(actions), axis=-2)
        moved[..., self.columns[player]] = actions
        return moved

    def neighbours(self, points: Array, player: int) -> Array:
        """Those a step away from each in one of the player's discrete variables: m × steps × d."""
        space, own, moves = self.spaces[player], self.columns[player], [points[:, None][:, :0]]
        for variable, part in zip(space.variables, space.columns, strict=True):
            columns = slice(own.start + part.start, own.start + part.stop)
            if self.listed[player] is not None or self.real[columns].all():
                continue
            if isinstance(variable, Choice):
                codes = np.tile(variable.evenly(variable.levels), (len(points), 1))
            else:
                offsets = (variable.spacing or 0) * np.array([-1, 1])
                steps = variable.decode(points[:, columns])[:, None] + offsets
                codes = steps.clip(variable.min, variable.max)
            moves.append(points[:, None].repeat(codes.shape[1], axis=1))
            valid = variable.encode(variable.decode(variable.encode(codes.ravel())))
            moves[-1][..., columns] = valid.reshape(*codes.shape, variable.width)
        return np.concatenate(moves, axis=1)
