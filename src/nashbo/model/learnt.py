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
    """Its values are the model's, in the user's units where g is near 0.

    `exact` has the points and the values of g that calls gave, unless those are noisy.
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
        """Return whether calls at each of m points tell of its outputs' values at this point."""
        return np.ones(len(points), bool)

    def _called(self, points: Array) -> tuple[Array, Array]:
        """The rows at which g is known, and its values there."""
        if self.exact is None:
            return np.empty(0, int), np.empty(0)
        rows, calls = np.nonzero(cdist(points, self.exact[0], "chebyshev") <= _ROUNDING)
        return rows, self.exact[1][calls]

    def values(self, points: Array) -> Array:
        values = self.unit * (self.model.mean(points) - self._level)
        rows, known = self._called(points)
        values[rows] = known
        return values

    def roundings(self, points: Array) -> Array:
        """Where no call gave g, also the mean's own, or a solution on the boundary would lie
        outside it in one evaluation and inside in the next."""
        roundings = np.full(len(points), self.rounding + self._mean_rounding)
        roundings[self._called(points)[0]] = self.rounding
        return roundings

    @cached_property
    def _mean_rounding(self) -> float:
        """Of Σ w_i k(x, x_i), whose terms are large and cancel."""
        posterior = self.model.posterior
        size = posterior.kernel.diagonal(posterior.points).max() * np.linalg.norm(posterior.weights)
        return float(self.unit * np.finfo(float).eps * size)

    def slack(self, point: Array) -> float:
        known = self._called(point[None])[1]
        mean = self.model.prior.scaling.inverse(self.model.mean(point[None]))
        return 0.0 - float(known[0] if len(known) else mean[0])

    def sds(self, points: Array) -> Array:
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
        slack = self.allowance - self.values(points)
        return Student().probability_below(slack, np.maximum(self.sds(points), 1e-30 * self.unit))

    def margin(self, point: Array, probability: float) -> float:
        """How far below 0 the mean must be near this point, for g to be so with that chance."""
        posterior = self.model.posterior
        sd = self.unit * (posterior.variance(point[None]).item() + posterior.nugget) ** 0.5
        return sd * Student().quantile(probability)

    def explained(self, options: Array, candidates: Array, replicates: int) -> Array:
        """The share of the doubt at each option that calls at each candidate would remove."""
        posterior = self.model.posterior
        observed = (
            posterior.variance(candidates) + self.model.noise_variances(candidates) / replicates
        )
        variances = np.outer(
            posterior.variance(options) + posterior.nugget, observed + posterior.nugget
        )
        return np.minimum(posterior.covariance(options, candidates) ** 2 / variances, 1)

    def expecting(self, points: Array, replicates: int, seeds: Array) -> "LearntBoundary":
        """As if calls at these points had returned as predicted."""
        return replace(self, model=self.model.expecting(points, replicates, seeds))

    def _table(self, grid: Grid) -> tuple[Array, Array]:
        """g at each profile, and whether it is known there."""
        values = self.unit * (self.model.table(grid).ravel() - self._level)
        known = np.zeros(grid.size, bool)
        if self.exact is not None:
            profiles, gaps = grid.nearest(self.exact[0])
            flat = grid.flat(profiles[gaps <= _ROUNDING])
            values[flat], known[flat] = self.exact[1][gaps <= _ROUNDING], True
        return values, known

    def table(self, grid: Grid) -> Array:
        """A profile that lies on the boundary stays open until a call there decides."""
        values, known = self._table(grid)
        doubt = self.unit * self.model.posterior.resolution * ~known
        return values <= self.allowance + doubt

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Whether it holds, in joint draws: count × points."""
        posterior = self.model.posterior
        root = pivoted_root(posterior.covariance(points) + posterior.nugget, posterior.nugget / 10)[
            0
        ]
        root[self._called(points)[0]] = 0
        errors = Student().factors(count, rng)[:, None] * rng.standard_normal(
            (count, root.shape[1])
        )
        return self.values(points) + self.unit * errors @ root.T <= self.allowance

    def table_draws(
        self, grid: Grid, count: int, rng: np.random.Generator, exact: Grid | None
    ) -> Array:
        """The same on a grid: count × profiles."""
        values, known = self._table(grid)
        errors = Tables(self.model.posterior, grid).errors(count, rng, exact).reshape(count, -1)
        errors *= Student().factors(count, rng)[:, None] * ~known
        return values + self.unit * errors <= self.allowance
