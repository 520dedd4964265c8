"""The one answer to which moves are open, for every search."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array, distinct_rows, nearest_rows
from nashbo.game.constraints import Constraint
from nashbo.game.feasibility.boundaries import Boundaries, Boundary, UncertainBoundary
from nashbo.game.feasibility.box import Box
from nashbo.game.feasibility.hit_and_run import spread_out
from nashbo.game.feasibility.projection import INSIDE, projection
from nashbo.game.grid import Grid

OUT_OF_BOUNDS = 1e4  # what a closed move adds to a standardised cost, so that nobody makes it
_HOPELESS = 1e-3  # the probability of being feasible below which a move is not worth weighing
_POOL = 1000  # feasible points that are kept, to stand in for infeasible ones
_BLOCK = 100_000  # profiles at a time


class Failures:
    """Where the simulator fails. Until a call has failed, that is nowhere."""

    has_any = False  # whether any call has failed
    has_region = False  # whether failures cluster in a region, to which no one may move

    def contains(self, points: Array) -> Array:
        """Return whether each of m points lies in a failing region."""
        return np.zeros(len(points), bool)

    def table(self, grid: Grid) -> Array:
        """Return whether each profile of the flattened grid lies in a failing region."""
        return np.zeros(grid.size, bool)

    def safety(self, points: Array) -> Array:
        """Return the factor by which the risk of a failed call discounts each point's worth."""
        return np.ones(len(points))

    def remoteness(self, points: Array) -> Array:
        """Return for each point 0 at a failure, 1 at a success, and 1/2 midway between them."""
        return np.ones(len(points))


