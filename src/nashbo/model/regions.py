"""Regions where the simulator fails or a cost jumps, which a smooth model cannot hold."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array, apart
from nashbo.game.feasibility.feasible_set import Failures
from nashbo.game.grid import Grid
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.prior import Prior
from nashbo.model.tables import Tables

_LEAST_SAFETY = 0.3  # where failures are scattered, they must not keep calls away
_BOUNDARY = 0.55  # remoteness from failures at which worth starts to rise: just past midway
_GAP = 12.0  # times the range of the other costs: more than steep but smooth costs show
_SEPARATE = 0.15  # of the box: nearer calls belong to one cluster
_INSIDE = 0.6  # a little over a half, so that a doubtful move stays open
_SCATTERED = 0.4  # the share of the labels' variance past which they are put down to chance


def outliers(points: Array, costs: Array, own: range | None = None) -> Array:
    """+1 or -1 for each cost that a wide gap cuts off, above or below the rest, and else 0.

    The rest starts as the tightest half of the costs at well-separated points, since calls that
    cluster would make it too narrow. It grows by taking in any cost within 12 times its range.
    It must reach across the player's `own` coordinates, since rivals' moves may change nothing.
    """
    sides = np.zeros(len(costs), dtype=int)
    first = np.sort(costs[apart(points, _SEPARATE, 60)])
    if len(first) < 4:
        return sides
    half = len(first) // 2
    start = int(np.argmin(first[half:] - first[:-half]))
    low, high = first[start], first[start + half]
    while True:
        reach = _GAP * (high - low)
        near = costs[(costs >= low - reach) & (costs <= high + reach)]
        if (near.min(), near.max()) == (low, high):
            break
        low, high = near.min(), near.max()
    rest = points[(costs >= low) & (costs <= high)]
    has_own_moves = not own or np.ptp(rest[:, own], axis=0).max() > _SEPARATE
    if high > low and has_own_moves and 2 * len(near) > len(costs):
        sides[costs > high], sides[costs < low] = 1, -1
    return sides


@dataclass(frozen=True)
class Region:
    """Where a regression of 0/1 labels predicts a 1. Scattered labels make no region."""

    prior: Prior
    posterior: Posterior

    def probability(self, points: Array) -> Array:
        return np.clip(self.prior.scaling.inverse(self.posterior.mean(points)), 0, 1)

    def contains(self, points: Array) -> Array:
        return self.probability(points) > _INSIDE

    @property
    def is_scattered(self) -> bool:
        """Whether the fit puts much of the labels' variance down to chance."""
        return bool(self.posterior.noise.max() > _SCATTERED)

    def confirmed(self, data: Dataset) -> "Region":
        """The region without its lone 1s, which the other labels would not have predicted."""
        posterior = self.posterior
        left_out = posterior.values - posterior.leave_one_out_errors()
        expected = self.prior.scaling.inverse(left_out)
        kept = (data.values < 1) | (data.counts > 1) | (expected > _INSIDE / 2)
        return Region(self.prior, self.prior.posterior(data[kept]))

    def table(self, grid: Grid) -> Array:
        return self.prior.scaling.inverse(Tables(self.posterior, grid).mean()) > _INSIDE


class FailureModel(Failures):
    """From a regression of whether each call failed, and those labels, pooled."""

    has_any = True

    def __init__(self, regression: Region, labels: Dataset) -> None:
        self._regression, self.has_region = regression, not regression.is_scattered
        self._region = regression.confirmed(labels) if self.has_region else None

    def contains(self, points: Array) -> Array:
        return self._region.contains(points) if self._region else super().contains(points)

    def table(self, grid: Grid) -> Array:
        return self._region.table(grid).ravel() if self._region else super().table(grid)

    def safety(self, points: Array) -> Array:
        if not self._region:
            return np.maximum(1 - self._regression.probability(points), _LEAST_SAFETY)
        # Far from all calls the regression reverts to the average, so the neighbours count too.
        clearance = np.clip(5 * (self.remoteness(points) - _BOUNDARY), 0.15, 1)
        return np.maximum(1 - 2 * self._regression.probability(points), 0) * clearance

    def remoteness(self, points: Array) -> Array:
        posterior = self._regression.posterior
        failed = self._regression.prior.scaling.inverse(posterior.values) > _INSIDE
        distances = cdist(points, posterior.points)
        to_failure, to_success = (
            distances[:, s].min(axis=1, initial=1e9) for s in (failed, ~failed)
        )
        return to_failure / (to_failure + to_success)
