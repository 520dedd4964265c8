"""The quantity that calls observe directly: one output of the simulator."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.game.grid import SAME_POINT, Grid
from nashbo.model.gp.contrasts import LinearMap, PosteriorContrasts, Stencil
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.errors import NewRows
from nashbo.model.gp.functions import Function, Sum
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.prior import Prior
from nashbo.model.gp.scaling import Scaling
from nashbo.model.gp.terms.kink import Absolute, Kink
from nashbo.model.quantity import Candidates, Contrasts, Pieces, Quantity
from nashbo.model.regions import Region
from nashbo.model.student import Student
from nashbo.model.tables import Tables
from nashbo.model.widening import Checks, checked_law, shows_jump_at_tie

# Standard deviations. A model of a plateau can miss the first peak by enough to overflow a square.
_GREATEST_ERROR = 1e9


@dataclass(frozen=True, eq=False)
class OutputModel(Quantity):
    """A Gaussian process, plus a step in each region where the output jumps."""

    prior: Prior
    posterior: Posterior
    data: Dataset  # the standardised rows on which the posterior is conditioned
    is_declared_exact: bool = False
    jumps: list[tuple[Region, float]] = field(default_factory=list)
    all_rows: Dataset | None = None  # with jumps, every call, which no region may overrule
    checks: Checks | None = None  # without them, its errors have the default law
    # In a game of roles, from the points of calls to the points and the crowding of their rows.
    seen_by_role: Callable[[Array], tuple[Array, Array]] | None = None

    @property
    def scaling(self) -> Scaling:
        return self.prior.scaling

    def mean(self, points: Array) -> Array:
        return self._add_jumps(points, self.posterior.mean(points))

    def _add_jumps(self, points: Array, mean: Array) -> Array:
        """Add the jumps, in place, to the Gaussian process's mean at these points."""
        for region, step in self.jumps:
            mean += step * region.contains(points)
        if self.all_rows is not None:
            is_same = cdist(points, self.all_rows.points, "chebyshev") <= SAME_POINT
            matched, rows = np.nonzero(is_same)
            mean[matched] = self.all_rows.values[rows]
        return mean

    def table(self, grid: Grid) -> Array:
        """Return the `mean` at every profile, in the grid's shape."""
        table = Tables(self.posterior, grid).mean()
        for region, step in self.jumps:
            table[region.table(grid)] += step
        if self.all_rows is not None:
            profiles, gaps = grid.nearest(self.all_rows.points)
            is_on_grid = gaps <= SAME_POINT
            table[tuple(profiles[is_on_grid].T)] = self.all_rows.values[is_on_grid]
        return table

    @property
    def continuous_mean(self) -> Function:
        return self.posterior.mean

    @cached_property
    def pieces(self) -> Pieces:
        smooth: list[Function] = []
        kinks: list[Function] = []
        for part in self.posterior.mean.parts:
            if isinstance(part, Absolute) and part.sign > 0:
                kinks.append(part.delta)
            else:
                smooth.append(part)
        return Pieces(Sum(smooth), kinks)

    @property
    def has_kinks(self) -> bool:
        return bool(self.posterior.kernel.every(Kink))

    def prediction(self, points: Array) -> tuple[Array, Array]:
        mean, variance = self.posterior.prediction(points)
        return self._add_jumps(points, mean), variance

    def difference_sds(self, starts: Array, ends: Array) -> Array:
        return self.posterior.difference_sds(starts, ends)

    def contrasts(self, stencil: Stencil) -> Contrasts:
        return OutputContrasts(self, stencil)

    def error_law(self, point: Array, near: bool) -> Student:
        if self.checks is None:
            return Student()
        return checked_law(
            self.posterior,
            self.checks,
            point,
            near,
            is_noisy=self.is_noisy,
            shares_seeds=self.data.seeds is not None,
        )

    @property
    def nugget(self) -> float:
        return self.posterior.nugget

    def noise_variances(self, points: Array) -> Array:
        return self.prior.noise.new_variances(NewRows(points, self.posterior.mean))

    @cached_property
    def is_noisy(self) -> bool:
        return not self.is_rough and bool(self.posterior.noise.max() > self.resolution**2)

    @property
    def is_rough(self) -> bool:
        return self.is_declared_exact and self.prior.noise.is_fitted

    @property
    def called(self) -> Array:
        return (self.all_rows or self.data).points

    @property
    def observations(self) -> tuple[Array, Array]:
        return self.data.points, self.data.values

    def nearest_residuals(self, points: Array, count: int) -> Array:
        nearest = cdist(points, self.data.points).argsort(axis=1)[:, :count]
        return np.asarray(self.posterior.leave_one_out_errors()[nearest])

    def from_outputs(self, values: Mapping[Quantity, Array]) -> Array:
        return values[self]

    def residual_freedom(self, point: Array, reach: float) -> float:
        """Return the degrees of freedom that the calls near a point leave for measuring the noise.

        A row of c replicates adds c - h, where the leverage h is the weight that the posterior mean
        there gives to the row's own value. Rows count if no coordinate differs by over `reach`.
        """
        is_near = np.abs(self.data.points - point).max(axis=1) <= reach
        leverages = 1 - self.posterior.noise * self.posterior.precisions()
        return float((self.data.counts - leverages)[is_near].sum())

    def new_rows(self, points: Array, replicates: int, seeds: Array) -> NewRows:
        """Return the rows that calls at these points would add to the data."""
        seen, crowding = self.seen_by_role(points) if self.seen_by_role else (points, None)
        return NewRows(seen, self.posterior.mean, replicates, seeds, crowding)

    def predicted(self, rows: NewRows) -> tuple[Array, Array]:
        """Return V (m × n) and the variance (m) of new rows, as `Posterior.observation` does."""
        return self.posterior.observation(rows.points, *self.prior.new_errors(rows, self.data))

    def expecting(self, points: Array, replicates: int, seeds: Array) -> "OutputModel":
        """Return the model as if calls at these points had returned their predicted values.

        Its mean is the same, and its variance is less.
        """
        rows = self.new_rows(points, replicates, seeds)
        noise = self.prior.noise.new_variances(rows)
        counts = np.full(len(points), replicates)
        scatter = (replicates - 1) * replicates * noise  # as that noise would give on average
        added = Dataset(rows.points, rows.mean(rows.points), counts, scatter, seeds, rows.crowding)
        data = self.data.followed_by(added)
        correlated = self.prior.correlated_errors(data)
        # The mean stays only if the values are predicted by the covariance that is then used.
        old = len(self.data)
        shared = None if correlated is None else correlated[old:, :old]
        cross, _ = self.posterior.observation(rows.points, noise, shared)
        data.values[old:] = cross @ self.posterior.innovations
        noise = np.concatenate([self.posterior.noise, noise])
        posterior = Posterior(self.posterior.kernel, data.points, data.values, noise, correlated)
        return replace(self, posterior=posterior, data=data)

    def check(self, row: Dataset) -> tuple[float, float]:
        """Return the error and the model's share, as `Checks` has them, of one unseen row.

        The row is in the user's units.
        """
        points = row.points
        cross, variance = self.predicted(
            NewRows(points, self.posterior.mean, seeds=row.seeds, crowding=row.crowding)
        )
        jump = self.mean(points) - self.posterior.mean(points) if self.jumps else 0
        miss = self.scaling.forward(row.values) - cross @ self.posterior.innovations - jump
        variance += 10 * self.nugget  # the mean's own rounding is no miss
        share = np.minimum(self.posterior.variance(points) / variance, 1)
        error = np.clip(miss / np.sqrt(variance), -_GREATEST_ERROR, _GREATEST_ERROR)
        return error.item(), share.item()