@dataclass(frozen=True)
class FeasibleSet:
    """The points of a box that meet some constraints, as `movers` can reach them.

    A failing region is kept apart from the constraints, since a move there may still be open to a
    player, and then holds a claim back.
    """

    box: Box
    boundaries: Boundaries
    movers: Sequence[int]
    failures: Failures = field(default_factory=Failures)
    _parts: dict[object, "FeasibleSet"] = field(default_factory=dict, init=False)

    @classmethod
    def within(cls, box: Box, boundaries: Sequence[Boundary]) -> "FeasibleSet":
        """Return the points of the box that meet the boundaries, with every player free to move."""
        return cls(box, Boundaries(boundaries, np.arange(len(box.real))), range(len(box.spaces)))

    def bounded_by(self, items: Sequence[Boundary], margins: Array | float = 0.0) -> "FeasibleSet":
        """Return a copy with these boundaries instead, each tightened to g + margin ≤ 0."""
        return replace(self, boundaries=Boundaries(items, self.boundaries.source, margins))

    def where(self, keeps: Callable[[Constraint], object]) -> "FeasibleSet":
        """Return a copy with only the constraints for which `keeps` is true."""
        items = self.boundaries.items
        numbers = [k for k, boundary in enumerate(items) if keeps(boundary.constraint)]
        if len(numbers) == len(items):
            return replace(self)
        return self.bounded_by([items[k] for k in numbers], self.boundaries.margins[numbers])

    def of(self, *players: int) -> "FeasibleSet":
        """Return the set in which only these players move, under the constraints on their moves."""
        if players not in self._parts:
            limited = self.where(lambda constraint: any(constraint.limits(i) for i in players))
            self._parts[players] = replace(limited, movers=players)
        return self._parts[players]

    @cached_property
    def known(self) -> "FeasibleSet":
        """The set with only the constraints that name no output of the simulator."""
        return self.where(lambda constraint: not constraint.outputs)

    @cached_property
    def learnt(self) -> dict[int, UncertainBoundary]:
        """The boundaries that are learnt from calls, by their position among all boundaries."""
        items = enumerate(self.boundaries.items)
        return {k: boundary for k, boundary in items if isinstance(boundary, UncertainBoundary)}

    def tightened(self, margins: Array) -> "FeasibleSet":
        """Return a copy in which each of the K constraints is g + margin ≤ 0."""
        return self.bounded_by(self.boundaries.items, margins)

    def tied(self, seats: tuple[int, ...]) -> "FeasibleSet":
        """Return the subset in which block k of the coordinates copies player `seats[k]`'s move."""
        key = ("tied", seats)
        if key not in self._parts:
            source = self.box.source(seats)
            boundaries = Boundaries(self.boundaries.items, source, self.boundaries.margins)
            self._parts[key] = replace(self, boundaries=boundaries)
        return self._parts[key]

    def contains(self, points: Array) -> Array:
        """Return whether all constraints hold at each point, learnt ones under their means."""
        if not self.boundaries:
            return np.ones(len(points), bool)
        return np.asarray(self.boundaries.hold(points).all(axis=1))

    def probabilities(self, points: Array) -> Array:
        """Return the probability that each constraint holds at each point: m × K."""
        probabilities = self.boundaries.hold(points) * 1.0
        for k, boundary in self.learnt.items():
            probabilities[:, k] = boundary.probability(points)
        return probabilities

    def probability(self, points: Array) -> Array:
        """Return the probability that all constraints hold at each point, if independent: m."""
        return self.probabilities(points).prod(axis=1)

    def may_contain(self, points: Array) -> Array:
        """Return whether every constraint has some probability of holding at each point: m."""
        return self.probabilities(points).min(axis=1, initial=1) > _HOPELESS

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Return whether each of m points is feasible, in joint draws of the learnt constraints.

        The result broadcasts to count × m.
        """
        holds = self.known.contains(points)
        for boundary in self.learnt.values():
            holds = holds & boundary.draws(points, count, rng)
        return holds

    def slacks(self, point: Array) -> Array:
        """Return −g for each of the K constraints at one point, or 0 if g is within rounding."""
        values = self.boundaries.values(point[None])[0]
        roundings = self.boundaries.roundings(point[None])[0]
        slacks = np.where(np.abs(values) <= 2 * INSIDE * roundings, 0.0, -values)
        slacks[list(self.learnt)] = [boundary.slack(point) for boundary in self.learnt.values()]
        return slacks

    def project(self, points: Array) -> Array:
        """Return the points, moved a little by the movers to meet the constraints: m × d.

        A point for which the projection fails stays infeasible.
        """
        if self.boundaries:
            points = projection(self.box, self.boundaries, points, self.movers)
        return points[:, self.boundaries.source]

    def nearest(self, points: Array) -> Array:
        """Return a feasible point near each point: m × d. The set must not be empty."""
        points = self.project(self.box.rounded(points))
        is_outside = ~self.contains(points)
        if is_outside.any():
            points[is_outside] = self.pool[nearest_rows(points[is_outside], self.pool)[1]]
        return points

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Return a Latin hypercube, with random feasible points for the infeasible: count × d."""
        points = self.box.sample(count, rng)[:, self.boundaries.source]
        broken = np.flatnonzero(~self.contains(points))
        if len(broken):
            points[broken] = self.pool[np.resize(rng.permutation(len(self.pool)), len(broken))]
        return points

    def some_points(self) -> Array:
        """Return up to `_POOL` distinct feasible points, or no rows if none is found.

        They come from a sample of the box, of which a tenth is also projected. A larger sample is
        taken if the first finds nothing, or if no coordinate is real.
        """
        rng = np.random.default_rng(0)
        for count in (_POOL, 50 * _POOL):
            points = self.box.sample(count, rng)[:, self.boundaries.source]
            projected = self.project(points[: count // 10])
            inside = points[self.contains(points)][:_POOL]
            feasible = np.vstack([inside, projected[self.contains(projected)]])
            if len(feasible) and self.box.real.any():
                break
        return distinct_rows(feasible)[:_POOL]

    @cached_property
    def pool(self) -> Array:
        """Points spread over the set, however small a part of the box it is."""
        points = self.some_points()
        real = self.box.real
        if real.any():
            starts = np.resize(points, (_POOL, len(real)))
            points = spread_out(self.boundaries, starts, real, np.random.default_rng(0))
        return points[:, self.boundaries.source]

    def _known_tables(self, grid: Grid) -> Iterator[tuple[Constraint, Array]]:
        """Yield each known constraint, and whether it holds at each profile of the flat grid."""
        if known := self.known.boundaries:
            blocks = np.array_split(np.arange(grid.size), math.ceil(grid.size / _BLOCK))
            holds = np.vstack([known.hold(grid.points(grid.profiles(flat))) for flat in blocks])
            yield from zip((b.constraint for b in known.items), holds.T, strict=True)

    def closed(
        self,
        grid: Grid,
        players: int,
        count: int = 0,
        rng: np.random.Generator | None = None,
        exact: Grid | None = None,
    ) -> Array:
        """Return whether each profile is closed to each player: games × players × profiles.

        A profile is closed if calls fail there, or if it breaks a constraint on that player. With
        `rng`, the learnt constraints are drawn for `count` games, as in `Tables.errors`. Without
        `rng`, there is one game, under their means.
        """
        games = count if rng and self.learnt else 1
        closed = np.tile(self.failures.table(grid), (games, players, 1))
        learnt = (
            (b.constraint, b.table_draws(grid, count, rng, exact) if rng else b.table(grid))
            for b in self.learnt.values()
        )
        for constraint, holds in (*self._known_tables(grid), *learnt):
            for player in filter(constraint.limits, range(players)):
                closed[:, player] |= ~holds
        return np.broadcast_to(closed, (count or 1, *closed.shape[1:]))

    def profiles(self, grid: Grid) -> Array:
        """Return the flat positions of the grid's profiles that meet the known constraints."""
        return np.flatnonzero(np.all([holds for _, holds in self._known_tables(grid)], axis=0))

    @property
    def is_whole_box(self) -> bool:
        return not (self.boundaries or self.failures.has_region)
