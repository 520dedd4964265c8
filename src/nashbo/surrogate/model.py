"""All that the calls so far say about the game's costs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.base.threads import MANY_POINTS, in_threads
from nashbo.problem.grid import SAME_POINT, Grid
from nashbo.surrogate.posterior import Posterior
from nashbo.surrogate.prior import Prior
from nashbo.surrogate.regions import Region
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.tables import Tables

OUT_OF_BOUNDS = 1e4  # what failing adds to a standardised cost, so that nobody moves there
_LEAST_SAFETY = 0.3  # where failures are scattered, they must not keep calls away
_BOUNDARY = 0.55  # remoteness from failures at which worth starts to rise: just past midway
_SAFE_ENOUGH = 0.2  # the least safety at which a move has to be tested


@dataclass(frozen=True)
class Cost:
    """One player's standardised cost: a smooth posterior, plus a step in each jump region."""

    prior: Prior
    posterior: Posterior
    jumps: list[tuple[Region, float]] = field(default_factory=list)
    observed: Samples | None = None  # where there are jumps: a region must not overrule a call
    is_rough: bool = False  # whether its noise is a floor that the user did not declare

    def mean(self, points: Array) -> Array:
        mean = self.posterior.mean(points)
        for region, step in self.jumps:
            mean += step * region.contains(points)
        if self.observed is not None:
            rows, seen = np.nonzero(cdist(points, self.observed.points, "chebyshev") <= SAME_POINT)
            mean[rows] = self.observed.means[seen]
        return mean

    def table(self, grid: Grid) -> Array:
        table = Tables(self.posterior, grid).mean()
        for region, step in self.jumps:
            table[region.table(grid)] += step
        if self.observed is not None:
            profiles, gaps = grid.nearest(self.observed.points)
            table[tuple(profiles[gaps <= SAME_POINT].T)] = self.observed.means[gaps <= SAME_POINT]
        return table

    @property
    def called(self) -> Array:
        """The points at which it was observed."""
        return (self.observed or self.posterior).points

    def noise(self, points: Array) -> Array:
        """The variance of one more call at each point."""
        return self.prior.noise.variance(points, self.posterior.mean(points))

    def slope(self, point: Array) -> float:
        """Cost units per standardised unit, at this point."""
        return self.prior.scaling.slope(self.posterior.mean(point[None])).item()

    def noise_sd(self, point: Array) -> float:
        """Of one more call at this point, in cost units."""
        return self.noise(point[None]).item() ** 0.5 * self.slope(point)

    def error(self, point: Array, cost: float, seed: int) -> tuple[float, float]:
        """For a call that this model has not seen, its error and its share, as in `Checks`."""
        posterior, points = self.posterior, point[None]
        explained, variance = posterior.observation(points, self.noise(points), np.array([seed]))
        jump = self.mean(points) - posterior.mean(points) if self.jumps else 0
        miss = self.prior.scaling.forward(np.array(cost)) - explained @ posterior.innovations - jump
        variance += 10 * posterior.nugget  # the mean's own rounding is no miss
        share = np.minimum(posterior.variance(points) / variance, 1)
        return (miss / np.sqrt(variance)).item(), share.item()


@dataclass(frozen=True)
class Checks:
    """The latest calls, oldest first, each as predicted from the calls before it alone."""

    points: Array
    errors: Array  # calls × players, in predicted standard deviations
    shares: Array  # of each predicted variance, the part that is the model's doubt and not noise


@dataclass(frozen=True)
class Model:
    costs: list[Cost]
    noisy: bool  # whether another call at the same point would give other costs
    tried: Array  # the points of all calls, whatever came of them
    risky: Region | None = None  # from every failure: where calls are best not spent
    failing: Region | None = None  # from failures that bear each other out: where no one may move
    repeatable: bool | None = None  # whether repeated calls have agreed, once there are any
    checks: Checks | None = None
    seeds: Callable[[int], int] = lambda ahead: 0  # of the calls to come, if they share seeds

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

    def tables(self, grid: Grid) -> tuple[Array, Array]:
        """The mean costs, with the player first, and where the simulator is expected to work."""
        tables = np.empty((len(self.costs), *grid.shape))
        for player, cost in enumerate(self.costs):
            tables[player] = cost.table(grid)
        works = np.ones(grid.shape, bool)
        if self.failing:
            works = ~self.failing.table(grid)
            tables[:, ~works] += OUT_OF_BOUNDS
        return tables, works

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
        for cost in self.costs:
            variance = cost.posterior.variance(points)
            shares.append(variance / (variance + cost.noise(points) + cost.posterior.nugget))
        return np.max(shares, axis=0) * self.safety(points)

    def is_modelled(self, points: Array) -> bool:
        """Whether the points all lie outside the regions of failures and of jumps."""
        steps = [cost.mean(points) - cost.posterior.mean(points) for cost in self.costs]
        return not self.fails(points).any() and bool(np.abs(steps).max() < 1)

    def expecting(self, points: Array, replicates: int) -> "Model":
        """As if the calls that are under way at these points had returned as predicted."""
        if not len(points):
            return self
        seeds = np.array([self.seeds(k * replicates) for k in range(len(points))])
        costs = [
            replace(c, posterior=c.posterior.expecting(points, c.noise(points) / replicates, seeds))
            for c in self.costs
        ]
        return replace(
            self,
            costs=costs,
            tried=np.vstack([self.tried, points]),
            seeds=lambda ahead: self.seeds(ahead + len(points) * replicates),
        )
