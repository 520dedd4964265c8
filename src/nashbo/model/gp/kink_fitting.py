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
_FEWEST_ON_A_SIDE = 3  # calls: fewer are as well explained as outliers


def _kinks(posterior: Posterior) -> list[tuple[Kink, Absolute]]:
    """Return each kink term of the kernel, with its part ±|δ| of the posterior mean."""
    pairs = zip(posterior.kernel.terms, posterior.mean.parts, strict=True)
    return [(k, part) for k, part in pairs if isinstance(k, Kink) and isinstance(part, Absolute)]


def with_settled_kinks(posterior: Posterior) -> Posterior:
    """Return the posterior with each kink moved to where its fitted δ is 0.

    A move may put calls on the other side of a kink, which changes δ. So the step is repeated, a
    few times at most, until no call changes sides. The given posterior's kernel may be replaced.
    """
    if not _kinks(posterior):
        return posterior
    points = posterior.points
    for step in range(_REASSIGNMENTS):
        kinks = _kinks(posterior)
        misfits = sum(
            part(points) - kink.sides(points) * part.delta(points) for kink, part in kinks
        )
        moved = (replace(kink, surface=part.delta * part.sign) for kink, part in kinks)
        terms = [next(moved) if isinstance(term, Kink) else term for term in posterior.kernel.terms]
        kernel = replace(posterior.kernel, terms=tuple(terms))
        if not np.any(misfits):
            posterior.kernel = kernel  # the same at the calls, so the factor stands
            break
        noise = posterior.noise
        if step > 0:  # a call on the kink itself fits neither side, and would change for ever
            noise = noise + misfits**2
        posterior = Posterior(kernel, points, posterior.values, noise, posterior.correlated)
    return posterior


def log_consistency(posterior: Posterior) -> float:
    """Return the log probability that each call lies on its assumed side s of each kink.

    That is Σ log Φ(s μ / σ), where μ and σ are the posterior mean and deviation of the kink's δ.
    """
    points = posterior.points
    total = 0.0
    for kink, part in _kinks(posterior):
        sides = kink.sides(points)
        prior = kink.trend.covariance(points, points)
        variances = prior.diagonal() - (posterior.whitened(prior * sides) ** 2).sum(axis=1)
        sds = np.sqrt(np.maximum(variances, 0)) + posterior.resolution
        total += log_ndtr(part.sign * sides * part.delta(points) / sds).sum()
    return float(total)


def _starting_planes(points: Array, own_coordinates: range) -> Array:
    """Return planes from which to look for a kink, as rows (b, w) of b + w · u: starts × (1 + d).

    Each passes midway between two of the n centred points u, with later points drawn more often.
    Every third normal is an axis of the player's, and the other normals are random.
    """
    n, d = points.shape
    rng = np.random.default_rng(0)
    normals = rng.standard_normal((_STARTS, d))
    axes = np.eye(d)[own_coordinates.start : own_coordinates.stop]
    if len(axes):
        normals[::3] = np.resize(axes, normals[::3].shape)
    pairs = (n * rng.random((2, _STARTS)) ** 0.5).astype(int)
    midpoints = points[pairs].mean(axis=0)
    return np.column_stack([-(normals * midpoints).sum(axis=1), normals])


def likeliest_kink(posterior: Posterior, own_coordinates: range) -> tuple[float, Quadratic]:
    """Return the profile `log_likelihood` with the likeliest further kink, and that kink's plane.

    This is Breiman's hinge-finding iteration. For sides s, the term s(x) β · (1, x) is a regression
    on the whitened residuals r. Its gain is -n/2 log(1 - explained / |r|²) - 1/2 log det of the
    precision of β, and the sign of β · (1, x) gives the next sides.
    """
    n, d = posterior.points.shape
    residuals = posterior.innovations
    basis = np.column_stack([np.ones(n), centred(posterior.points)])
    planes = _starting_planes(basis[:, 1:], own_coordinates)
    best_gain = -np.inf
    best_plane = np.zeros(d + 1)
    for _ in range(_STEPS):
        sides = np.where(planes @ basis.T < 0, -1.0, 1.0)
        columns = (sides[:, None] * basis.T).reshape(-1, n)
        design = posterior.whitened(columns).reshape(len(planes), d + 1, n)
        precision = design @ design.swapaxes(1, 2)
        precision += np.eye(d + 1) * (1 + 1e-14 * precision.max())
        moments = design @ residuals
        planes = np.linalg.solve(precision, moments[..., None])[..., 0]
        unexplained = 1 - (planes * moments).sum(axis=1) / (residuals @ residuals)
        gains = -n / 2 * np.log(np.maximum(unexplained, 1e-12))
        gains -= np.linalg.slogdet(precision)[1] / 2
        # A jump would fit as well, so a plane counts only if it has nearly the assumed sides.
        agrees = np.abs((np.sign(planes @ basis.T) * sides).sum(axis=1)) >= n - 2 - n // 10
        is_lopsided = np.abs(sides.sum(axis=1)) > n - 2 * _FEWEST_ON_A_SIDE
        gains[~agrees | is_lopsided] = -np.inf
        if gains.max() > best_gain:
            best_gain = float(gains.max())
            best_plane = planes[gains.argmax()]
    surface = Quadratic(best_plane[0], best_plane[1:], np.zeros((d, d)))
    return log_likelihood(posterior) + best_gain, surface


def log_likelihood(posterior: Posterior) -> float:
    """Return the log likelihood of the values, up to a constant, at the best scale of the prior."""
    residuals = posterior.innovations
    return (
        -len(residuals) / 2 * np.log(np.mean(residuals**2))
        - np.log(posterior.factor.diagonal()).sum()
    )
