"""All that the calls so far say about the game's costs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nashbo.base.arrays import Array, distinct_rows
from nashbo.base.threads import MANY_POINTS, in_threads
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS, FeasibleSet
from nashbo.game.grid import Grid
from nashbo.game.mixture import Mixture
from nashbo.model.learnt import LearntBoundary, learnt_boundaries
from nashbo.model.output_model import OutputModel
from nashbo.model.tables import Tables

_AFFORDABLE = 15_000  # calls times coordinates


@dataclass(frozen=True)
class Checks:
    """The latest calls, oldest first, each as predicted from the calls before it alone."""

    points: Array
    errors: Array  # calls × players, in predicted standard deviations
    shares: Array  # of each predicted variance, the part that is the model's doubt and not noise


@dataclass(frozen=True)
class Surrogate:
    """A model of each player's cost, and of where the players may go."""

    costs: list[OutputModel]
    feasible: FeasibleSet  # with every constraint, in order
    noisy: bool  # whether another call at the same point would give other costs
    tried: Array  # the points of all calls, whatever came of them
    repeatable: bool | None = None  # whether repeated calls have agreed, once there are any
    checks: Checks | None = None
    seeds: Callable[[int], int] = lambda ahead: 0  # of the calls to come, if they share seeds
    last_estimate: Array | None = None  # its point, or before there is one the user's start
    last_mixture: Mixture | None = None
    last_rows: tuple[tuple[Array, float], ...] = ()  # of a sweep: each estimate, and its doubt
    failed_rows: tuple[int, ...] = ()  # of `tried`
    # Of a sweep whose rows differ much in scale: some rows, and a model of their calls alone.
    parts: "tuple[tuple[Array, Surrogate], ...]" = ()

    @property
    def answered(self) -> Array:
        """The points of the calls that did not fail. Only those can test a claim."""
        return np.delete(self.tried, self.failed_rows, axis=0) if self.failed_rows else self.tried

    @property
    def resolutions(self) -> Array:
        return np.array([cost.posterior.resolution for cost in self.costs])

    def affordable(self, count: int) -> int:
        """The size for a sample of the model. A prediction costs in proportion to the calls times
        the variables, so past some size of that, a sample shrinks to as little as a quarter."""
        return math.ceil(count * np.clip(_AFFORDABLE / max(self.tried.size, 1), 0.25, 1))

    def per_player(self, work: Callable[[int], Array]) -> list[Array]:
        return in_threads(work, range(len(self.costs)), heavy=len(self.tried) >= MANY_POINTS)

    def in_cost_units(self, standardised: Array) -> Array:
        """For values whose last axis is the players."""
        by_player = zip(self.costs, np.moveaxis(standardised, -1, 0), strict=True)
        return np.stack([cost.prior.scaling.inverse(z) for cost, z in by_player], axis=-1)

    def mean(self, player: int, points: Array) -> Array:
        """The standardised cost, which is prohibitive where the simulator fails."""
        fails = self.feasible.failures.contains(points)
        return self.costs[player].mean(points) + OUT_OF_BOUNDS * fails

    def prediction(self, player: int, points: Array) -> tuple[Array, Array]:
        """The same, near enough to rank points by, and its standard deviation."""
        cost, fails = self.costs[player], self.feasible.failures.contains(points)
        mean, variance = cost.posterior.prediction(points)
        return cost.with_jumps(points, mean) + OUT_OF_BOUNDS * fails, np.sqrt(variance)

    def open_mean(self, player: int, points: Array) -> Array:
        """The `mean`, and prohibitive too where a constraint keeps the player from going."""
        is_open = self.feasible.of(player).contains(points)
        return self.mean(player, points) + OUT_OF_BOUNDS * ~is_open

    @property
    def learnt(self) -> list[LearntBoundary]:
        return learnt_boundaries(self.feasible)

    def tables(self, grid: Grid) -> tuple[Array, Array]:
        """`open_mean` with the player first, and the profiles that are feasible and should work."""
        tables, works = np.empty((len(self.costs), *grid.shape)), np.ones(grid.shape, bool)
        for player, cost in enumerate(self.costs):
            tables[player] = cost.table(grid)
        if not self.feasible.is_whole_box:
            closed = self.feasible.closed(grid, len(tables)).reshape(tables.shape)
            tables[closed] += OUT_OF_BOUNDS
            works &= ~closed.any(axis=0)
        return tables, works

    def on(self, grid: Grid) -> list[Tables]:
        return [Tables(cost.posterior, grid) for cost in self.costs]

    def errors(
        self, grid: Grid, count: int, rng: np.random.Generator, exact: Grid | None = None
    ) -> Array:
        """Draws of the costs less their means: count × players × the grid's shape.

        With `exact`, a part of the grid, long lists of actions are interpolated from it.
        """
        rngs = rng.spawn(len(self.costs))
        draws = self.per_player(
            lambda i: Tables(self.costs[i].posterior, grid).errors(count, rngs[i], exact)
        )
        return np.stack(draws, axis=1)

    def variance_removed(self, points: Array) -> Array:
        """max_i σ_i² / (σ_i² + τ_i²): the share that one more call at each point would remove."""
        shares = []
        for cost in [*self.costs, *(boundary.model for boundary in self.learnt)]:
            variance = cost.posterior.variance(points)
            shares.append(variance / (variance + cost.noise(points) + cost.posterior.nugget))
        return np.max(shares, axis=0) * self.feasible.failures.safety(points)

    def residual_freedom(self, player: int, point: Array, reach: float) -> float:
        """The degrees of freedom that the calls within reach of a point leave to measure the noise.

        A repeat adds 1. A point adds 1 - h, where its leverage h is the weight that the posterior
        mean there gives to its own value.
        """
        posterior = self.costs[player].posterior
        is_near = np.abs(posterior.points - point).max(axis=1) <= reach
        calls = self.answered[np.abs(self.answered - point).max(axis=1) <= reach]
        repeats = len(calls) - len(distinct_rows(calls))
        return float(repeats + (posterior.noise * posterior.precisions())[is_near].sum())

    def is_modelled(self, points: Array) -> bool:
        """Whether the points all lie outside the regions of failures and of jumps."""
        steps = [cost.mean(points) - cost.posterior.mean(points) for cost in self.costs]
        return not self.feasible.failures.contains(points).any() and bool(np.abs(steps).max() < 1)

    def expecting(self, points: Array, replicates: int) -> "Surrogate":
        """As if the calls that are under way at these points had returned as predicted."""
        if not len(points):
            return self
        seeds = np.array([self.seeds(k * replicates) for k in range(len(points))])
        told = [
            b.expecting(points, replicates, seeds) if isinstance(b, LearntBoundary) else b
            for b in self.feasible.boundaries.items
        ]
        return replace(
            self,
            costs=[cost.expecting(points, replicates, seeds) for cost in self.costs],
            feasible=self.feasible.bounded_by(told),
            tried=np.vstack([self.tried, points]),
            parts=tuple((rows, own.expecting(points, replicates)) for rows, own in self.parts),
            seeds=lambda ahead: self.seeds(ahead + len(points) * replicates),
        )
