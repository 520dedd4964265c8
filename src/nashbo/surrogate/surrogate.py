"""All that the calls so far say about the game's costs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.threads import MANY_POINTS, in_threads
from nashbo.problem.boundaries import Boundary, all_hold
from nashbo.problem.grid import Grid
from nashbo.surrogate.learnt import LearntBoundary
from nashbo.surrogate.output_model import OutputModel
from nashbo.surrogate.regions import Region
from nashbo.surrogate.tables import Tables

OUT_OF_BOUNDS = 1e4  # what failing adds to a standardised cost, so that nobody moves there
_HOPELESS = 1e-3  # the chance of being feasible below which a move is not worth weighing
_LEAST_SAFETY = 0.3  # where failures are scattered, they must not keep calls away
_BOUNDARY = 0.55  # remoteness from failures at which worth starts to rise: just past midway
_SAFE_ENOUGH = 0.2  # the least safety at which a move has to be tested


@dataclass(frozen=True)
class Checks:
    """The latest calls, oldest first, each as predicted from the calls before it alone."""

    points: Array
    errors: Array  # calls × players, in predicted standard deviations
    shares: Array  # of each predicted variance, the part that is the model's doubt and not noise


@dataclass(frozen=True)
class Surrogate:
    costs: list[OutputModel]
    noisy: bool  # whether another call at the same point would give other costs
    tried: Array  # the points of all calls, whatever came of them
    risky: Region | None = None  # from every failure: where calls are best not spent
    failing: Region | None = None  # from failures that bear each other out: where no one may move
    repeatable: bool | None = None  # whether repeated calls have agreed, once there are any
    checks: Checks | None = None
    seeds: Callable[[int], int] = lambda ahead: 0  # of the calls to come, if they share seeds
    boundaries: list[Boundary] = field(default_factory=list)  # of every constraint, in order

    @property
    def resolutions(self) -> Array:
        return np.array([cost.posterior.resolution for cost in self.costs])

    def per_player(self, work: Callable[[int], Array]) -> list[Array]:
        return in_threads(work, range(len(self.costs)), heavy=len(self.tried) >= MANY_POINTS)

    def in_cost_units(self, standardised: Array) -> Array:
        """For values whose last axis is the players."""
        by_player = zip(self.costs, np.moveaxis(standardised, -1, 0), strict=True)
        return np.stack([cost.prior.scaling.inverse(z) for cost, z in by_player], axis=-1)

    def fails(self, points: Array) -> Array:
        return self.failing.contains(points) if self.failing else np.zeros(len(points), bool)

    def safety(self, points: Array) -> Array:
        """The factor by which the risk of a failed call discounts a point's worth."""
        if self.risky is None:
            return np.ones(len(points))
        if self.failing is None:
            return np.maximum(1 - self.risky.chance(points), _LEAST_SAFETY)
        # Far from all calls the regression reverts to the average, so the neighbours count too.
        clearance = np.clip(5 * (self.risky.remoteness(points) - _BOUNDARY), 0.15, 1)
        return np.maximum(1 - 2 * self.risky.chance(points), 0) * clearance

    def mean(self, player: int, points: Array) -> Array:
        return self.costs[player].mean(points) + OUT_OF_BOUNDS * self.fails(points)

    @property
    def learnt(self) -> list[LearntBoundary]:
        return [boundary for boundary in self.boundaries if isinstance(boundary, LearntBoundary)]

    def limits(self, player: int) -> list[Boundary]:
        return [boundary for boundary in self.boundaries if boundary.constraint.limits(player)]

    def is_open(self, player: int, points: Array) -> Array:
        """Whether the player may move to each point, under the mean."""
        return all_hold(self.limits(player), points)

    def may_be_open(self, player: int, points: Array) -> Array:
        chances = [boundary.chance(points) for boundary in self.limits(player)]
        return np.min([np.ones(len(points)), *chances], axis=0) > _HOPELESS

    def chances(self, points: Array) -> Array:
        """That each constraint holds: constraints × points."""
        return np.reshape(
            [b.chance(points) for b in self.boundaries], (len(self.boundaries), len(points))
        )

    def open_mean(self, player: int, points: Array) -> Array:
        """The mean, with a prohibitive cost where the player may not go."""
        return self.mean(player, points) + OUT_OF_BOUNDS * ~self.is_open(player, points)

    def tables(self, grid: Grid) -> tuple[Array, Array]:
        """`open_mean` with the player first, and the profiles that are feasible and should work."""
        tables, works = self.unconstrained_tables(grid)
        if self.boundaries:
            closed = self.infeasible(grid)
            tables[closed] += OUT_OF_BOUNDS
            works &= ~closed.any(axis=0)
        return tables, works

    def infeasible(self, grid: Grid) -> Array:
        """Where each player breaks a constraint under the mean, with the player first."""
        closed = np.zeros((len(self.costs), *grid.shape), bool)
        for boundary in self.boundaries:
            owner = boundary.constraint.owner
            closed[slice(None) if owner is None else owner] |= ~boundary.table(grid)
        return closed

    def unconstrained_tables(self, grid: Grid) -> tuple[Array, Array]:
        tables = np.empty((len(self.costs), *grid.shape))
        for player, cost in enumerate(self.costs):
            tables[player] = cost.table(grid)
        works = np.ones(grid.shape, bool)
        if self.failing:
            works = ~self.failing.table(grid)
            tables[:, ~works] += OUT_OF_BOUNDS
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

    def likely_to_work(self, points: Array) -> Array:
        """Those of the points at which a call is likely to return."""
        return points[self.safety(points) >= _SAFE_ENOUGH]

    def variance_removed(self, points: Array) -> Array:
        """max_i σ_i² / (σ_i² + τ_i²): the share that one more call at each point would remove."""
        shares = []
        for cost in [*self.costs, *(boundary.model for boundary in self.learnt)]:
            variance = cost.posterior.variance(points)
            shares.append(variance / (variance + cost.noise(points) + cost.posterior.nugget))
        return np.max(shares, axis=0) * self.safety(points)

    def is_modelled(self, points: Array) -> bool:
        """Whether the points all lie outside the regions of failures and of jumps."""
        steps = [cost.mean(points) - cost.posterior.mean(points) for cost in self.costs]
        return not self.fails(points).any() and bool(np.abs(steps).max() < 1)

    def expecting(self, points: Array, replicates: int) -> "Surrogate":
        """As if the calls that are under way at these points had returned as predicted."""
        if not len(points):
            return self
        seeds = np.array([self.seeds(k * replicates) for k in range(len(points))])
        return replace(
            self,
            costs=[cost.expecting(points, replicates, seeds) for cost in self.costs],
            boundaries=[
                b.expecting(points, replicates, seeds) if isinstance(b, LearntBoundary) else b
                for b in self.boundaries
            ],
            tried=np.vstack([self.tried, points]),
            seeds=lambda ahead: self.seeds(ahead + len(points) * replicates),
        )
