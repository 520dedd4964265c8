"""A constraint that names an output, and so has a model of its own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.base.linalg import pivoted_root
from nashbo.game.constraints import Constraint
from nashbo.game.feasibility.boundaries import UncertainBoundary
from nashbo.game.grid import Grid
from nashbo.model.output_model import OutputModel
from nashbo.model.student import Student
from nashbo.model.tables import Tables

_ROUNDING = 1e-12  # of a point's coordinates, and of the constraint's spread


@dataclass(eq=False)
class LearntBoundary(UncertainBoundary):
    """A constraint g ≤ 0 whose g is a modelled output.

    The model's standardised values are counted from the level at which g is 0, and multiplied by
    `unit`. So they are in the user's units where g is near 0. `exact` has the points and the values
    of g that calls gave, unless those values are noisy.
    """

    constraint: Constraint
    model: OutputModel
    exact: tuple[Array, Array] | None

    def __post_init__(self) -> None:
        scaling = self.model.prior.scaling
        self._level = float(np.clip(scaling.forward(np.array(0.0)), -1e6, 1e6))
        self.unit = float(scaling.slope(np.array(self._level)))
        self.rounding = _ROUNDING * self.unit
        self.allowance = -self.rounding if self.constraint.is_strict else self.rounding
        self.coordinates = np.arange(self.model.posterior.points.shape[1])

    @property
    def is_noisy(self) -> bool:
        """Whether another call at the same point would give another g."""
        return self.exact is None and not self.model.is_rough

    def is_comparable(self, points: Array, point: Array) -> Array:
        """Return whether a call at each of m points tells of the named outputs at `point`."""
        return np.ones(len(points), bool)

    def _called(self, points: Array) -> tuple[Array, Array]:
        """Return the indices of the points at which an exact call gave g, and the values of g."""
        if self.exact is None:
            return np.empty(0, int), np.empty(0)
        rows, calls = np.nonzero(cdist(points, self.exact[0], "chebyshev") <= _ROUNDING)
        return rows, self.exact[1][calls]

    def values(self, points: Array) -> Array:
        """Return g at m points: as called where an exact call gave it, and else the mean."""
        values = self.unit * (self.model.mean(points) - self._level)
        rows, known = self._called(points)
        values[rows] = known
        return values

    def roundings(self, points: Array) -> Array:
        """Return the rounding error allowed in g at each of m points.

        Where no call gave g, that includes the rounding of the posterior mean. Otherwise a solution
        on the boundary would lie outside it in one evaluation and inside in the next.
        """
        roundings = np.full(len(points), self.rounding + self._mean_rounding)
        roundings[self._called(points)[0]] = self.rounding
        return roundings

    @cached_property
    def _mean_rounding(self) -> float:
        """The rounding error in the mean Σ w_i k(x, x_i), whose terms are large and cancel."""
        posterior = self.model.posterior
        size = posterior.kernel.diagonal(posterior.points).max() * np.linalg.norm(posterior.weights)
        return float(self.unit * np.finfo(float).eps * size)

    def slack(self, point: Array) -> float:
        """Return -g at one point, in the user's units: by how much the constraint is met."""
        known = self._called(point[None])[1]
        mean = self.model.unscaled_mean(point[None])
        return 0.0 - float(known[0] if len(known) else mean[0])

    def sds(self, points: Array) -> Array:
        """Return the standard deviation of g at m points, which is 0 where an exact call gave g."""
        posterior = self.model.posterior
        sds = self.unit * np.sqrt(posterior.variance(points) + posterior.nugget)
        sds[self._called(points)[0]] = 0
        return sds

    def holds(self, points: Array) -> Array:
        return self.values(points) <= self.allowance

    def derivatives(self, points: Array) -> tuple[Array, Array]:
        gradients, hessians = self.model.posterior.mean.derivatives(points)
        return self.unit * gradients, self.unit * hessians

    def probability(self, points: Array) -> Array:
        """Return the probability that the constraint holds at each point, under widened errors."""
        slack = self.allowance - self.values(points)
        return Student().probability_below(slack, np.maximum(self.sds(points), 1e-30 * self.unit))

    def margin(self, point: Array, probability: float) -> float:
        """Return how far below 0 the mean of g must be near a point, for the constraint to hold
        there with this probability."""
        posterior = self.model.posterior
        sd = self.unit * (posterior.variance(point[None]).item() + posterior.nugget) ** 0.5
        return Student().quantile(probability, sd)

    def explained(self, options: Array, candidates: Array, replicates: int) -> Array:
        """Return the share of g's variance at each of k options that calls at each of m candidates
        would remove: k × m. That is the squared correlation of g with the calls' mean."""
        posterior = self.model.posterior
        noise = self.model.noise_variances(candidates) / replicates
        at_candidates = posterior.variance(candidates) + noise + posterior.nugget
        at_options = posterior.variance(options) + posterior.nugget
        covariances = posterior.covariance(options, candidates)
        return np.minimum(covariances**2 / np.outer(at_options, at_candidates), 1)

    def expecting(self, points: Array, replicates: int, seeds: Array) -> "LearntBoundary":
        """Return the boundary as if calls at these points had returned as predicted."""
        return replace(self, model=self.model.expecting(points, replicates, seeds))

    def _table(self, grid: Grid) -> tuple[Array, Array]:
        """Return g at each profile, in flat order, and whether an exact call gave g there."""
        values = self.unit * (self.model.table(grid).ravel() - self._level)
        is_known = np.zeros(grid.size, bool)
        if self.exact is not None:
            points, called_values = self.exact
            profiles, gaps = grid.nearest(points)
            is_on_grid = gaps <= _ROUNDING
            flat = grid.flat(profiles[is_on_grid])
            values[flat] = called_values[is_on_grid]
            is_known[flat] = True
        return values, is_known

    def table(self, grid: Grid) -> Array:
        """Return whether the constraint holds at each profile, in flat order, under the mean.

        A profile that lies on the boundary stays open until a call there decides.
        """
        values, is_known = self._table(grid)
        tolerances = np.where(is_known, 0, self.unit * self.model.posterior.resolution)
        return values <= self.allowance + tolerances

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Return whether the constraint holds at m points, in widened joint draws: count × m."""
        posterior = self.model.posterior
        covariance = posterior.covariance(points) + posterior.nugget
        root = pivoted_root(covariance, posterior.nugget / 10)[0]
        root[self._called(points)[0]] = 0
        factors = Student().factors(count, rng)
        errors = factors[:, None] * rng.standard_normal((count, root.shape[1]))
        return self.values(points) + self.unit * errors @ root.T <= self.allowance

    def table_draws(
        self, grid: Grid, count: int, rng: np.random.Generator, exact: Grid | None
    ) -> Array:
        """Return whether the constraint holds on a grid, in widened joint draws: count × profiles.

        With `exact`, a part of the grid, long lists of actions are interpolated from that part.
        """
        values, is_known = self._table(grid)
        errors = Tables(self.model.posterior, grid).errors(count, rng, exact).reshape(count, -1)
        errors *= Student().factors(count, rng)[:, None] * ~is_known
        return values + self.unit * errors <= self.allowance
