"""All that the calls so far say about the game's costs."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.base.threads import MANY_POINTS, in_threads
from nashbo.problem.calls import Calls
from nashbo.problem.grid import SAME_POINT, Grid
from nashbo.surrogate.fitting import Prior
from nashbo.surrogate.posterior import Posterior
from nashbo.surrogate.refitting import Refitter
from nashbo.surrogate.regions import Region, outliers
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.tables import Tables

OUT_OF_BOUNDS = 1e4  # what failing adds to a standardised cost, so that nobody moves there
_GREATEST_JUMP = OUT_OF_BOUNDS / 2
_LEAST_SAFETY = 0.3  # where failures are scattered, they must not keep calls away
_BOUNDARY = 0.55  # remoteness from failures at which worth starts to rise: just past midway
_SAFE_ENOUGH = 0.2  # the least safety at which a move has to be tested
_ROUNDING = 1e-6  # of a cost's range: repeated calls that differ by more are noisy


@dataclass(frozen=True)
class Cost:
    """One player's standardised cost: a smooth posterior, plus a step in each jump region."""

    prior: Prior
    posterior: Posterior
    jumps: list[tuple[Region, float]] = field(default_factory=list)
    observed: Samples | None = None  # where there are jumps: a region must not overrule a call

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

    def noise(self, points: Array) -> Array:
        """The variance of one more call at each point."""
        return self.prior.noise.variance(points, self.posterior.mean(points))


@dataclass(frozen=True)
class Model:
    costs: list[Cost]
    noisy: bool
    tried: Array  # the points of all calls, whatever came of them
    risky: Region | None = None  # from every failure: where calls are best not spent
    failing: Region | None = None  # from failures that bear each other out: where no one may move

    @property
    def scales(self) -> Array:
        return np.array([cost.prior.scale for cost in self.costs])

    @property
    def resolutions(self) -> Array:
        return np.array([cost.posterior.resolution for cost in self.costs])

    def per_player(self, work: Callable[[int], Array]) -> list[Array]:
        return in_threads(work, range(len(self.costs)), heavy=len(self.tried) >= MANY_POINTS)

    def in_cost_units(self, standardised: Array) -> Array:
        return np.array([cost.prior.centre for cost in self.costs]) + self.scales * standardised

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

    def means(self, points: Array) -> Array:
        return np.column_stack([self.mean(player, points) for player in range(len(self.costs))])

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

    def errors(self, grid: Grid, count: int, rng: np.random.Generator) -> Array:
        """Draws of the costs less their means: count × players × the grid's shape."""
        rngs = rng.spawn(len(self.costs))
        draws = self.per_player(
            lambda i: Tables(self.costs[i].posterior, grid).errors(count, rngs[i])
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
        costs = [
            replace(c, posterior=c.posterior.expecting(points, c.noise(points) / replicates))
            for c in self.costs
        ]
        return replace(self, costs=costs, tried=np.vstack([self.tried, points]))


class Modeller:
    """Builds the model of the calls. `noise` is each player's standard deviation, or None."""

    def __init__(self, noise: list[float | None], design_calls: int) -> None:
        self.noise = noise
        self._costs = [Refitter(design_calls) for _ in noise]
        # Noise that varied would explain a region of 1s away.
        self._labels: dict[object, Refitter] = defaultdict(lambda: Refitter(1, even_noise=True))

    def __call__(self, calls: Calls) -> Model:
        points = calls.points(calls.succeeded)
        costs = np.clip([call.costs for call in calls.succeeded], -1e150, 1e150)  # squares fit
        fitted = in_threads(
            lambda player: self._cost(player, points, costs[:, player].copy()),
            range(len(self.noise)),
            heavy=len(points) >= MANY_POINTS,
        )
        noisy = any(c.posterior.noise.max() > c.posterior.resolution**2 for c in fitted)
        if not calls.failed:
            return Model(fitted, noisy, points)
        done = [call for call in calls.all if not call.pending]
        points = calls.points(done)
        failed = np.array([call.error is not None for call in done])
        risky = self._region("failures", points, failed)
        if risky.is_scattered:
            return Model(fitted, noisy, points, risky)
        failing = risky.confirmed(Samples.pooled(points, failed * 1.0))
        return Model(fitted, noisy, points, risky, failing)

    def _cost(self, player: int, points: Array, costs: Array) -> Cost:
        pooled = Samples.pooled(points, costs)
        noise_sd = self.noise[player]
        if noise_sd == 0 and np.sqrt(pooled.scatter.max()) > _ROUNDING * np.ptp(costs):
            noise_sd = None  # repeated points disagree, so the cost is noisy after all
        sides = outliers(points, costs)
        smooth = sides == 0
        prior, posterior = self._costs[player](points[smooth], costs[smooth], noise_sd)
        if smooth.all():
            return Cost(prior, posterior)
        values = np.clip((costs - prior.centre) / prior.scale, -_GREATEST_JUMP, _GREATEST_JUMP)
        values[smooth] = posterior.mean(points[smooth])
        jumps = []
        for side in np.unique(sides[~smooth]):
            region = self._region((player, side), points, sides == side)
            jumps.append((region, float(np.median(values[sides == side]))))
        return Cost(prior, posterior, jumps, Samples.pooled(points, values))

    def _region(self, name: object, points: Array, inside: Array) -> Region:
        return Region(*self._labels[name](points, inside.astype(float), None))
