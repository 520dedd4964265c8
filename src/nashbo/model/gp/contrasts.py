"""Linear combinations of a Gaussian process's values, such as differences and averages."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from nashbo.base.arrays import Array
from nashbo.model.gp.linalg import pivoted_root
from nashbo.model.gp.posterior import Posterior


class Contrasts:
    """The k unknowns C_a = Σ_s weights_as Y(points_as), from k × s × d points.

    `combined` is a further linear map of those rows. It comes before the posterior's large terms
    cancel, so that a small difference keeps its digits. `root` is an R with R Rᵀ = cov(C).
    """

    def __init__(
        self,
        posterior: Posterior,
        points: Array,
        weights: Array,
        combined: Callable[[Array], Array] = np.asarray,
    ) -> None:
        self._posterior, self._kernel = posterior, posterior.kernel
        self._combined = combined
        self._flat = points.reshape(-1, points.shape[2])
        self._weights = np.broadcast_to(weights, points.shape[:2])
        self._cross = self.of(posterior.cross_covariance(self._flat))
        prior = sum(self._prior(points[:, s]) * w for s, w in enumerate(self._weights.T))
        covariance = combined(np.transpose(prior)) - self._cross @ self._cross.T
        self.root = pivoted_root(covariance, posterior.nugget / 10)[0]
        self.sds = np.linalg.norm(self.root, axis=1)

    def of(self, rows: Array) -> Array:
        """The same combinations of any rows that go with the points."""
        rows = rows.reshape(*self._weights.shape, *rows.shape[1:])
        return self._combined(np.einsum("ks,ks...->k...", self._weights, rows))

    def _prior(self, points: Array) -> Array:
        return self.of(self._kernel.covariance(self._flat, points))

    def covariance(self, points: Array, cross: Array) -> Array:
        """With Y at m points, whose whitened cross-covariances are given: k × m."""
        return self._prior(points) - self._cross @ cross.T

    def noise_shares(self) -> Array:
        """Of each variance, the share that the noise in the calls causes: aᵀ N a, for the weights a
        that its mean gives the calls, and their noise covariance N. The prior causes the rest."""
        factor = self._posterior.factor
        weights = solve_triangular(factor, self._cross.T, trans=1, lower=True, check_finite=False)
        variances = (weights * (self._posterior.noise_covariance() @ weights)).sum(axis=0)
        return np.clip(variances / np.maximum(self.sds**2, 1e-300), 0, 1)

    def errors(self, count: int, rng: np.random.Generator) -> Array:
        """Gaussian draws of C less its mean, in opposite pairs: count × k."""
        # Single precision is enough: each row is already a difference, on its own scale.
        normals = rng.standard_normal((count // 2, self.root.shape[1]), np.float32)
        return np.vstack([half := normals @ self.root.T.astype(np.float32), -half])
