"""A Gaussian process of which some calls show only the sign, perhaps after noise.

Expectation propagation (Rasmussen and Williams, section 3.6) replaces each sign by a Gaussian site,
which gives the evidence and an ordinary posterior. That has tails beyond a known sign, so the
probabilities come from draws of the exact posterior instead.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import log_ndtr

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled
from nashbo.base.linalg import pivoted_root, safe_cholesky
from nashbo.model.gp.kernel import Kernel
from nashbo.model.gp.posterior import Posterior

_SWEEPS = 12
_CHAINS, _STEPS = 512, 100
_LEAST_PRECISION = 1e-8  # of a site, which then says nothing


@compiled()
def _sweep(
    mean: Array, covariance: Array, signs: Array, noise: float, taus: Array, nus: Array
) -> None:
    """Match each site's precision τ and shift ν in turn to its truncated cavity."""
    for i in range(len(signs)):
        own = covariance[i, i]
        if own <= 0 or own * taus[i] >= 1:  # rounding has left it no cavity
            continue
        variance = 1 / (1 / own - taus[i])
        centre = variance * (mean[i] / own - nus[i])
        sd = math.sqrt(variance + noise)
        z = signs[i] * centre / sd
        if z > -20:
            hazard = math.exp(-z * z / 2) * math.sqrt(2 / math.pi) / math.erfc(-z / math.sqrt(2))
            kept = 1 - hazard * (hazard + z)
        else:
            hazard, kept = -z - 1 / z, 1 / z**2
        shrunk = variance * (noise + variance * kept) / sd**2
        tau = 1 / shrunk - 1 / variance
        nu = (centre + signs[i] * hazard * variance / sd) / shrunk - centre / variance
        rise, column = tau - taus[i], covariance[i].copy()
        step = (nu - nus[i] - rise * mean[i]) / (1 + rise * own)
        for j in range(len(signs)):
            mean[j] += step * column[j]
            for k in range(len(signs)):
                covariance[j, k] -= rise / (1 + rise * own) * column[j] * column[k]
        taus[i], nus[i] = tau, nu


class CensoredProcess:
    """h given its `values` at the `points` (n × d) whose `signs` are 0, and elsewhere the sign
    of h + ε, for independent normal ε whose variance is `noise`."""

    def __init__(
        self, kernel: Kernel, points: Array, values: Array, signs: Array, noise: float = 0.0
    ) -> None:
        self.noise, self.nugget = noise, kernel.nugget(points.shape[1])
        self.kernel, self.points, self.values, self.signs = kernel, points, values, signs
        exact, censored = signs == 0, signs != 0
        prior = kernel.covariance(points, points) + self.nugget * np.eye(len(points))
        centre, covariance = np.zeros(censored.sum()), prior[np.ix_(censored, censored)]
        self.log_value_evidence = 0.0
        if exact.any():
            known = Posterior(kernel, points[exact], values[exact], np.zeros(exact.sum()))
            cross = known.cross_covariance(points[censored])
            centre, covariance = cross @ known.innovations, covariance - cross @ cross.T
            misfit = known.innovations @ known.innovations / 2
            self.log_value_evidence = float(-misfit - np.log(known.factor.diagonal()).sum())
        self._taus, self._nus = np.zeros(len(centre)), np.zeros(len(centre))
        self._mean, self._covariance = centre, covariance
        for _ in range(_SWEEPS):
            before = self._mean
            _sweep(
                before.copy(),
                self._covariance.copy(),
                signs[censored],
                noise,
                self._taus,
                self._nus,
            )
            self._update(centre, covariance)
            if ((self._mean - before) ** 2 <= 1e-4 * self._covariance.diagonal()).all():
                break

    def _update(self, centre: Array, covariance: Array) -> None:
        """The moments under the sites, and log P(signs | values), without the sweep's rounding."""
        self._taus = np.maximum(self._taus, _LEAST_PRECISION)
        roots, sites = self._taus**0.5, self._nus / self._taus
        factor = safe_cholesky(np.eye(len(roots)) + covariance * np.outer(roots, roots), 1e-6)
        cross = solve_triangular(factor, roots[:, None] * covariance, lower=True)
        errors = solve_triangular(factor, roots * (sites - centre), lower=True)
        self._mean = centre + errors @ cross
        self._covariance = covariance - cross.T @ cross
        own = np.maximum(self._covariance.diagonal(), self.nugget / 100)
        variances = own / np.maximum(1 - own * self._taus, 1e-12)
        cavities = variances * (self._mean / own - self._nus)
        shares = 1 + variances * self._taus
        each = log_ndtr(self.signs[self.signs != 0] * cavities / (variances + self.noise) ** 0.5)
        each += (np.log(shares) + self._taus * (cavities - sites) ** 2 / shares) / 2
        self.log_sign_evidence = float(
            each.sum() - np.log(factor.diagonal()).sum() - errors @ errors / 2
        )

    @cached_property
    def gaussian(self) -> Posterior:
        """With each sign as a noisy value: its site."""
        values, noise, censored = self.values.copy(), np.zeros(len(self.values)), self.signs != 0
        values[censored], noise[censored] = self._nus / self._taus, 1 / self._taus
        return Posterior(self.kernel, self.points, values, noise)

    def _censored_draws(self) -> Array:
        """By Metropolis chains whose Crank-Nicolson proposals keep the sites' posterior."""
        rng, signs = np.random.default_rng(len(self.points)), self.signs[self.signs != 0]
        root = pivoted_root(self._covariance, self.nugget / 100)[0]

        def log_weights(errors: Array) -> Array:
            agreement = signs * (self._mean + errors)
            if self.noise:
                fit = log_ndtr(agreement / self.noise**0.5).sum(axis=1)
            else:
                fit = -1e4 * (np.minimum(agreement, 0) ** 2).sum(axis=1) / self.nugget
            return errors**2 @ self._taus / 2 + errors @ (self._taus * self._mean - self._nus) + fit

        errors = np.zeros((_CHAINS, len(signs)))
        weights = log_weights(errors)
        for _ in range(_STEPS):
            angles = np.pi / 2 * 0.05 ** rng.random((_CHAINS, 1))
            fresh = rng.standard_normal((_CHAINS, root.shape[1])) @ root.T
            proposed = log_weights(trials := np.cos(angles) * errors + np.sin(angles) * fresh)
            taken = proposed - weights > -rng.exponential(size=_CHAINS)
            errors[taken], weights[taken] = trials[taken], proposed[taken]
        return self._mean + errors

    @cached_property
    def _given_draws(self) -> tuple[Posterior, Array]:
        """The process if h were known at every point, and the innovations of each draw there."""
        draws = np.tile(self.values, (_CHAINS, 1))
        draws[:, self.signs != 0] = self._censored_draws()
        known = Posterior(self.kernel, self.points, draws.mean(axis=0), np.zeros(len(self.values)))
        return known, known.whitened(draws)

    def mixture(self, points: Array) -> tuple[Array, Array]:
        """h at each point is an even mixture of normals: their means (draws × m) and sd (m)."""
        known, innovations = self._given_draws
        sds = np.sqrt(known.variance(points) + known.nugget)
        return innovations @ known.cross_covariance(points).T, sds

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Joint draws of h: count × m."""
        known, innovations = self._given_draws
        root = pivoted_root(known.covariance(points), known.nugget)[0]
        means = np.resize(innovations, (count, len(self.points))) @ known.cross_covariance(points).T
        return means + rng.standard_normal((count, root.shape[1])) @ root.T
