"""The variance of one simulator call, as it varies over the box, and what a seed shares of it."""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.scaling import Scaling
from nashbo.surrogate.trend import centred


def noise_features(points: Array, costs: Array, lowest: float) -> Array:
    """What the log variance is linear in: 1, the height of the cost, and the position."""
    u = centred(points).clip(-1, 1)
    height = np.log(np.maximum(costs - lowest, 0) + 0.05)
    return np.column_stack([np.ones(len(u)), height, 3 * (u**2).mean(axis=1) - 1, u])


@dataclass(frozen=True)
class KnownNoise:
    sd: float  # in cost units
    scaling: Scaling

    def variance(self, points: Array, costs: Array) -> Array:
        return (self.sd / self.scaling.slope(costs)) ** 2

    def of_means(self, samples: Samples) -> Array:
        return self.variance(samples.points, samples.means) / samples.counts


@dataclass(frozen=True)
class FittedNoise:
    coefficients: Array
    lowest: float
    averaging: float = 0.0  # the mean of m players' costs in one call has m^-averaging of it
    freedom: float = 8  # ν: how many replicates this model is worth, at any one point

    def variance(self, points: Array, costs: Array) -> Array:
        """τ²(x) = exp(features(x) · coefficients), for each row of points."""
        features = noise_features(points, costs, self.lowest)
        return np.exp(features[:, : len(self.coefficients)] @ self.coefficients)

    def of_means(self, samples: Samples) -> Array:
        """(ν τ² + scatter) / (ν + count - 1) / count: the variance of each point's mean.

        Its own scatter is shrunk to the model, because replicates may agree by chance.
        """
        modelled = self.freedom * self.variance(samples.points, samples.means)
        if samples.crowding is not None:
            modelled *= samples.crowding[:, 2] ** -self.averaging
        return (modelled + samples.scatter) / (self.freedom + samples.counts - 1) / samples.counts


@dataclass(frozen=True)
class SeedCorrelation:
    """Of the errors of two calls with one seed: share · exp(-(distance / length)^power).

    The power is 1 where a small move flips a few of a seed's events, and 2 where the seed
    shifts the costs smoothly.
    """

    share: float
    length: float
    power: float

    def __call__(self, distances: Array) -> Array:
        return self.share * np.exp(-((distances / self.length) ** self.power))

    def log_slopes(self, distances: Array) -> Array:
        """Of its log, by the log odds of the share, the log length and the power: 3 × distances."""
        ratios = np.maximum(distances, 1e-300) / self.length
        decay = ratios**self.power
        return np.array(
            [np.full(len(decay), 1 - self.share), self.power * decay, -decay * np.log(ratios)]
        )
