"""The posterior of a Gaussian process at arbitrary points."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import blas, cho_solve, lapack, solve_triangular

from nashbo.base.arrays import Array
from nashbo.base.linalg import safe_cholesky
from nashbo.model.gp.kernel import Kernel

_ROUNDING_SIZE = 10_000  # points times coordinates, past which rounding outgrows the nugget


class Posterior:
    """A Gaussian process given f = `values` (n) at X = `points` (n × d), with noise τ² (n).

    K = k(X, X) + diag(τ²) = L Lᵀ, where `factor` is L and `weights` is K⁻¹ f. `mean` is the
    function μ(x) = k(x, X) K⁻¹ f, with a part for each term of the kernel.
    """

    def __init__(
        self,
        kernel: Kernel,
        points: Array,
        values: Array,
        noise: Array,
        correlated: Array | None = None,
        gram: Array | None = None,
    ) -> None:
        """`correlated` is the n × n covariance of any further errors. `gram` is k(X, X)."""
        self.kernel = kernel
        self.points = points
        self.values = values
        self.noise = noise
        self.correlated = correlated
        self.nugget = kernel.nugget(points.shape[1]) * max(1, points.size / _ROUNDING_SIZE)
        gram = kernel.covariance(points, points) if gram is None else gram
        covariance = gram + self.noise_covariance()
        covariance.flat[:: len(points) + 1] += self.nugget
        self.factor = np.asfortranarray(safe_cholesky(covariance, self.nugget))
        self.weights = self.solve(values)
        self.mean = kernel.combination(points, self.weights)

    def __getstate__(self) -> dict[str, object]:
        """Return the state to pickle, without `prior_covariance`, which may hold a closure."""
        return {name: part for name, part in vars(self).items() if name != "prior_covariance"}

    @cached_property
    def prior_covariance(self) -> Callable[[Array], Array]:
        """The function x ↦ k(x, X)."""
        return self.kernel.against(self.points)

    def leave_one_out_errors(self) -> Array:
        """Return each of the n values less its prediction from the others: K⁻¹ f / diag(K⁻¹)."""
        return self.weights / self.precisions()

    def precisions(self) -> Array:
        """Return diag K⁻¹, which is one over the variance of each value given all the others."""
        return np.diag(self.solve(np.eye(len(self.points))))

    def noise_covariance(self) -> Array:
        """Return the covariance of all the errors in the values: n × n."""
        covariance = np.diag(self.noise)
        return covariance if self.correlated is None else covariance + self.correlated

    def solve(self, right: Array) -> Array:
        """Return K⁻¹ `right`, where K is the covariance of the n observed values."""
        return cho_solve((self.factor, True), right, check_finite=False)

    @cached_property
    def innovations(self) -> Array:
        """L⁻¹ f: each value's error, in standard deviations, when predicted from earlier values."""
        return solve_triangular(self.factor, self.values, lower=True, check_finite=False)

    @property
    def resolution(self) -> float:
        """The least difference between values that is not lost in the nugget, and so is no tie."""
        return 10 * self.nugget**0.5

    @cached_property
    def _inverse_factor(self) -> Array:
        return lapack.dtrtri(self.factor, lower=1)[0]

    def whitened(self, rows: Array) -> Array:
        """Return rows L⁻ᵀ (m × n), for the Cholesky factor L. The rows may be overwritten."""
        return blas.dtrsm(1.0, self.factor, rows.T, lower=1, overwrite_b=1).T

    def coarsely_whitened(self, rows: Array) -> Array:
        """Return `whitened` rows by a product with the inverse factor, in place of a solve.

        That is up to three times as fast, but too inaccurate for points that nearly coincide.
        """
        return blas.dtrmm(1.0, self._inverse_factor, rows.T, lower=1, overwrite_b=1).T

    def cross_covariance(self, points: Array) -> Array:
        """Return V = k(points, X) L⁻ᵀ (m × n). The posterior covariance is the prior less V Vᵀ."""
        return self.whitened(self.prior_covariance(points))

    def observation(self, points: Array, noise: Array, shared: Array | None) -> tuple[Array, Array]:
        """Return V (m × n) and the variance (m) of a new observation F(x) = Y(x) + ε at each point.

        `noise` is the variance of ε, and `shared` its covariance with the errors in the values, if
        it has any (m × n). The mean of F is V · `innovations`.
        """
        cross = self.prior_covariance(points)
        if shared is not None:
            cross += shared
        cross = self.whitened(cross)
        variances = self.kernel.diagonal(points) + noise - np.einsum("an,an->a", cross, cross)
        return cross, np.maximum(variances, noise if shared is None else 0) + self.nugget

    def prediction(self, points: Array) -> tuple[Array, Array]:
        """Return the posterior mean (m) and variance (m) at m points.

        This mean comes free with the variance, but has more rounding error than `mean`.
        """
        cross = self.cross_covariance(points)
        variances = self.kernel.diagonal(points) - np.einsum("an,an->a", cross, cross)
        return cross @ self.innovations, np.maximum(variances, 0)

    def variance(self, points: Array) -> Array:
        return self.prediction(points)[1]

    def difference_sds(self, a: Array, b: Array) -> Array:
        """Return the posterior standard deviation of Y(a_i) - Y(b_i), for m pairs of points: m."""
        # Only the diagonal of k(a, b) is needed, so small blocks spare most of the matrix.
        blocks = np.array_split(np.arange(len(a)), math.ceil(len(a) / 128))
        shared = np.concatenate([self.kernel.covariance(a[k], b[k]).diagonal() for k in blocks])
        cross = self.whitened(self.prior_covariance(a) - self.prior_covariance(b))
        prior = self.kernel.diagonal(a) + self.kernel.diagonal(b) - 2 * shared
        return np.sqrt(np.maximum(prior - np.einsum("an,an->a", cross, cross), 0))

    def covariance(self, a: Array, b: Array | None = None) -> Array:
        """Return k(a, b) - k(a, X) K⁻¹ k(X, b): rows of a × rows of b. By default, b is a."""
        cross = self.cross_covariance(a)
        if b is None:
            return self.kernel.covariance(a, a) - cross @ cross.T
        return self.kernel.covariance(a, b) - cross @ self.cross_covariance(b).T
