"""A mixed profile: a few actions for each player, and their probabilities."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array, consecutive, least
from nashbo.base.errors import NashboError, faults_in, quote
from nashbo.problem.game import Game
from nashbo.problem.grid import Grid
from nashbo.problem.space import Space


@dataclass(frozen=True)
class Mixture:
    actions: list[Array]  # for each player, a row for each action, as points or as codes
    chances: list[Array]

    @classmethod
    def pure(cls, point: Array, columns: list[slice]) -> "Mixture":
        return cls([point[None, own] for own in columns], [np.ones(1)] * len(columns))

    @classmethod
    def played(cls, actions: list[Array], chances: list[Array]) -> "Mixture":
        """The actions that have a chance, in rising order."""
        kept = []
        for own, p in zip(actions, chances, strict=True):
            order = np.lexsort([p, *own.T[::-1]])
            order = order[p[order] > 0]
            kept.append((own[order], p[order] / p[order].sum()))
        return cls(*map(list, zip(*kept, strict=True)))

    def encoded(self, game: Game) -> "Mixture":
        """From codes to points."""
        pairs = zip(game.spaces, self.actions, strict=True)
        return Mixture([space.encode(own) for space, own in pairs], self.chances)

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.actions)

    @property
    def likeliest(self) -> Array:
        return self.grid.points(np.array([p.argmax() for p in self.chances]))

    def profiles(self, most: int | None = None) -> tuple[Array, Array]:
        """The points that are played and their chances, or the likeliest and theirs among those."""
        chances = reduce(np.multiply.outer, self.chances).ravel()
        if most is None:
            return self.grid.points(self.grid.profiles()), chances
        kept = least(-chances, most)
        return self.grid.points(self.grid.profiles(kept)), chances[kept] / chances[kept].sum()

    def against(self, player: int, actions: Array, most: int | None = None) -> tuple[Array, Array]:
        """Each action against the others' profiles (actions × profiles × d), and their chances."""
        others = Mixture(
            [own[:1] if i == player else own for i, own in enumerate(self.actions)],
            [np.ones(1) if i == player else p for i, p in enumerate(self.chances)],
        )
        profiles, chances = others.profiles(most)
        points = np.tile(profiles, (len(actions), 1, 1))
        points[..., self.grid.columns[player]] = actions[:, None]
        return points, chances

    def nearest(self, points: Array) -> Array:
        """For each point, the nearest one that is played."""
        return self.grid.points(self.grid.nearest(points)[0])


def _read_strategy(space: Space, actions: Any, chances: Any) -> tuple[Array, Array]:
    try:
        rows, chances = list(actions), np.array(chances, float)
    except (TypeError, ValueError):
        raise NashboError("give a list of actions, and a list of their probabilities.") from None
    if (
        chances.shape != (len(rows),)
        or not (chances >= 0).all()
        or not abs(chances.sum() - 1) < 0.02
    ):
        raise NashboError(
            f"give a probability for each action, with a sum of 1, not {quote(chances.tolist())}."
        )
    return np.array(
        [space.read(row if np.ndim(row) or isinstance(row, Mapping) else [row]) for row in rows]
    ), chances


def read_mixture(x: Any, game: Game) -> Mixture:
    """In codes, from a point, or from `actions` and `mixed` as a Result or its file has them."""
    parts = [
        x.get(key) if isinstance(x, Mapping) else getattr(x, key, None)
        for key in ("actions", "mixed")
    ]
    if any(part is None for part in parts) or {"actions", "mixed"} <= set(game.space.names):
        return Mixture.pure(game.space.read(x), consecutive([len(s.names) for s in game.spaces]))
    lists: Any = [
        [p.get(name) for name in game.names] if isinstance(p, Mapping) else p for p in parts
    ]
    if any(
        not isinstance(own, list | tuple | np.ndarray) or len(own) != len(game.names)
        for own in lists
    ):
        raise NashboError("`actions` and `mixed` each need an entry for every player.")
    strategies = []
    for name, space, *own in zip(game.names, game.spaces, *lists, strict=True):
        with faults_in(f"the strategy of {quote(name)}"):
            strategies.append(_read_strategy(space, *own))
    mixture = Mixture.played(*map(list, zip(*strategies, strict=True)))
    profiles = math.prod(map(len, mixture.chances))
    limits.enforce(profiles, limits.MIXED_PROFILES, "profiles are played", "Mix fewer actions.")
    return mixture
