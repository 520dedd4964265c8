"""The variance of one simulator call, as it varies over the box, and what a seed shares of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from nashbo.base.arrays import Array
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.functions import Function, centred
from nashbo.model.gp.kernel import Hyperparameters, Hyperprior, Hyperpriors
from nashbo.model.gp.scaling import Scaling
from nashbo.model.gp.student import FREEDOM


@dataclass(frozen=True)
class KnownNoise:
    """Noise whose standard deviation, in cost units, is given."""

    sd: float
    scaling: Scaling

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {}

    def at(self, logs: Hyperparameters) -> "KnownNoise":
        return self

    def degrees_of_freedom(self, points: int) -> float:
        return 1e6

    def at_points(self, points: Array, mean: Function) -> Array:
        """The variance of one call at each, given the posterior mean."""
        return self.variance(points, mean(points)) if self.sd else np.zeros(len(points))

    def variance(self, points: Array, costs: Array) -> Array:
        return (self.sd / self.scaling.slope(costs)) ** 2

    def of_means(self, data: Dataset) -> Array:
        return self.variance(data.points, data.values) / data.counts


@dataclass(frozen=True)
class FittedNoise:
    """Noise whose log variance is linear in 1, the height of the cost above `lowest`, the distance
    from the centre and each coordinate. With a single coefficient, it is the same everywhere."""

    coefficients: Array
    lowest: float
    averaging: float | None = None  # the mean of m players' costs in a call has m^-averaging of it
    freedom: float = 8  # ν: how many replicates this model is worth, at any one point
    # Errors that share a seed and grew with the observed cost could explain the cost itself away.
    follows_cost: bool = True

    def hyperpriors(self, d: int) -> Hyperpriors:
        widths = [(0.7, 2), (0.5, 3), *[(1.5 / d**0.5, 4)] * d][: len(self.coefficients) - 1]
        slopes = [Hyperprior(0, width, -most, most, False) for width, most in widths]
        priors = {"noise": [Hyperprior(np.log(0.01), 2, -28, 2), *slopes]}
        if self.averaging is not None:
            priors["averaging"] = [Hyperprior(0.7, 0.4, 0, 1.2, False)]
        return priors

    def at(self, logs: Hyperparameters) -> "FittedNoise":
        averaging = logs["averaging"].item() if "averaging" in logs else None
        return replace(self, coefficients=logs["noise"], averaging=averaging)

    def degrees_of_freedom(self, points: int) -> float:
        """Of its size, after a fit to so many points, which its coefficients share."""
        return max(points / len(self.coefficients), FREEDOM)

    def at_points(self, points: Array, mean: Function) -> Array:
        is_even = len(self.coefficients) == 1
        return self.variance(points, np.zeros(len(points)) if is_even else mean(points))

    def features(self, points: Array, costs: Array) -> Array:
        u = centred(points).clip(-1, 1)
        height = np.log(np.maximum(costs - self.lowest, 0) + 0.05) * self.follows_cost
        features = np.column_stack([np.ones(len(u)), height, 3 * (u**2).mean(axis=1) - 1, u])
        return features[:, : len(self.coefficients)]

    def variance(self, points: Array, costs: Array) -> Array:
        """τ²(x) = exp(features(x) · coefficients), for each row of points."""
        return np.exp(self.features(points, costs) @ self.coefficients)

    def of_means(self, data: Dataset) -> Array:
        """(ν τ² + scatter) / (ν + count - 1) / count: the variance of each point's mean.

        Its own scatter is shrunk to the model, because replicates may agree by chance.
        """
        modelled = self.freedom * self.variance(data.points, data.values)
        if self.averaging and data.crowding is not None:
            modelled *= data.crowding[:, 2] ** -self.averaging
        return (modelled + data.scatter) / (self.freedom + data.counts - 1) / data.counts


@dataclass(frozen=True)
class SeedCorrelation:
    """Of the errors of two calls with one seed: share · exp(-(distance / length)^power).

    The power is 1 where a small move flips a few of a seed's events, and 2 where the seed
    shifts the costs smoothly.
    """

    share: float = 0.5
    length: float = 1.0
    power: float = 1.0

    def hyperpriors(self, d: int) -> Hyperpriors:
        odds, length = Hyperprior(3, 2, -5, 14), Hyperprior(-0.5, 1, -5, 5)
        return {"seeds": [odds, length, Hyperprior(1.2, 0.5, 1, 2, False)]}

    def at(self, logs: Hyperparameters) -> "SeedCorrelation":
        odds, length, power = logs["seeds"]
        return SeedCorrelation(expit(odds), np.exp(length), power)

    def __call__(self, distances: Array) -> Array:
        return self.share * np.exp(-((distances / self.length) ** self.power))

    def log_slopes(self, distances: Array) -> Array:
        """Of its log, by the log odds of the share, the log length and the power: 3 × distances."""
        ratios = np.maximum(distances, 1e-300) / self.length
        decay = ratios**self.power
        return np.array(
            [np.full(len(decay), 1 - self.share), self.power * decay, -decay * np.log(ratios)]
        )


class NoiseLikelihood:
    """What the noise adds to the likelihood of these standardised data."""

    def __init__(
        self, data: Dataset, noise: KnownNoise | FittedNoise, correlation: SeedCorrelation | None
    ) -> None:
        self.data, self.correlation = data, correlation
        self._known = noise.variance(data.points, data.values)
        self._features: dict[str, Array] = {}  # of the log variance, for each block that is fitted
        if isinstance(noise, FittedNoise):
            self._features["noise"] = noise.features(data.points, data.values)
            if noise.averaging is not None and data.crowding is not None:
                self._features["averaging"] = -np.log(data.crowding[:, 2:])
        if data.seeds is not None:
            self._pairs = np.argwhere(np.tril(data.seeds[:, None] == data.seeds, -1)).T
            self._distances = np.linalg.norm(np.subtract(*data.points[self._pairs]), axis=1)

    def add_to(
        self, covariance: Array, logs: Hyperparameters
    ) -> tuple[float, Callable[[Array], Hyperparameters]]:
        """Add its n × n covariance in place. Return the log likelihood of the replicates' scatter,
        and a function as `Gram` has, whose gradients include that of the scatter."""
        noise, counts, value = self._known, self.data.counts, 0.0
        if self._features:
            noise = np.exp(np.sum([f @ logs[name] for name, f in self._features.items()], axis=0))
            value = -((counts - 1) * np.log(noise) + self.data.scatter / noise).sum() / 2
        covariance.flat[:: len(noise) + 1] += noise / counts
        if correlation := self.correlation and self.correlation.at(logs):
            shared = correlation(self._distances) * np.sqrt(noise[self._pairs].prod(axis=0))
            covariance[*self._pairs] += shared
            covariance[*self._pairs[::-1]] += shared

        def gradients(weights: Array) -> Hyperparameters:
            blocks, by_log = Hyperparameters(), weights.diagonal() * noise / counts
            if correlation:
                terms = shared * weights[*self._pairs]
                by_log += np.bincount(self._pairs.ravel(), np.tile(terms, 2), len(noise))
                blocks["seeds"] = 2 * correlation.log_slopes(self._distances) @ terms
            for name, features in self._features.items():
                blocks[name] = (by_log + (self.data.scatter / noise - counts + 1) / 2) @ features
            return blocks

        return value, gradients
