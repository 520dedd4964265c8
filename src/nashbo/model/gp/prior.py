"""The prior of one output: its scale, its kernel and the errors of its observations."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.errors import NewRows, ObservationError
from nashbo.model.gp.kernel import Hyperparameters, Hyperpriors, Kernel
from nashbo.model.gp.kink_fitting import with_settled_kinks
from nashbo.model.gp.noise import Noise
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.scaling import Scaling


def _total(matrices: Iterable[Array | None]) -> Array | None:
    """Return the sum of the matrices that are not None, or None if all are."""
    present = [matrix for matrix in matrices if matrix is not None]
    return np.sum(present, axis=0) if present else None


@dataclass(frozen=True)
class Prior:
    """An output is standardised by `scaling`. It is then a Gaussian process with this `kernel`,
    which calls observe with the sum of the `errors`. Exactly one of those is a `Noise`."""

    scaling: Scaling
    kernel: Kernel
    errors: tuple[ObservationError, ...]

    @property
    def noise(self) -> Noise:
        return next(error for error in self.errors if isinstance(error, Noise))

    def hyperpriors(self, d: int) -> Hyperpriors:
        priors = self.kernel.hyperpriors(d)
        for error in self.errors:
            priors |= error.hyperpriors(d)
        return priors

    def at(self, logs: Hyperparameters, d: int) -> "Prior":
        """Return the same prior with these log hyperparameters, for points with d coordinates."""
        errors = tuple(error.at(logs) for error in self.errors)
        return Prior(self.scaling, self.kernel.at(logs, d), errors)

    def correlated_errors(self, data: Dataset) -> Array | None:
        """Return the errors' covariance in standardised data, less the independent noise: n × n."""
        return _total(error.correlated(data) for error in self.errors)

    def new_errors(self, rows: NewRows, data: Dataset) -> tuple[Array, Array | None]:
        """Return the variance of the errors in new rows (m), and their covariance with the errors
        in the standardised data (m × n), or None if they share nothing."""
        variances = np.sum([error.new_variances(rows) for error in self.errors], axis=0)
        return variances, _total(error.new_covariances(rows, data) for error in self.errors)

    def conditioned(self, data: Dataset, gram: Array | None = None) -> Posterior:
        """Return the posterior given data in the user's units, with each kink left where it is.

        `gram` is the kernel's covariance among the data's points, if that is known.
        """
        data = data.standardised(self.scaling)
        noise = np.sum([error.variances(data) for error in self.errors], axis=0)
        correlated = self.correlated_errors(data)
        return Posterior(self.kernel, data.points, data.values, noise, correlated, gram)

    def posterior(self, data: Dataset, gram: Array | None = None) -> Posterior:
        """Return the `conditioned` posterior, with each kink moved to where the data put it."""
        return with_settled_kinks(self.conditioned(data, gram))
