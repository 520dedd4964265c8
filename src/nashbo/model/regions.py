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
_BOUNDARY = 0.55  # remoteness from failures at which safety starts to rise: just past midway
_GAP = 12.0  # times the range of the other costs: more than steep but smooth costs show
_SEPARATE = 0.15  # of the box: nearer calls belong to one cluster
_INSIDE = 0.6  # a little over a half, so that a doubtful move stays open
_SCATTERED = 0.4  # the share of the labels' variance past which they are put down to chance


def outliers(points: Array, costs: Array, own_coordinates: range | None = None) -> Array:
    """Return +1 or -1 for each cost that a wide gap cuts off above or below the bulk, and else 0.

    The bulk starts as the tightest half of the costs at well-separated points, since calls that
    cluster would make it too narrow. It grows by taking in any cost within `_GAP` times its range.
    It must hold most calls, and moves of the player's, since rivals' moves may change nothing.
    """
    sides = np.zeros(len(costs), dtype=int)
    separated = np.sort(costs[apart(points, _SEPARATE, 60)])
    if len(separated) < 4:
        return sides
    half = len(separated) // 2
    start = int(np.argmin(separated[half:] - separated[:-half]))
    low, high = separated[start], separated[start + half]
    while True:
        reach = _GAP * (high - low)
        in_bulk = (costs >= low - reach) & (costs <= high + reach)
        bulk = costs[in_bulk]
        if (bulk.min(), bulk.max()) == (low, high):
            break
        low, high = bulk.min(), bulk.max()
    if own_coordinates and np.ptp(points[in_bulk][:, own_coordinates], axis=0).max() <= _SEPARATE:
        return sides
    if high > low and 2 * len(bulk) > len(costs):
        sides[costs > high] = 1
        sides[costs < low] = -1
    return sides


@dataclass(frozen=True)
class Region:
    """The points at which a regression of 0/1 labels predicts a 1."""

    prior: Prior
    posterior: Posterior

    def probability(self, points: Array) -> Array:
        """Return the regression's mean at each point, clipped to serve as a probability."""
        return np.clip(self.prior.scaling.inverse(self.posterior.mean(points)), 0, 1)

    def contains(self, points: Array) -> Array:
        return self.probability(points) > _INSIDE

    @property
    def is_scattered(self) -> bool:
        """Whether the fit puts much of the labels' variance down to chance."""
        return bool(self.posterior.noise.max() > _SCATTERED)

    def confirmed(self, data: Dataset) -> "Region":
        """Return the region without the lone 1s that the other labels would not have predicted.

        `data` has the pooled labels on which the region is conditioned.
        """
        posterior = self.posterior
        left_out = posterior.values - posterior.leave_one_out_errors()
        expected = self.prior.scaling.inverse(left_out)
        is_credible = (data.values < 1) | (data.counts > 1) | (expected > _INSIDE / 2)
        return Region(self.prior, self.prior.posterior(data[is_credible]))

    def table(self, grid: Grid) -> Array:
        """Return whether the region contains each profile, in the grid's shape."""
        return self.prior.scaling.inverse(Tables(self.posterior, grid).mean()) > _INSIDE


class FailureModel(Failures):
    """Where the simulator fails, from a regression of the pooled `labels`: 1 for a failed call.

    Failures that are scattered by chance make no region.
    """

    has_any = True

    def __init__(self, regression: Region, labels: Dataset) -> None:
        self._regression = regression
        self.has_region = not regression.is_scattered
        self._region = regression.confirmed(labels) if self.has_region else None

    def contains(self, points: Array) -> Array:
        return self._region.contains(points) if self._region else super().contains(points)

    def table(self, grid: Grid) -> Array:
        return self._region.table(grid).ravel() if self._region else super().table(grid)

    def safety(self, points: Array) -> Array:
        """Return the factor, from 0 to 1, by which the risk of failure discounts each point."""
        if not self._region:
            return np.maximum(1 - self._regression.probability(points), _LEAST_SAFETY)
        # Far from all calls the regression reverts to the average, so the neighbours count too.
        clearance = np.clip(5 * (self.remoteness(points) - _BOUNDARY), 0.15, 1)
        return np.maximum(1 - 2 * self._regression.probability(points), 0) * clearance

    def remoteness(self, points: Array) -> Array:
        """Return f / (f + s) at each point, for its distances f and s from the nearest failure and
        the nearest success."""
        posterior = self._regression.posterior
        has_failed = self._regression.prior.scaling.inverse(posterior.values) > _INSIDE
        distances = cdist(points, posterior.points)
        to_failure = distances[:, has_failed].min(axis=1, initial=1e9)
        to_success = distances[:, ~has_failed].min(axis=1, initial=1e9)
        return to_failure / (to_failure + to_success)
