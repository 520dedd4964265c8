"""Where the kinks of a function lie: finding a new one, and moving those that a kernel has."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from nashbo.base.arrays import Array
from nashbo.model.gp.functions import Quadratic, centred
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.terms.kink import Absolute, Kink

_REASSIGNMENTS = 4  # of the calls to the sides of the kinks; one nearly always settles them
_STARTS = 32
_STEPS = 4
_FEWEST = 3  # calls on each side: fewer are as well explained as outliers


def _kinks(posterior: Posterior) -> list[tuple[Kink, Absolute]]:
    pairs = zip(posterior.kernel.terms, posterior.mean.parts, strict=True)
    return [(k, part) for k, part in pairs if isinstance(k, Kink) and isinstance(part, Absolute)]


def with_settled_kinks(posterior: Posterior) -> Posterior:
    """Each kink moves to where the calls put it, until none of them changes sides."""
    for step in range(_REASSIGNMENTS if _kinks(posterior) else 0):
        p, kinks = posterior, _kinks(posterior)
        x = p.points
        misfits = sum(part(x) - kink.sides(x) * part.delta(x) for kink, part in kinks)
        moved = (replace(kink, surface=part.delta * part.sign) for kink, part in kinks)
        terms = tuple(next(moved) if isinstance(term, Kink) else term for term in p.kernel.terms)
        kernel = replace(p.kernel, terms=terms)
        if not np.any(misfits):
            posterior.kernel = kernel  # the same at the calls, so the factor stands
            break
        # A call on the kink itself fits neither side, and would change for ever.
        noise = p.noise + (step > 0) * misfits**2
        posterior = Posterior(kernel, p.points, p.values, noise, p.correlated)
    return posterior


def log_consistency(posterior: Posterior) -> float:
    """Σ log Φ(s δ / σ_δ): how probably each point lies on the side of each kink assumed for it."""
    total, points = 0.0, posterior.points
    for kink, part in _kinks(posterior):
        sides, prior = kink.sides(points), kink.trend.covariance(points, points)
        variances = prior.diagonal() - (posterior.whitened(prior * sides) ** 2).sum(axis=1)
        sds = np.sqrt(np.maximum(variances, 0)) + posterior.resolution
        total += log_ndtr(part.sign * sides * part.delta(points) / sds).sum()
    return float(total)


def _starting_planes(basis: Array, own: range) -> Array:
    """Through pairs of calls, the later ones most; along the player's axes, and at random."""
    rng, (n, width) = np.random.default_rng(0), basis.shape
    normals = rng.standard_normal((_STARTS, width - 1))
    axes = np.eye(width - 1)[own.start : own.stop]
    if len(axes):
        normals[::3] = np.resize(axes, normals[::3].shape)
    through = basis[(n * rng.random((2, _STARTS)) ** 0.5).astype(int), 1:].mean(axis=0)
    return np.column_stack([-(normals * through).sum(axis=1), normals])


def likeliest_kink(posterior: Posterior, own: range) -> tuple[float, Quadratic]:
    """The log likelihood with one more kink, the variance being profiled out, and its plane.

    This is Breiman's hinge-finding iteration. For sides s, the term s(x) β · (1, x) is a regression
    on the whitened residuals r. Its gain is
    -n/2 log(1 - explained / |r|²) - 1/2 log det, and the sign of β · (1, x) gives the next sides.
    """
    residuals, (n, d) = posterior.innovations, posterior.points.shape
    basis = np.column_stack([np.ones(n), centred(posterior.points)])
    planes, best = _starting_planes(basis, own), (-np.inf, np.zeros(d + 1))
    for _ in range(_STEPS):
        sides = np.where(planes @ basis.T < 0, -1.0, 1.0)
        columns = (sides[:, None] * basis.T).reshape(-1, n)
        design = posterior.whitened(columns).reshape(len(planes), d + 1, n)
        precision = design @ design.swapaxes(1, 2)
        precision += np.eye(d + 1) * (1 + 1e-14 * precision.max())
        moments = design @ residuals
        planes = np.linalg.solve(precision, moments[..., None])[..., 0]
        left = 1 - (planes * moments).sum(axis=1) / (residuals @ residuals)
        gains = -n / 2 * np.log(np.maximum(left, 1e-12)) - np.linalg.slogdet(precision)[1] / 2
        # A jump would fit as well, so count only how far the plane's own sides agree.
        agreeing = np.abs((np.sign(planes @ basis.T) * sides).sum(axis=1)) >= n - 2 - n // 10
        gains[~agreeing | (np.abs(sides.sum(axis=1)) > n - 2 * _FEWEST)] = -np.inf
        if gains.max() > best[0]:
            best = float(gains.max()), planes[gains.argmax()]
    return log_likelihood(posterior) + best[0], Quadratic(best[1][0], best[1][1:], np.zeros((d, d)))


def log_likelihood(posterior: Posterior) -> float:
    residuals = posterior.innovations
    return (
        -len(residuals) / 2 * np.log(np.mean(residuals**2))
        - np.log(posterior.factor.diagonal()).sum()
    )
