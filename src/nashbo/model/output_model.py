"""The model of one cost, or of one learnt constraint."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.game.grid import SAME_POINT, Grid
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.functions import Quadratic, Sum
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.prior import Prior
from nashbo.model.gp.terms.kink import Absolute
from nashbo.model.regions import Region
from nashbo.model.tables import Tables


@dataclass(frozen=True)
class OutputModel:
    """A standardised output: a smooth posterior, plus a step in each jump region."""

    prior: Prior
    posterior: Posterior
    jumps: list[tuple[Region, float]] = field(default_factory=list)
    observed: Dataset | None = None  # where there are jumps: a region must not overrule a call
    is_rough: bool = False  # whether its noise is a fitted nugget that the user did not declare
    view: Callable[[Array], tuple[Array, Array]] | None = None  # `seen_by`, in a game of roles

    def mean(self, points: Array) -> Array:
        return self.with_jumps(points, self.posterior.mean(points))

    def with_jumps(self, points: Array, mean: Array) -> Array:
        """The smooth posterior's mean at these points, to which they are added in place."""
        for region, step in self.jumps:
            mean += step * region.contains(points)
        if self.observed is not None:
            rows, seen = np.nonzero(cdist(points, self.observed.points, "chebyshev") <= SAME_POINT)
            mean[rows] = self.observed.values[seen]
        return mean

    def table(self, grid: Grid) -> Array:
        table = Tables(self.posterior, grid).mean()
        for region, step in self.jumps:
            table[region.table(grid)] += step
        if self.observed is not None:
            profiles, gaps = grid.nearest(self.observed.points)
            table[tuple(profiles[gaps <= SAME_POINT].T)] = self.observed.values[gaps <= SAME_POINT]
        return table

    @cached_property
    def pieces(self) -> tuple[Sum, list[Quadratic]]:
        """The posterior mean without its convex kinks |δ|, and the δ of each."""
        parts = self.posterior.mean.parts
        kinks = {k: p.delta for k, p in enumerate(parts) if isinstance(p, Absolute) and p.sign > 0}
        return Sum(part for k, part in enumerate(parts) if k not in kinks), [*kinks.values()]

    @property
    def is_noisy(self) -> bool:
        """Whether it has noise that more calls would average away."""
        return not self.is_rough and bool(self.posterior.noise.max() > self.posterior.resolution**2)

    @property
    def noise_freedom(self) -> float:
        return self.prior.noise.degrees_of_freedom(len(self.posterior.points))

    @property
    def called(self) -> Array:
        """The points at which it was observed."""
        return (self.observed or self.posterior).points

    def noise(self, points: Array) -> Array:
        """The variance of one more call at each point."""
        return self.prior.noise.at_points(points, self.posterior.mean)

    def next_calls(self, points: Array, replicates: int) -> tuple[Array, Array]:
        """Where calls at these points would observe it, and the variance of their error."""
        seen, crowding = self.view(points) if self.view else (points, points)
        bias = self.prior.dispersion.variance(crowding) if self.prior.dispersion else 0
        return seen, self.noise(seen) / replicates + bias

    def expecting(self, points: Array, replicates: int, seeds: Array) -> "OutputModel":
        """As if calls at these points had returned as predicted."""
        seen, noise = self.next_calls(points, replicates)
        return replace(self, posterior=self.posterior.expecting(seen, noise, seeds))

    def slope(self, point: Array) -> float:
        """Cost units per standardised unit, at this point."""
        scaling = self.prior.scaling
        return (
            scaling.slope(self.posterior.mean(point[None])).item()
            if scaling.knee
            else scaling.scale
        )

    def noise_sd(self, point: Array) -> float:
        """Of one more call at this point, in cost units."""
        return self.noise(point[None]).item() ** 0.5 * self.slope(point)

    def error(self, row: Dataset) -> tuple[float, float]:
        """For a call that this model has not seen, its error and its share, as in `Checks`."""
        posterior, points, noise = self.posterior, row.points, self.noise(row.points)
        if self.prior.dispersion and row.crowding is not None:
            noise += self.prior.dispersion.variance(row.crowding)
        cross, variance = posterior.observation(points, noise, row.seeds)
        jump = self.mean(points) - posterior.mean(points) if self.jumps else 0
        miss = self.prior.scaling.forward(row.values) - cross @ posterior.innovations - jump
        variance += 10 * posterior.nugget  # the mean's own rounding is no miss
        share = np.minimum(posterior.variance(points) / variance, 1)
        return (miss / np.sqrt(variance)).item(), share.item()
