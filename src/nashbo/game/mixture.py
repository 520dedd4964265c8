"""A mixed profile: a few actions for each player, and their probabilities."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nashbo.base.arrays import Array, consecutive, least
from nashbo.base.errors import NashboError, faults_in, quote
from nashbo.game.game import Game
from nashbo.game.grid import Grid
from nashbo.game.lineups import lineups
from nashbo.game.space import Space


@dataclass(frozen=True)
class Mixture:
    """`seats` names the player from whose strategy each block of a point's coordinates is drawn."""

    actions: list[Array]  # for each player, a row for each action, as points or as codes
    probabilities: list[Array]
    seats: tuple[int, ...]

    @classmethod
    def pure(cls, point: Array, columns: list[slice], seats: tuple[int, ...]) -> "Mixture":
        actions = [point[None, own] for own in columns[: max(seats) + 1]]
        return cls(actions, [np.ones(1)] * len(actions), seats)

    @classmethod
    def played(
        cls, actions: list[Array], probabilities: list[Array], seats: tuple[int, ...]
    ) -> "Mixture":
        """The actions that have a chance, in rising order."""
        orders = [
            np.lexsort([p, *own.T[::-1]]) for own, p in zip(actions, probabilities, strict=True)
        ]
        kept = [order[p[order] > 0] for order, p in zip(orders, probabilities, strict=True)]
        shares = [p[rows] / p[rows].sum() for p, rows in zip(probabilities, kept, strict=True)]
        return cls([own[rows] for own, rows in zip(actions, kept, strict=True)], shares, seats)

    def encoded(self, game: Game) -> "Mixture":
        """From codes to points."""
        pairs = zip(game.spaces, self.actions, strict=False)
        return Mixture.played(
            [space.encode(own) for space, own in pairs], self.probabilities, self.seats
        )

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(len, self.actions))

    @cached_property
    def grid(self) -> Grid:
        return Grid([self.actions[player] for player in self.seats])

    @property
    def likeliest(self) -> Array:
        return self.grid.points(
            np.array([self.probabilities[player].argmax() for player in self.seats])
        )

    def weights(self, still: int | None = None) -> Array:
        """The chance of each lineup, of all the seats or of all but one player's own."""
        return lineups(self.seats, self.sizes, still).weights(np.concatenate(self.probabilities))

    def profiles(self, most: int | None = None, still: int | None = None) -> tuple[Array, Array]:
        """The points that are played and their chances, or the likeliest and theirs among those."""
        firsts, probabilities = np.cumsum([0, *self.sizes])[[*self.seats]], self.weights(still)
        profiles = lineups(self.seats, self.sizes, still).numbers - firsts
        if most is None:
            return self.grid.points(profiles), probabilities
        kept = least(-probabilities, most)
        return self.grid.points(profiles[kept]), probabilities[kept] / probabilities[kept].sum()

    def against(self, player: int, actions: Array, most: int | None = None) -> tuple[Array, Array]:
        """Each action against the others' lineups (actions × lineups × d), and their chances."""
        profiles, probabilities = self.profiles(most, player)
        points = np.tile(profiles, (len(actions), 1, 1))
        points[..., self.grid.columns[player]] = actions[:, None]
        return points, probabilities

    def nearest(self, points: Array) -> Array:
        """For each point, the nearest one that is played."""
        return self.grid.points(self.grid.nearest(points)[0])


def pure_mixture(codes: Array, game: Game) -> Mixture:
    return Mixture.pure(codes, consecutive([len(space.names) for space in game.spaces]), game.seats)


def _read_strategy(space: Space, actions: Any, probabilities: Any) -> tuple[Array, Array]:
    try:
        rows, probabilities = list(actions), np.array(probabilities, float)
    except (TypeError, ValueError):
        raise NashboError("give a list of actions, and a list of their probabilities.") from None
    if (
        probabilities.shape != (len(rows),)
        or not (probabilities >= 0).all()
        or not abs(probabilities.sum() - 1) < 0.02
    ):
        raise NashboError(
            "give a probability for each action, with a sum of 1, not "
            f"{quote(probabilities.tolist())}."
        )
    return np.array(
        [space.read(row if np.ndim(row) or isinstance(row, Mapping) else [row]) for row in rows]
    ), probabilities


def read_mixture(x: Any, game: Game) -> Mixture:
    """In codes, from a point, or from `actions` and `mixed` as a Result or its file has them."""
    parts = [
        x.get(key) if isinstance(x, Mapping) else getattr(x, key, None)
        for key in ("actions", "mixed")
    ]
    if any(part is None for part in parts) or {"actions", "mixed"} <= set(game.space.names):
        return pure_mixture(game.space.read(x), game)
    lists: Any = [
        [p.get(name) for name in game.names] if isinstance(p, Mapping) else p for p in parts
    ]
    if any(
        not isinstance(own, list | tuple | np.ndarray) or len(own) != len(game.names)
        for own in lists
    ):
        raise NashboError("`actions` and `mixed` each need an entry for every player.")
    strategies = []
    for name, space, *own in zip(game.names, game.spaces, *lists, strict=False):
        with faults_in(f"the strategy of {quote(name)}"):
            strategies.append(_read_strategy(space, *own))
    return Mixture.played([own for own, _ in strategies], [p for _, p in strategies], game.seats)
