"""The interface of an error. An observation is the process at a point, plus a list of errors."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.functions import Function
from nashbo.model.gp.kernel import Hyperparameters, Hyperpriors

# From a symmetric n × n matrix W to the gradient of Σ_ab W_ab K_ab by the log hyperparameters.
Gradients = Callable[[Array], Hyperparameters]
# Given the covariance K of n rows and the log hyperparameters, it adds an error's covariance to K
# in place. It returns the log likelihood of whatever else the error explains, such as the scatter
# among replicates, and gradients that include the gradient of that.
ErrorGram = Callable[[Array, Hyperparameters], tuple[float, Gradients]]


class NewRows(NamedTuple):
    """m observations that are yet to be made, with fields as in a `Dataset`.

    Their values are not known, so the posterior `mean` stands in where an error depends on them.
    """

    points: Array
    mean: Function
    replicates: int = 1
    seeds: Array | None = None
    crowding: Array | None = None


class ObservationError(ABC):
    """One source of error in the n rows of a standardised dataset.

    Its covariance is diag(`variances`) + `correlated`. The first part is independent noise.
    """

    @abstractmethod
    def hyperpriors(self, d: int) -> Hyperpriors:
        """Return the priors of the error's log hyperparameters, for points with d coordinates."""

    @abstractmethod
    def at(self, logs: Hyperparameters) -> Self:
        """Return the same error with these log hyperparameters."""

    @abstractmethod
    def gram(self, data: Dataset) -> ErrorGram:
        """Return the error's part in the likelihood of these data, as a function for a fit."""

    def variances(self, data: Dataset) -> Array:
        """Return the variance of the independent noise in each row: n."""
        return np.zeros(len(data))

    def correlated(self, data: Dataset) -> Array | None:
        """Return the error's covariance less the independent noise (n × n), or None if 0."""
        return None

    @abstractmethod
    def new_variances(self, rows: NewRows) -> Array:
        """Return the error's whole variance in each of the new rows: m."""

    def new_covariances(self, rows: NewRows, data: Dataset) -> Array | None:
        """Return the error's covariance of new with old rows (m × n), or None if it is ignored."""
        return None
