"""The posterior of one standardised cost at arbitrary points."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, cho_solve, lapack, solve_triangular
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from nashbo.base.arrays import Array
from nashbo.surrogate import matern
from nashbo.surrogate.kernel import Kernel
from nashbo.surrogate.linalg import safe_cholesky
from nashbo.surrogate.noise import SeedCorrelation
from nashbo.surrogate.trend import Quadratic


class Posterior:
    """A Gaussian process given f = `values` (n) at X = `points` (n × d), with noise τ² (n).

    K = k(X, X) + diag(τ²) = L Lᵀ, where `factor` is L and `weights` is K⁻¹ f.
    """

    def __init__(
        self,
        kernel: Kernel,
        points: Array,
        values: Array,
        noise: Array,
        correlation: SeedCorrelation | None = None,
        seeds: Array | None = None,
        bias: Array | None = None,
    ) -> None:
        self.kernel = kernel
        self.points = points
        self.values = values
        self.noise = noise
        self.correlation = correlation
        self.seeds = seeds  # of each point, if there is a correlation
        self.bias = bias  # the covariance of further errors in the values, as from `Dispersion`
        self.nugget = kernel.nugget
        covariance = kernel(points, points) + self.noise_covariance()
        covariance.flat[:: len(points) + 1] += self.nugget
        self.factor = np.asfortranarray(safe_cholesky(covariance, self.nugget))
        self.weights = self.solve(values)
        self.trend = kernel.trend.combination(points, self.weights)
        self._ties = kernel.ties and kernel.ties.combination(points, self.weights)
        # Each kink's mean, sign · |δ|. A sign of 1 makes a crease, in which a player may stay.
        self.kinks: list[tuple[float, Quadratic]] = []
        for kink in kernel.kinks:
            sides = kink.sides(points)
            delta = kink.trend.combination(points, sides * self.weights)
            self.kinks.append((1.0 if sides @ delta(points) >= 0 else -1.0, delta))

    def misfits(self) -> Array:
        """At each point, by how much the mean misses because it puts the point across a kink."""
        misses = np.zeros(len(self.points))
        for kink, (sign, delta) in zip(self.kernel.kinks, self.kinks, strict=True):
            values = delta(self.points)
            misses += sign * np.abs(values) - kink.sides(self.points) * values
        return misses

    def log_consistency(self) -> float:
        """Σ log Φ(s δ / σ_δ): how probably each point lies on the side assumed for it."""
        total = 0.0
        for kink, (sign, delta) in zip(self.kernel.kinks, self.kinks, strict=True):
            sides, prior = kink.sides(self.points), kink.trend.covariance(self.points, self.points)
            variances = prior.diagonal() - (self.whitened(prior * sides) ** 2).sum(axis=1)
            sds = np.sqrt(np.maximum(variances, 0)) + self.resolution
            total += log_ndtr(sign * sides * delta(self.points) / sds).sum()
        return float(total)

    def precisions(self) -> Array:
        """diag K⁻¹: one over the variance of each value, given all the others."""
        return np.diag(self.solve(np.eye(len(self.points))))

    def _shared_noise(self, points: Array, noise: Array, seeds: Array | None) -> Array:
        assert self.correlation and seeds is not None
        shared = self.correlation(cdist(points, self.points)) * np.outer(
            noise**0.5, self.noise**0.5
        )
        return shared * (seeds[:, None] == self.seeds)

    def noise_covariance(self) -> Array:
        if self.correlation is None:
            covariance = np.diag(self.noise)
        else:
            covariance = self._shared_noise(self.points, self.noise, self.seeds)
            np.fill_diagonal(covariance, self.noise)
        return covariance if self.bias is None else covariance + self.bias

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
        mean = self.trend(points)
        for term in (self.kernel, *self.kernel.further):
            mean += term.variance * (term.correlation(points, self.points) @ self.weights)
        return mean + self.bends(points)

    def bends(self, points: Array) -> Array:
        """The part of the mean that is in the kinks and the ties."""
        mean = self._ties(points) if self._ties else np.zeros(len(points))
        for sign, delta in self.kinks:
            mean += sign * np.abs(delta(points))
        return mean

    @cached_property
    def correlations(self) -> Array:
        """Of the kernel's own Matérn term, among the points."""
        return self.kernel.correlation(self.points, self.points)

    def derivatives(self, point: Array, creases: bool = True) -> tuple[Array, Array]:
        """∇μ (d) and ∇²μ (d × d) at one point, with or without the kinks of sign 1."""
        gradient, hessian = self.trend.derivatives(point)
        for expansion in self._expansions:
            slope, bend = matern.weighted_derivatives(point, *expansion)
            gradient, hessian = gradient + slope, hessian + bend
        if self._ties:
            slope, bend = self._ties.derivatives(point)
            gradient, hessian = gradient + slope, hessian + bend
        for sign, delta in self.kinks:
            if creases or sign < 0:
                side, (slope, bend) = sign * np.sign(delta(point)), delta.derivatives(point)
                gradient, hessian = gradient + side * slope, hessian + side * bend
        return gradient, hessian

    @cached_property
    def _expansions(self) -> list[tuple[Array, Array, Array, Array, matern.Polynomial]]:
        return [
            (
                term.skews,
                term.rates,
                np.ascontiguousarray(matern.stretched(self.points, term.skews, term.rates).T),
                term.variance * self.weights,
                matern.POLYNOMIALS[term.smoothness],
            )
            for term in (self.kernel, *self.kernel.further)
        ]

    @cached_property
    def _inverse_factor(self) -> Array:
        return lapack.dtrtri(self.factor, lower=1)[0]

    def whitened(self, rows: Array) -> Array:
        """rows L⁻ᵀ, for rows that are m × n. They are overwritten."""
        return blas.dtrsm(1.0, self.factor, rows.T, lower=1, overwrite_b=1).T

    def coarsely_whitened(self, rows: Array) -> Array:
        """The same up to three times as fast, but too rough for points that nearly coincide."""
        return blas.dtrmm(1.0, self._inverse_factor, rows.T, lower=1, overwrite_b=1).T

    def explained(self, points: Array) -> Array:
        """V = k(x, X) L⁻ᵀ (m × n): the posterior covariance is the prior's less V Vᵀ."""
        return self.whitened(self.kernel(points, self.points))

    def observation(self, points: Array, noise: Array, seeds: Array | None) -> tuple[Array, Array]:
        """V and the variance of the paper's F(x) = Y(x) + ε, for a call at each point.

        Its mean is V · innovations. A common seed lets earlier calls explain some of ε too.
        """
        cross = self.kernel(points, self.points)
        if self.correlation:
            cross += self._shared_noise(points, noise, seeds)
        explained = self.whitened(cross)
        left = self.kernel.diagonal(points) + noise - np.einsum("an,an->a", explained, explained)
        return explained, np.maximum(left, 0 if self.correlation else noise) + self.nugget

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

    def expecting(self, points: Array, noise: Array, seeds: Array) -> "Posterior":
        """As if these points had returned their predicted values: same mean, less variance."""
        predicted = self.observation(points, noise, seeds)[0] @ self.innovations
        return Posterior(
            self.kernel,
            np.vstack([self.points, points]),
            np.concatenate([self.values, predicted]),
            np.concatenate([self.noise, noise]),
            self.correlation,
            None if self.seeds is None else np.append(self.seeds, seeds),
            None if self.bias is None else np.pad(self.bias, (0, len(points))),
        )
