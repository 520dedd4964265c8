"""The variance of one simulator call, as it varies over the box."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.game.grid import SAME_POINT
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.errors import ErrorGram, Gradients, NewRows, ObservationError
from nashbo.model.gp.functions import centred
from nashbo.model.gp.kernel import Hyperparameters, Hyperprior, Hyperpriors
from nashbo.model.gp.scaling import Scaling
from nashbo.model.student import FREEDOM


class NoiseAt(NamedTuple):
    """The noise in n rows of data, at one value of the hyperparameters."""

    variances: Array  # τ², of a single call in each row
    log_likelihood: float  # of the scatter among replicates
    # From the other gradients by each log τ² (n) to all the gradients by the hyperparameters.
    gradients: Callable[[Array], Hyperparameters]


class Noise(ObservationError):
    """An error that differs from call to call, so that replicates average it away."""

    @property
    @abstractmethod
    def is_fitted(self) -> bool:
        """Whether the size of the noise is learnt from the calls."""

    @abstractmethod
    def degrees_of_freedom(self, rows: int) -> float:
        """Return the degrees of freedom with which so many rows determine the noise's size."""

    @abstractmethod
    def of_rows(self, data: Dataset) -> Callable[[Hyperparameters], NoiseAt]:
        """Return the noise in these rows, as a function of the log hyperparameters."""

    def gram(self, data: Dataset) -> ErrorGram:
        noise_at = self.of_rows(data)

        def add_to(covariance: Array, logs: Hyperparameters) -> tuple[float, Gradients]:
            noise = noise_at(logs)
            covariance.flat[:: len(data) + 1] += noise.variances / data.counts

            def gradients(weights: Array) -> Hyperparameters:
                return noise.gradients(weights.diagonal() * noise.variances / data.counts)

            return noise.log_likelihood, gradients

        return add_to


@dataclass(frozen=True)
class KnownNoise(Noise):
    """Noise whose standard deviation is given, in the user's units."""

    sd: float
    scaling: Scaling

    @property
    def is_fitted(self) -> bool:
        return False

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {}

    def at(self, logs: Hyperparameters) -> "KnownNoise":
        return self

    def degrees_of_freedom(self, rows: int) -> float:
        return 1e6

    def _of_one_call(self, values: Array) -> Array:
        """Return the standardised noise variance of one call, at these standardised values."""
        return (self.sd / self.scaling.slope(values)) ** 2

    def of_rows(self, data: Dataset) -> Callable[[Hyperparameters], NoiseAt]:
        noise = NoiseAt(self._of_one_call(data.values), 0.0, lambda _: {})
        return lambda _: noise

    def variances(self, data: Dataset) -> Array:
        return self._of_one_call(data.values) / data.counts

    def new_variances(self, rows: NewRows) -> Array:
        if not self.sd:
            return np.zeros(len(rows.points))
        return self._of_one_call(rows.mean(rows.points)) / rows.replicates


