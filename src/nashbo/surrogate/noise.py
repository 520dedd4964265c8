"""The variance of one simulator call, as it varies over the box."""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.trend import centred

_PRIOR_FREEDOM = 8  # how many replicates the smooth model is worth, at any one point


def noise_features(points: Array, costs: Array, lowest: float) -> Array:
    """What the log variance is linear in: 1, the height of the cost, and the position."""
    u = centred(points)
    height = np.log(np.maximum(costs - lowest, 0) + 0.05)
    return np.column_stack([np.ones(len(u)), height, 3 * (u**2).mean(axis=1) - 1, u])


@dataclass(frozen=True)
class KnownNoise:
    level: float

    def variance(self, points: Array, costs: Array) -> Array:
        return np.full(len(points), self.level)

    def of_means(self, samples: Samples) -> Array:
        return self.level / samples.counts


@dataclass(frozen=True)
class FittedNoise:
    coefficients: Array
    lowest: float

    def variance(self, points: Array, costs: Array) -> Array:
        """τ²(x) = exp(features(x) · coefficients), for each row of points."""
        return np.exp(noise_features(points, costs, self.lowest) @ self.coefficients)

    def of_means(self, samples: Samples) -> Array:
        """(ν τ² + scatter) / (ν + count - 1) / count: the variance of each point's mean.

        Its own scatter is shrunk to the model, because replicates may agree by chance.
        """
        modelled = _PRIOR_FREEDOM * self.variance(samples.points, samples.means)
        return (modelled + samples.scatter) / (_PRIOR_FREEDOM + samples.counts - 1) / samples.counts
