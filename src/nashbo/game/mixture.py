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
    """A strategy for each player. Block k of a point is drawn from player `seats[k]`'s."""

    actions: list[Array]  # for each player, a row for each action, as points or as codes
    probabilities: list[Array]
    seats: tuple[int, ...]

    @classmethod
    def pure(cls, point: Array, columns: list[slice], seats: tuple[int, ...]) -> "Mixture":
        """Return the mixture in which each player is sure to play its `columns` of the point."""
        actions = [point[None, block] for block in columns[: max(seats) + 1]]
        return cls(actions, [np.ones(1)] * len(actions), seats)

    @classmethod
    def played(
        cls, actions: list[Array], probabilities: list[Array], seats: tuple[int, ...]
    ) -> "Mixture":
        """Return the mixture of the actions with positive probability, sorted and normalised."""
        supports, shares = [], []
        for rows, weights in zip(actions, probabilities, strict=True):
            order = np.lexsort([weights, *rows.T[::-1]])
            order = order[weights[order] > 0]
            supports.append(rows[order])
            shares.append(weights[order] / weights[order].sum())
        return cls(supports, shares, seats)

    def encoded(self, game: Game) -> "Mixture":
        """Return the mixture with its actions turned from codes into coordinates."""
        pairs = zip(game.spaces, self.actions, strict=False)
        actions = [space.encode(codes) for space, codes in pairs]
        return Mixture.played(actions, self.probabilities, self.seats)

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(len, self.actions))

    @cached_property
    def grid(self) -> Grid:
        return Grid([self.actions[player] for player in self.seats])

    @property
    def likeliest(self) -> Array:
        """The point at which every seat takes its most probable action."""
        profile = np.array([self.probabilities[player].argmax() for player in self.seats])
        return self.grid.points(profile)

    def weights(self, still: int | None = None) -> Array:
        """Return the probability of each of the `lineups`, in which seat `still` does not mix."""
        return lineups(self.seats, self.sizes, still).weights(np.concatenate(self.probabilities))

    def profiles(self, most: int | None = None, still: int | None = None) -> tuple[Array, Array]:
        """Return the points that are played (m × d) and their probabilities (m).

        With `most`, only so many of the likeliest are kept, and their probabilities are rescaled to
        sum to 1. Seat number `still` stays at its first action.
        """
        first_actions = np.cumsum([0, *self.sizes])[list(self.seats)]
        profiles = lineups(self.seats, self.sizes, still).numbers - first_actions
        probabilities = self.weights(still)
        if most is not None:
            likeliest = least(-probabilities, most)
            profiles = profiles[likeliest]
            probabilities = probabilities[likeliest] / probabilities[likeliest].sum()
        return self.grid.points(profiles), probabilities

    def against(self, player: int, actions: Array, most: int | None = None) -> tuple[Array, Array]:
        """Return the points at which each of the player's k actions meets the others' m profiles.

        The points are k × m × d, and come with the m probabilities. `most` is a limit on m.
        """
        profiles, probabilities = self.profiles(most, player)
        points = np.tile(profiles, (len(actions), 1, 1))
        points[..., self.grid.columns[player]] = actions[:, None]
        return points, probabilities

    def nearest(self, points: Array) -> Array:
        """Return for each point the nearest point that is played: m × d."""
        return self.grid.points(self.grid.nearest(points)[0])


def pure_mixture(codes: Array, game: Game) -> Mixture:
    """Return the mixture, in codes, that is sure to play this profile."""
    return Mixture.pure(codes, consecutive([len(space.names) for space in game.spaces]), game.seats)


def _read_strategy(space: Space, actions: Any, probabilities: Any) -> tuple[Array, Array]:
    """Return the codes of one player's actions and their probabilities, from the user's lists."""
    try:
        rows = list(actions)
        probabilities = np.array(probabilities, float)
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
    codes = [space.read(row if np.ndim(row) or isinstance(row, Mapping) else [row]) for row in rows]
    return np.array(codes), probabilities


def _by_player(entries: Any, names: list[str]) -> Any:
    """Return one entry for each player in order, from a list or a mapping by name."""
    if isinstance(entries, Mapping):
        return [entries.get(name) for name in names]
    if not isinstance(entries, list | tuple | np.ndarray) or len(entries) != len(names):
        raise NashboError("`actions` and `mixed` each need an entry for every player.")
    return entries


def read_mixture(x: Any, game: Game) -> Mixture:
    """Return a mixture in codes, from a point or from a Result's `actions` and `mixed`."""
    actions, mixed = (
        x.get(key) if isinstance(x, Mapping) else getattr(x, key, None)
        for key in ("actions", "mixed")
    )
    if actions is None or mixed is None or {"actions", "mixed"} <= set(game.space.names):
        return pure_mixture(game.space.read(x), game)
    actions = _by_player(actions, game.names)
    mixed = _by_player(mixed, game.names)
    strategies = []
    for i, name in enumerate(game.names):
        with faults_in(f"the strategy of {quote(name)}"):
            strategies.append(_read_strategy(game.spaces[i], actions[i], mixed[i]))
    return Mixture.played(
        [codes for codes, _ in strategies], [p for _, p in strategies], game.seats
    )
