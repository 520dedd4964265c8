"""The posterior of one standardised cost at arbitrary points."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, cho_solve, solve_triangular

from nashbo.base.arrays import Array
from nashbo.surrogate import matern
from nashbo.surrogate.kernel import Kernel
from nashbo.surrogate.linalg import safe_cholesky


class Posterior:
    """A Gaussian process given f = `values` (n) at X = `points` (n × d), with noise τ² (n).

    K = k(X, X) + diag(τ²) = L Lᵀ, where `factor` is L and `weights` is K⁻¹ f.
    """

    def __init__(self, kernel: Kernel, points: Array, values: Array, noise: Array) -> None:
        self.kernel = kernel
        self.points = points
        self.values = values
        self.noise = noise
        self.nugget = kernel.nugget
        covariance = kernel(points, points) + np.diag(noise + self.nugget)
        self.factor = np.asfortranarray(safe_cholesky(covariance, self.nugget))
        self.weights = self.solve(values)
        self.trend = kernel.trend.combination(points, self.weights)

    def solve(self, right: Array) -> Array:
        return cho_solve((self.factor, True), right, check_finite=False)

    @cached_property
    def innovations(self) -> Array:
        """L⁻¹ f: each value's error, in deviations, when predicted from those before it."""
        return solve_triangular(self.factor, self.values, lower=True, check_finite=False)

    @property
    def resolution(self) -> float:
        """Differences in cost below this are lost in the nugget, and count as ties."""
        return 10 * self.nugget**0.5

    def mean(self, points: Array) -> Array:
        """μ(x) = k(x, X) K⁻¹ f, for each row of points (m × d)."""
        correlation = self.kernel.correlation(points, self.points)
        return self.kernel.variance * (correlation @ self.weights) + self.trend(points)

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """∇μ (d) and ∇²μ (d × d) at one point."""
        gradient, hessian = matern.weighted_derivatives(point, *self._expansion)
        slope, bend = self.trend.derivatives(point)
        return gradient + slope, hessian + bend

    @cached_property
    def _expansion(self) -> tuple[Array, Array, Array, Array, matern.Polynomial]:
        kernel = self.kernel
        columns = np.ascontiguousarray(matern.stretched(self.points, kernel.skews, kernel.rates).T)
        polynomial = matern.POLYNOMIALS[kernel.smoothness]
        return kernel.skews, kernel.rates, columns, kernel.variance * self.weights, polynomial

    def explained(self, points: Array) -> Array:
        """V = k(x, X) L⁻ᵀ (m × n): the posterior covariance is the prior's less V Vᵀ."""
        cross = self.kernel(points, self.points)
        return blas.dtrsm(1.0, self.factor, cross.T, lower=1, overwrite_b=1).T

    def variance(self, points: Array) -> Array:
        """σ²(x, x), for each row of points (m × d)."""
        explained = self.explained(points)
        left = self.kernel.diagonal(points) - np.einsum("an,an->a", explained, explained)
        return np.maximum(left, 0)

    def covariance(self, a: Array, b: Array | None = None) -> Array:
        """σ²(a, b) = k(a, b) - k(a, X) K⁻¹ k(X, b): rows of a × rows of b."""
        explained = self.explained(a)
        if b is None:
            return self.kernel(a, a) - explained @ explained.T
        return self.kernel(a, b) - explained @ self.explained(b).T

    def expecting(self, points: Array, noise: Array) -> "Posterior":
        """As if these points had returned their predicted values: same mean, less variance."""
        return Posterior(
            self.kernel,
            np.vstack([self.points, points]),
            np.concatenate([self.values, self.mean(points)]),
            np.concatenate([self.noise, noise]),
        )
