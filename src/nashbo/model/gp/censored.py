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
_CHAINS = 512
_STEPS = 100  # of each chain
_LEAST_PRECISION = 1e-8  # of a site, which then says nothing


@compiled()
def _sweep(
    mean: Array, covariance: Array, signs: Array, noise: float, taus: Array, nus: Array
) -> None:
    """Make one sweep of expectation propagation over the sites, changing the arrays in place.

    Each site's precision τ and shift ν are set to match the moments of its cavity given its sign.
    The posterior `mean` and `covariance` then take the rank-one update.
    """
    for i in range(len(signs)):
        marginal = covariance[i, i]
        if marginal <= 0 or marginal * taus[i] >= 1:  # rounding has left the site no cavity
            continue
        cavity_variance = 1 / (1 / marginal - taus[i])
        cavity_mean = cavity_variance * (mean[i] / marginal - nus[i])
        sd = math.sqrt(cavity_variance + noise)
        z = signs[i] * cavity_mean / sd
        # The mean φ(z) / Φ(z) and the variance of a standard normal that is cut off below -z.
        if z > -20:
            hazard = math.exp(-z * z / 2) * math.sqrt(2 / math.pi) / math.erfc(-z / math.sqrt(2))
            cut_variance = 1 - hazard * (hazard + z)
        else:  # their asymptotic forms
            hazard = -z - 1 / z
            cut_variance = 1 / z**2
        matched_variance = cavity_variance * (noise + cavity_variance * cut_variance) / sd**2
        matched_mean = cavity_mean + signs[i] * hazard * cavity_variance / sd
        tau = 1 / matched_variance - 1 / cavity_variance
        nu = matched_mean / matched_variance - cavity_mean / cavity_variance
        rise = tau - taus[i]
        column = covariance[i].copy()
        step = (nu - nus[i] - rise * mean[i]) / (1 + rise * marginal)
        for j in range(len(signs)):
            mean[j] += step * column[j]
            for k in range(len(signs)):
                covariance[j, k] -= rise / (1 + rise * marginal) * column[j] * column[k]
        taus[i], nus[i] = tau, nu