class NoiseMap(NamedTuple):
    """Features by which noise can be quiet or loud in any region that has many calls.

    One is the log squared distance from the `focus`, where the latest calls gather. The others are
    Gaussian bumps at some of the calls (`centres`), each wide enough to cover a dozen more.
    """

    focus: Array
    centres: Array
    radii: Array

    @classmethod
    def of(cls, points: Array) -> "NoiseMap":
        """Return the features for n calls. Further calls add bumps, and move none."""
        n = len(points)
        k = np.arange(n)
        rows = 2 + 4 * k + k**2 // 6  # ever sparser, so that a long run has a few dozen
        centres = points[rows[rows < n]]
        gaps = np.sort(cdist(centres, points), axis=1)
        radii = 1.3 * gaps[:, min(8 + n // 30, n - 1)] + SAME_POINT
        return cls(np.median(points[n // 2 :], axis=0), centres, radii)

    def remoteness(self, points: Array) -> Array:
        """Return the log of each point's mean squared distance from the focus, in units of 0.2².

        It levels off within 0.02 of the focus.
        """
        return np.log(((points - self.focus) ** 2).mean(axis=1) / 0.2**2 + 0.01)

    def bumps(self, points: Array) -> Array:
        """Return the height of each bump at m points: m × bumps."""
        return np.exp(-cdist(points, self.centres, "sqeuclidean") / self.radii**2)


@dataclass(frozen=True)
class FittedNoise(Noise):
    """Noise whose variance is τ²(x) = exp(features(x) · `coefficients`).

    The features are 1, the log height of the output above `lowest`, the squared distance from the
    centre of the box, and each coordinate. With a single coefficient, τ² is the same everywhere.
    A `map` measures the distance from its focus instead, and its bumps have the last coefficients.
    """

    coefficients: Array
    lowest: float
    averaging: float | None = None  # the mean of m players' costs has the variance τ² / m^averaging
    freedom: float = 8  # ν: how many replicates this model is worth, at any one point
    # Errors that share a seed and grew with the observed cost could explain the cost itself away.
    follows_cost: bool = True
    map: NoiseMap | None = None

    @property
    def _bumps(self) -> int:
        return len(self.map.centres) if self.map else 0

    @property
    def is_fitted(self) -> bool:
        return True

    def hyperpriors(self, d: int) -> Hyperpriors:
        coefficients = [
            Hyperprior(np.log(0.01), 2, lowest=-28, highest=2),
            Hyperprior(0, 0.7, lowest=-2, highest=2, is_heavy_tailed=False),
            Hyperprior(0, 0.5, lowest=-3, highest=3, is_heavy_tailed=False),
            *[Hyperprior(0, 1.5 / d**0.5, lowest=-4, highest=4, is_heavy_tailed=False)] * d,
            *[Hyperprior(0, 1, lowest=-6, highest=6)] * self._bumps,
        ]
        priors = {"noise": coefficients[: len(self.coefficients)]}
        if self.averaging is not None:
            priors["averaging"] = [Hyperprior(0.7, 0.4, 0, 1.2, is_heavy_tailed=False)]
        return priors

    def at(self, logs: Hyperparameters) -> "FittedNoise":
        averaging = logs["averaging"].item() if "averaging" in logs else None
        return replace(self, coefficients=logs["noise"], averaging=averaging)

    def degrees_of_freedom(self, rows: int) -> float:
        return max(rows / (len(self.coefficients) - self._bumps), FREEDOM)

    def _features(self, points: Array, values: Array) -> Array:
        """Return the features on which log τ² is linear, at m points with these values."""
        u = centred(points).clip(-1, 1)
        height = np.zeros(len(u))
        if self.follows_cost:
            height = np.log(np.maximum(values - self.lowest, 0) + 0.05)
        features = np.column_stack([np.ones(len(u)), height, 3 * (u**2).mean(axis=1) - 1, u])
        if self.map:
            features[:, 2] = self.map.remoteness(points)
            features = np.hstack([features, self.map.bumps(points)])
        return features[:, : len(self.coefficients)]

    def of_one_call(self, points: Array, values: Array) -> Array:
        """Return τ² at m points, where the standardised output has these values: m."""
        return np.exp(self._features(points, values) @ self.coefficients)

    def of_rows(self, data: Dataset) -> Callable[[Hyperparameters], NoiseAt]:
        blocks = {"noise": self._features(data.points, data.values)}
        if self.averaging is not None and data.crowding is not None:
            blocks["averaging"] = -np.log(data.crowding[:, 2:])

        def noise_at(logs: Hyperparameters) -> NoiseAt:
            terms = [features @ logs[name] for name, features in blocks.items()]
            variances = np.exp(np.sum(terms, axis=0))
            misfits = (data.counts - 1) * np.log(variances) + data.scatter / variances

            def gradients(by_log: Array) -> Hyperparameters:
                by_log = by_log + (data.scatter / variances - data.counts + 1) / 2
                return {name: by_log @ features for name, features in blocks.items()}

            return NoiseAt(variances, -misfits.sum() / 2, gradients)

        return noise_at

    def variances(self, data: Dataset) -> Array:
        """Return (ν τ² + scatter) / (ν + count - 1) / count, the variance of each row's mean.

        A row's own scatter is shrunk toward the model, because replicates may agree by chance.
        """
        modelled = self.freedom * self.of_one_call(data.points, data.values)
        if self.averaging and data.crowding is not None:
            modelled *= data.crowding[:, 2] ** -self.averaging
        return (modelled + data.scatter) / (self.freedom + data.counts - 1) / data.counts

    def new_variances(self, rows: NewRows) -> Array:
        is_even = len(self.coefficients) == 1
        values = np.zeros(len(rows.points)) if is_even else rows.mean(rows.points)
        return self.of_one_call(rows.points, values) / rows.replicates
