"""The continuous counterpart of a grid: where each player may go, in the unit cube."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array, distinct_rows, nearest_rows
from nashbo.problem.boundaries import Boundary, all_hold, projected
from nashbo.problem.game import Game
from nashbo.problem.grid import Grid
from nashbo.problem.hit_and_run import spread_out
from nashbo.problem.lattice import factors, nearest_combinations
from nashbo.problem.variables import Choice

_POOL = 1000
_COMBINATIONS = 8, 64, 512  # of discrete values, that a projection tries in turn for each point
_MOST_TRIALS = 50_000  # for all its points together


class Box:
    def __init__(self, game: Game, listed: list[Array | None], rng: np.random.Generator) -> None:
        """`listed` has the codes of each player's actions, or None where any are open to it."""
        self.spaces = game.spaces
        self.columns = game.columns
        self.listed = listed
        self.binding = game.binding
        self.players, self.crowds, self.leader = range(len(game.players)), game.crowds, game.leader
        kinds = [
            (variable, own is None)
            for space, own in zip(self.spaces, self.listed, strict=True)
            for variable in space.variables
            for _ in range(variable.width)
        ]
        # Coordinates along which derivatives make sense, and those that need no rounding.
        self.ordered = np.array([moves and not isinstance(v, Choice) for v, moves in kinds], bool)
        self.real = np.array([moves and v.levels is None for v, moves in kinds], bool)
        # A fixed sample of each player's actions, against which to measure the calls' coverage.
        self.spread_actions = [self.sample_actions(i, 64, rng) for i in range(len(self.spaces))]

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

    def copied(self, points: Array) -> Array:
        """With each crowd at its player's move."""
        points = points.copy() if self.crowds else points
        for player, crowd in self.crowds.items():
            points[..., self.columns[crowd]] = points[..., self.columns[player]]
        return points

    def conforming(self, points: Array) -> Array:
        """With each player at its crowd's move."""
        points = points.copy()
        for player, crowd in self.crowds.items():
            points[..., self.columns[player]] = points[..., self.columns[crowd]]
        return points

    def grid(self, actions: list[Array]) -> Grid:
        """From the players' actions. A crowd has its player's."""
        return Grid(actions + [actions[player] for player in self.crowds])

    def is_copied(self, shape: tuple[int, ...]) -> Array:
        """The profiles of such a grid at which each crowd makes its player's move."""
        numbers, same = np.indices(shape, sparse=True), np.ones(shape, bool)
        for player, crowd in self.crowds.items():
            same &= numbers[player] == numbers[crowd]
        return same

    def onto(self, boundaries: Sequence[Boundary], points: Array, *players: int) -> Array:
        """Points near these at which the constraints hold, as far as those players, or all, can."""
        if not boundaries:
            return points
        own = self.owned(players or self.players)
        start = points
        if (own & self.ordered & ~self.real).any():  # whole numbers move freely at first
            points = np.where(
                own, self.rounded(projected(boundaries, points, own & self.ordered)), points
            )
        points = projected(boundaries, points, own & self.real)
        if (own & ~self.real).any() and (broken := ~all_hold(boundaries, points)).any():
            mended = self._onto_lattice(boundaries, start[broken], players or self.players)
            points[broken] = np.where(np.isnan(mended), points[broken], mended)
        return points

    def _onto_lattice(
        self, boundaries: Sequence[Boundary], points: Array, players: Sequence[int]
    ) -> Array:
        """For each point, a feasible one with valid values, or NaN.

        Rounding a projection can break a constraint again. So this tries the combinations of
        discrete values from the nearest to the projection outward, and projects the reals for each.
        """
        own, found = self.owned(players), np.full(points.shape, np.nan)
        relaxed = projected(boundaries, points, own)
        rows = np.flatnonzero(all_hold(boundaries, relaxed))
        named = np.concatenate([boundary.coordinates for boundary in boundaries])
        for count in _COMBINATIONS:
            if not len(rows) or (count > _COMBINATIONS[0] and count * len(rows) > _MOST_TRIALS):
                break
            offered = [
                factor
                for i in players
                for factor in factors(
                    self.spaces[i], self.listed[i], self.columns[i], relaxed[rows], count
                )
                if np.isin(factor[0], named).any()
            ]
            trials = nearest_combinations(relaxed[rows], offered, count)
            holds = np.isfinite(trials.sum(axis=2))
            valid = np.where(own, self.rounded(trials[holds]), trials[holds])
            trials[holds] = valid = projected(boundaries, valid, own & self.real)
            holds[holds.copy()] = all_hold(boundaries, valid)
            met = holds.any(axis=1)
            found[rows[met]] = trials[met, holds[met].argmax(axis=1)]
            rows = rows[~met & (trials.shape[1] == count)]
        return found

    def snap(self, points: Array) -> Array:
        """Points near these at which a call may be made."""
        points = self.onto(self.binding, self.rounded(points))
        if not (holds := all_hold(self.binding, points)).all():
            points[~holds] = self.pool[nearest_rows(points[~holds], self.pool)[1]]
        return points

    def feasible_points(self, boundaries: Sequence[Boundary]) -> Array:
        """Some distinct points at which the constraints hold. None, if no search finds any."""
        rng = np.random.default_rng(0)
        for count in (_POOL, 50 * _POOL):
            points = self._anywhere(count, rng)
            kept = points[all_hold(boundaries, points)][:_POOL]
            moved = self.onto(boundaries, points[: count // 10])
            kept = np.vstack([kept, moved[all_hold(boundaries, moved)]])
            if len(kept) and (self.real.any() or count > _POOL):
                break
        return distinct_rows(kept)[:_POOL]

    @cached_property
    def pool(self) -> Array:
        """Points spread over the set where calls may be made, however small a part of the box."""
        points, rng = self.feasible_points(self.binding), np.random.default_rng(0)
        if not self.real.any():
            return points
        return spread_out(self.binding, np.resize(points, (_POOL, len(self.real))), self.real, rng)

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
        """A Latin hypercube of whole profiles, or else a sample of those that may be called."""
        points = self._anywhere(count, rng)
        if len(broken := np.flatnonzero(~all_hold(self.binding, points))):
            points[broken] = self.pool[np.resize(rng.permutation(len(self.pool)), len(broken))]
        return points

    def _anywhere(self, count: int, rng: np.random.Generator) -> Array:
        parts = []
        for space, listed in zip(self.spaces, self.listed, strict=True):
            if listed is None:
                parts.append(space.encode(space.latin_hypercube(count, rng)))
            else:
                parts.append(space.encode(listed)[np.resize(rng.permutation(len(listed)), count)])
        return np.hstack(parts)

    def moved(self, point: Array, player: int, actions: Array) -> Array:
        """Copies of the point in which the player has taken each of these actions."""
        points = np.tile(point, (len(actions), 1))
        points[:, self.columns[player]] = actions
        return points

    def neighbours(self, point: Array, player: int) -> Array:
        """The points that differ by one step in one of the player's discrete variables."""
        space, own = self.spaces[player], self.columns[player]
        if self.listed[player] is not None or self.real[own].all():
            return np.empty((0, len(point)))
        codes = space.decode(point[None, own])[0]
        rows = []
        for k, variable in enumerate(space.variables):
            if isinstance(variable, Choice):
                others = variable.evenly(variable.levels)
            elif variable.spacing:
                steps = codes[k] + variable.spacing * np.array([-1, 1])
                others = variable.decode(variable.encode(steps.clip(variable.min, variable.max)))
            else:
                continue
            rows += [np.where(np.arange(len(codes)) == k, other, codes) for other in others]
        return self.moved(point, player, space.encode(np.array(rows)))
