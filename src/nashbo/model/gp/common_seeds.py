"""Noise that calls share when the simulator is given the same seed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from nashbo.base.arrays import Array
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.errors import ErrorGram, Gradients, NewRows
from nashbo.model.gp.kernel import Hyperparameters, Hyperprior, Hyperpriors
from nashbo.model.gp.noise import Noise, NoiseAt


@dataclass(frozen=True)
class CommonSeeds(Noise):
    """Another noise, with a correlation between any two calls that have the same seed.

    The correlation is share · exp(-(distance / length)^power). The power is 1 where a small move
    flips a few of a seed's events, and 2 where the seed shifts the costs smoothly.
    """

    noise: Noise
    share: float = 0.5
    length: float = 1.0
    power: float = 1.0

    @property
    def is_fitted(self) -> bool:
        return self.noise.is_fitted

    def degrees_of_freedom(self, rows: int) -> float:
        return self.noise.degrees_of_freedom(rows)

    def of_rows(self, data: Dataset) -> Callable[[Hyperparameters], NoiseAt]:
        return self.noise.of_rows(data)

    def variances(self, data: Dataset) -> Array:
        return self.noise.variances(data)

    def new_variances(self, rows: NewRows) -> Array:
        return self.noise.new_variances(rows)

    def hyperpriors(self, d: int) -> Hyperpriors:
        odds = Hyperprior(3, 2, lowest=-5, highest=14)
        length = Hyperprior(-0.5, 1, lowest=-5, highest=5)
        power = Hyperprior(1.2, 0.5, lowest=1, highest=2, is_heavy_tailed=False)
        return self.noise.hyperpriors(d) | {"seeds": [odds, length, power]}

    def at(self, logs: Hyperparameters) -> "CommonSeeds":
        log_odds, log_length, power = logs["seeds"]
        return CommonSeeds(self.noise.at(logs), expit(log_odds), np.exp(log_length), power)

    def _correlations(self, distances: Array) -> Array:
        return self.share * np.exp(-((distances / self.length) ** self.power))

    def _log_slopes(self, distances: Array) -> Array:
        """Return the derivatives of the log correlation by its hyperparameters: 3 × distances."""
        ratios = np.maximum(distances, 1e-300) / self.length
        decay = ratios**self.power
        by_odds = np.full(len(decay), 1 - self.share)
        return np.array([by_odds, self.power * decay, -decay * np.log(ratios)])

    def _shared(self, rows: Dataset | NewRows, variances: Array, data: Dataset) -> Array:
        """Return the covariance of m rows, which have these variances, with the data: m × n."""
        assert rows.seeds is not None
        sizes = np.outer(variances**0.5, self.variances(data) ** 0.5)
        shared = self._correlations(cdist(rows.points, data.points)) * sizes
        return shared * (rows.seeds[:, None] == data.seeds)

    def correlated(self, data: Dataset) -> Array:
        covariance = self._shared(data, self.variances(data), data)
        np.fill_diagonal(covariance, 0)
        return covariance

    def new_covariances(self, rows: NewRows, data: Dataset) -> Array:
        return self._shared(rows, self.new_variances(rows), data)

    def gram(self, data: Dataset) -> ErrorGram:
        assert data.seeds is not None
        noise_at = self.of_rows(data)
        pairs = np.argwhere(np.tril(data.seeds[:, None] == data.seeds, -1)).T
        first, second = pairs
        distances = np.linalg.norm(data.points[first] - data.points[second], axis=1)

        def add_to(covariance: Array, logs: Hyperparameters) -> tuple[float, Gradients]:
            noise = noise_at(logs)
            fitted = self.at(logs)
            shared = fitted._correlations(distances) * np.sqrt(noise.variances[pairs].prod(axis=0))
            covariance.flat[:: len(data) + 1] += noise.variances / data.counts
            covariance[first, second] += shared
            covariance[second, first] += shared

            def gradients(weights: Array) -> Hyperparameters:
                terms = shared * weights[first, second]
                by_log = weights.diagonal() * noise.variances / data.counts
                by_log += np.bincount(pairs.ravel(), np.tile(terms, 2), len(data))
                by_correlation = 2 * fitted._log_slopes(distances) @ terms
                return noise.gradients(by_log) | {"seeds": by_correlation}

            return noise.log_likelihood, gradients

        return add_to