class OutputContrasts(Contrasts):
    """The errors in linear combinations of one modelled output."""

    def __init__(self, output: OutputModel, stencil: Stencil) -> None:
        self._output = output
        self._gaussian = PosteriorContrasts(output.posterior, stencil)
        super().__init__(self._gaussian.root)

    def draws(self, point: Array, is_near: Array, count: int, rng: np.random.Generator) -> Array:
        output = self._output
        factors = output.error_laws(point).factors(is_near, count, rng).astype(np.float32)
        draws = self.gaussian_draws(count, rng)
        if output.is_noisy and shows_jump_at_tie(output.posterior, point):
            factors *= 2  # at a jump in curvature, noise hides a bias as large as its own error
        elif output.is_noisy:
            # The error that noise causes is in doubt only by its size, however wrong the kernel.
            variances = np.maximum(self.sds**2, 1e-300)
            noise_shares = np.clip(self._gaussian.noise_variances() / variances, 0, 1)
            freedom = output.prior.noise.degrees_of_freedom(len(output.data))
            noise_factors = Student(1.0, freedom).factors(count, rng)[:, None]
            squares = noise_shares * noise_factors**2 + (1 - noise_shares) * factors**2
            factors = np.sqrt(squares, dtype=np.float32)
        return draws * factors

    def variance_removed(self, candidates: Candidates, then: LinearMap = np.asarray) -> Array:
        output = self._output
        if output not in candidates.predictions:
            seeds = np.array([candidates.seed])
            rows = output.new_rows(candidates.points, candidates.replicates, seeds)
            candidates.predictions[output] = rows.points, *output.predicted(rows)
        points, cross, variances = candidates.predictions[output]
        return then(self._gaussian.covariance(points, cross)) ** 2 / variances
