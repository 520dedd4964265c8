"""The one answer to which moves are open, for every search."""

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
_HOPELESS = 1e-3  # the chance of being feasible below which a move is not worth weighing
_POOL = 1000
_BLOCK = 100_000  # profiles at a time


class Failures:
    """Where the simulator fails. Until a call has failed, that is nowhere."""

    has_any = False  # failed call
    has_region = False  # of failures that bear each other out, to which no one may move

    def contains(self, points: Array) -> Array:
        return np.zeros(len(points), bool)

    def table(self, grid: Grid) -> Array:
        return np.zeros(grid.size, bool)

    def safety(self, points: Array) -> Array:
        """The factor by which the risk of a failed call discounts a point's worth."""
        return np.ones(len(points))

    def remoteness(self, points: Array) -> Array:
        """0 at a failure, 1 at a success, and 1/2 midway between the nearest two."""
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
        return cls(box, Boundaries(boundaries, np.arange(len(box.real))), range(len(box.spaces)))

    def bounded_by(self, items: Sequence[Boundary], margins: Array | float = 0.0) -> "FeasibleSet":
        return replace(self, boundaries=Boundaries(items, self.boundaries.source, margins))

    def where(self, keeps: Callable[[Constraint], object]) -> "FeasibleSet":
        """With only some of its constraints."""
        old = self.boundaries
        kept = [k for k, boundary in enumerate(old.items) if keeps(boundary.constraint)]
        if len(kept) == len(old.items):
            return replace(self)
        return self.bounded_by([old.items[k] for k in kept], old.margins[kept])

    def of(self, *players: int) -> "FeasibleSet":
        """What is open to these players, while the others stay where they are."""
        if players not in self._parts:
            own = self.where(lambda constraint: any(map(constraint.limits, players)))
            self._parts[players] = replace(own, movers=players)
        return self._parts[players]

    @cached_property
    def known(self) -> "FeasibleSet":
        return self.where(lambda constraint: not constraint.outputs)

    @cached_property
    def learnt(self) -> dict[int, UncertainBoundary]:
        items = enumerate(self.boundaries.items)
        return {k: boundary for k, boundary in items if isinstance(boundary, UncertainBoundary)}

    def tightened(self, margins: Array) -> "FeasibleSet":
        return self.bounded_by(self.boundaries.items, margins)

    def tied(self, seats: tuple[int, ...]) -> "FeasibleSet":
        """Its points at which each seat has the move of the player that `seats` names."""
        if (key := ("tied", seats)) not in self._parts:
            old, source = self.boundaries, self.box.source(seats)
            self._parts[key] = replace(self, boundaries=Boundaries(old.items, source, old.margins))
        return self._parts[key]

    def contains(self, points: Array) -> Array:
        """Whether every constraint holds at each point, the learnt ones under their means."""
        if not self.boundaries:
            return np.ones(len(points), bool)
        return np.asarray(self.boundaries.hold(points).all(axis=1))

    def probabilities(self, points: Array) -> Array:
        """That each constraint holds: points × constraints."""
        probabilities = self.boundaries.hold(points) * 1.0
        for k, boundary in self.learnt.items():
            probabilities[:, k] = boundary.probability(points)
        return probabilities

    def probability(self, points: Array) -> Array:
        return self.probabilities(points).prod(axis=1)

    def may_contain(self, points: Array) -> Array:
        return self.probabilities(points).min(axis=1, initial=1) > _HOPELESS

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """`contains`, in joint draws of the learnt constraints. It broadcasts to count × points."""
        holds = self.known.contains(points)
        for boundary in self.learnt.values():
            holds = holds & boundary.draws(points, count, rng)
        return holds

    def slacks(self, point: Array) -> Array:
        values = self.boundaries.values(point[None])[0]
        roundings = self.boundaries.roundings(point[None])[0]
        slacks = np.where(np.abs(values) <= 2 * INSIDE * roundings, 0.0, -values)
        slacks[[*self.learnt]] = [boundary.slack(point) for boundary in self.learnt.values()]
        return slacks

    def project(self, points: Array) -> Array:
        """Valid points near these at which the constraints hold, as far as the movers can."""
        if self.boundaries:
            points = projection(self.box, self.boundaries, points, self.movers)
        return points[:, self.boundaries.source]

    def nearest(self, points: Array) -> Array:
        """Points of the set near any given ones. The set must not be empty."""
        points = self.project(self.box.rounded(points))
        if not (holds := self.contains(points)).all():
            points[~holds] = self.pool[nearest_rows(points[~holds], self.pool)[1]]
        return points

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """A Latin hypercube, with points of the set in the place of those outside it."""
        points = self.box.sample(count, rng)[:, self.boundaries.source]
        if len(broken := np.flatnonzero(~self.contains(points))):
            points[broken] = self.pool[np.resize(rng.permutation(len(self.pool)), len(broken))]
        return points

    def some_points(self) -> Array:
        """Distinct ones. There are none if no search finds any."""
        rng = np.random.default_rng(0)
        for count in (_POOL, 50 * _POOL):
            points = self.box.sample(count, rng)[:, self.boundaries.source]
            moved = self.project(points[: count // 10])
            kept = np.vstack([points[self.contains(points)][:_POOL], moved[self.contains(moved)]])
            if len(kept) and (self.box.real.any() or count > _POOL):
                break
        return distinct_rows(kept)[:_POOL]

    @cached_property
    def pool(self) -> Array:
        """Points spread over the set, however small a part of the box it is."""
        points, real = self.some_points(), self.box.real
        if real.any():
            starts = np.resize(points, (_POOL, len(real)))
            points = spread_out(self.boundaries, starts, real, np.random.default_rng(0))
        return points[:, self.boundaries.source]

    def _known_tables(self, grid: Grid) -> Iterator[tuple[Constraint, Array]]:
        if known := self.known.boundaries:
            blocks = np.array_split(np.arange(grid.size), -(-grid.size // _BLOCK))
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
        """Whether each profile fails or breaks a constraint on each player: games × players ×
        profiles.

        With `rng` there are `count` games, drawn as `Tables.errors` does. Else the one is the mean.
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
        """The flat positions of those that meet the known constraints."""
        return np.flatnonzero(np.all([holds for _, holds in self._known_tables(grid)], axis=0))

    @property
    def is_whole_box(self) -> bool:
        return not (self.boundaries or self.failures.has_region)
