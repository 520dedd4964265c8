"""Looking for a plane along which a cost has a kink, by Breiman's hinge-finding iteration."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate.posterior import Posterior
from nashbo.surrogate.trend import Quadratic, centred

_STARTS = 32
_STEPS = 4
_FEWEST = 3  # calls on each side: fewer are as well explained as outliers


def _starting_planes(basis: Array, own: slice) -> Array:
    """Through pairs of calls, the later ones most; along the player's axes, and at random."""
    rng, (n, width) = np.random.default_rng(0), basis.shape
    normals = rng.standard_normal((_STARTS, width - 1))
    axes = np.eye(width - 1)[own]
    if len(axes):
        normals[::3] = np.resize(axes, normals[::3].shape)
    through = basis[(n * rng.random((2, _STARTS)) ** 0.5).astype(int), 1:].mean(axis=0)
    return np.column_stack([-(normals * through).sum(axis=1), normals])


def likeliest_kink(posterior: Posterior, own: slice) -> tuple[float, Quadratic]:
    """The log likelihood with one more kink, the variance being profiled out, and its plane.

    For sides s, the term s(x) β · (1, x) is a regression on the whitened residuals r. Its gain is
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
    before = -n / 2 * np.log(residuals @ residuals / n) - np.log(posterior.factor.diagonal()).sum()
    return before + best[0], Quadratic(best[1][0], best[1][1:], np.zeros((d, d)))


def log_likelihood(posterior: Posterior) -> float:
    residuals = posterior.innovations
    return (
        -len(residuals) / 2 * np.log(np.mean(residuals**2))
        - np.log(posterior.factor.diagonal()).sum()
    )
