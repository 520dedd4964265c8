"""Linear combinations of a Gaussian process's values, such as differences and averages."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from nashbo.base.arrays import Array
from nashbo.base.linalg import pivoted_root
from nashbo.model.gp.posterior import Posterior

LinearMap = Callable[[Array], Array]  # which acts on the first axis


class Stencil:
    """The map from values Y at k × s points to the k sums Σ_s weights_as Y(points_as).

    `points` is k × s × d, and `weights` broadcasts to k × s. `then` is a further linear map of the
    k sums. `flat` has the points in k s rows, and a stencil acts on any array with such rows.
    """

    def __init__(self, points: Array, weights: Array, then: LinearMap = np.asarray) -> None:
        self.points = points
        self.flat = points.reshape(-1, points.shape[2])
        self.weights = np.broadcast_to(weights, points.shape[:2])
        self.then = then

    def __call__(self, rows: Array) -> Array:
        rows = rows.reshape(*self.weights.shape, *rows.shape[1:])
        return self.then(np.einsum("ks,ks...->k...", self.weights, rows))


class PosteriorContrasts:
    """The k unknowns C that a stencil makes of a posterior. `root` is an R with R Rᵀ = cov(C).

    The stencil is applied before the posterior's large terms cancel, so that a small difference
    keeps its digits.
    """

    def __init__(self, posterior: Posterior, stencil: Stencil) -> None:
        self._posterior = posterior
        self._stencil = stencil
        self._cross = stencil(posterior.cross_covariance(stencil.flat))
        columns = enumerate(stencil.weights.T)
        prior = sum(self._prior(stencil.points[:, s]) * weights for s, weights in columns)
        covariance = stencil.then(np.transpose(prior)) - self._cross @ self._cross.T
        self.root = pivoted_root(covariance, posterior.nugget / 10)[0]

    def _prior(self, points: Array) -> Array:
        """Return the prior covariance of C with the process at m points: k × m."""
        return self._stencil(self._posterior.kernel.covariance(self._stencil.flat, points))

    def covariance(self, points: Array, cross: Array) -> Array:
        """Return the covariance of C with new observations at m points: k × m.

        `cross` is their V, from `Posterior.observation`.
        """
        return self._prior(points) - self._cross @ cross.T

    def noise_variances(self) -> Array:
        """Return the part of each variance that errors in the calls cause: k.

        It is aᵀ N a, where the mean of the contrast gives the calls the weights a, and N is the
        covariance of their errors. The prior causes the rest of the variance.
        """
        factor = self._posterior.factor
        weights = solve_triangular(factor, self._cross.T, trans=1, lower=True, check_finite=False)
        return np.asarray((weights * (self._posterior.noise_covariance() @ weights)).sum(axis=0))