class CensoredProcess:
    """The posterior of a Gaussian process h, given its values or its signs at n points.

    Where `signs` is 0, h is known to have the `values`. Elsewhere `signs` has the sign of h + ε,
    for independent normal ε whose variance is `noise`.
    """

    def __init__(
        self, kernel: Kernel, points: Array, values: Array, signs: Array, noise: float = 0.0
    ) -> None:
        self.kernel = kernel
        self.points = points
        self.values = values
        self.signs = signs
        self.noise = noise
        self.nugget = kernel.nugget(points.shape[1])
        is_exact = signs == 0
        prior = kernel.covariance(points, points) + self.nugget * np.eye(len(points))
        # The moments of h at the censored points, given the exact values alone.
        covariance = prior[np.ix_(~is_exact, ~is_exact)]
        centre = np.zeros(len(covariance))
        self.log_value_evidence = 0.0
        if is_exact.any():
            known = Posterior(kernel, points[is_exact], values[is_exact], np.zeros(is_exact.sum()))
            cross = known.cross_covariance(points[~is_exact])
            centre = cross @ known.innovations
            covariance = covariance - cross @ cross.T
            misfit = known.innovations @ known.innovations / 2
            self.log_value_evidence = float(-misfit - np.log(known.factor.diagonal()).sum())
        self._propagate(centre, covariance)

    def _propagate(self, centre: Array, covariance: Array) -> None:
        """Fit the sites by expectation propagation, from these moments at the censored points."""
        signs = self.signs[self.signs != 0]
        self._taus, self._nus = np.zeros(len(signs)), np.zeros(len(signs))
        self._mean, self._covariance = centre, covariance
        for _ in range(_SWEEPS):
            before = self._mean
            _sweep(before.copy(), self._covariance.copy(), signs, self.noise, self._taus, self._nus)
            self._update(centre, covariance)
            if ((self._mean - before) ** 2 <= 1e-4 * self._covariance.diagonal()).all():
                break

    def _update(self, centre: Array, covariance: Array) -> None:
        """Set the moments of h at the censored points, and log P(signs | values), from the sites.

        Starting again from the moments without sites sheds the rounding errors of a sweep.
        """
        self._taus = np.maximum(self._taus, _LEAST_PRECISION)
        roots = self._taus**0.5
        site_means = self._nus / self._taus
        factor = safe_cholesky(np.eye(len(roots)) + covariance * np.outer(roots, roots), 1e-6)
        cross = solve_triangular(factor, roots[:, None] * covariance, lower=True)
        innovations = solve_triangular(factor, roots * (site_means - centre), lower=True)
        self._mean = centre + innovations @ cross
        self._covariance = covariance - cross.T @ cross

        marginals = np.maximum(self._covariance.diagonal(), self.nugget / 100)
        cavity_variances = marginals / np.maximum(1 - marginals * self._taus, 1e-12)
        cavity_means = cavity_variances * (self._mean / marginals - self._nus)
        ratios = 1 + cavity_variances * self._taus
        signs = self.signs[self.signs != 0]
        by_site = log_ndtr(signs * cavity_means / (cavity_variances + self.noise) ** 0.5)
        by_site += (np.log(ratios) + self._taus * (cavity_means - site_means) ** 2 / ratios) / 2
        self.log_sign_evidence = float(
            by_site.sum() - np.log(factor.diagonal()).sum() - innovations @ innovations / 2
        )

    @cached_property
    def gaussian(self) -> Posterior:
        """The Gaussian approximation, in which each sign is replaced by its site, a noisy value."""
        is_censored = self.signs != 0
        values = self.values.copy()
        values[is_censored] = self._nus / self._taus
        noise = np.zeros(len(values))
        noise[is_censored] = 1 / self._taus
        return Posterior(self.kernel, self.points, values, noise)

    def _censored_draws(self) -> Array:
        """Return draws of h at the censored points from its exact posterior: chains × points.

        Each ends a Metropolis chain, whose Crank-Nicolson proposals preserve the Gaussian
        approximation. So a state's weight is the likelihood of the signs over that of the sites.
        """
        rng = np.random.default_rng(len(self.points))
        signs = self.signs[self.signs != 0]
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
            proposals = np.cos(angles) * errors + np.sin(angles) * fresh
            proposed_weights = log_weights(proposals)
            is_accepted = proposed_weights - weights > -rng.exponential(size=_CHAINS)
            errors[is_accepted] = proposals[is_accepted]
            weights[is_accepted] = proposed_weights[is_accepted]
        return self._mean + errors

    @cached_property
    def _given_draws(self) -> tuple[Posterior, Array]:
        """The posterior if h were known at all n points, and each draw's innovations: draws × n."""
        draws = np.tile(self.values, (_CHAINS, 1))
        draws[:, self.signs != 0] = self._censored_draws()
        known = Posterior(self.kernel, self.points, draws.mean(axis=0), np.zeros(len(self.values)))
        return known, known.whitened(draws)

    def mixture(self, points: Array) -> tuple[Array, Array]:
        """Return the means (draws × m) and the common standard deviation (m) of the normals whose
        even mixture is the posterior of h at each of m points."""
        known, innovations = self._given_draws
        sds = np.sqrt(known.variance(points) + known.nugget)
        return innovations @ known.cross_covariance(points).T, sds

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Return joint draws of h at m points from its exact posterior: count × m."""
        known, innovations = self._given_draws
        root = pivoted_root(known.covariance(points), known.nugget)[0]
        means = np.resize(innovations, (count, len(self.points))) @ known.cross_covariance(points).T
        return means + rng.standard_normal((count, root.shape[1])) @ root.T
