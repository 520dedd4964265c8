"""The probability of equilibrium, P_E = Π_i P_i, by Monte Carlo or by the Gaussian CDF."""

import numpy as np
from scipy.special import ndtr

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled
from nashbo.base.linalg import square_root
from nashbo.model.tables import Tables

_BLOCK = 400_000  # entries of a temporary array
_SURELY_WORSE = 5  # standard deviations, from which an alternative cannot matter
_SURELY_BETTER = 4  # standard deviations, from which one alternative settles the probability


@compiled(nogil=True, fastmath={"nnan", "nsz"})
def _shares_best(means: Array, errors: Array, tie: float) -> Array:
    """Return the share of draws in which each action is within `tie` of the cheapest on its line.

    A line is one player's actions, with the others' fixed. `means` and the result are lines ×
    actions. Each of lines × actions × count `errors` gives two draws, mean ± error.
    """
    lines, actions, count = errors.shape
    shares = np.empty((lines, actions))
    minima = np.empty((2, count), np.float32)
    for line in range(lines):
        for r in range(count):
            minima[0, r] = minima[1, r] = np.inf
        for k in range(actions):
            mean = means[line, k]
            for r in range(count):
                minima[0, r] = min(minima[0, r], mean + errors[line, k, r])
                minima[1, r] = min(minima[1, r], mean - errors[line, k, r])
        for k in range(actions):
            mean = np.float32(means[line, k] - tie)
            wins = 0
            for r in range(count):
                wins += mean + errors[line, k, r] <= minima[0, r]
                wins += mean - errors[line, k, r] <= minima[1, r]
            shares[line, k] = wins / (2 * count)
    return shares


def _sampled_best(means: Array, covariances: Array, tie: float, normals: Array) -> Array:
    """Return P̂_i = (1/R) Σ_r 1[Y_r(k) ≤ min_j Y_r(j) + tie], for each action k of each line.

    The costs Y are Gaussian, with lines × actions `means` and lines × actions × actions
    `covariances`. `normals` is actions × R/2, since each is used with both signs.
    """
    # Single precision is enough, once the costs are measured from the least on each line.
    roots = square_root(covariances, (tie / 10) ** 2).astype(np.float32)
    errors = (roots.reshape(-1, len(normals)) @ normals).reshape(*means.shape, -1)
    return _shares_best((means - means.min(axis=1, keepdims=True)).astype(np.float32), errors, tie)


def _exact_best(
    mean: Array, covariance: Array, action: int, tie: float, rng: np.random.Generator
) -> float:
    """Return P_i, the probability that Y(action) - Y(j) ≤ tie for every other action j.

    The costs Y of the m actions are Gaussian, with this `mean` (m) and `covariance` (m × m).
    """
    contrast = np.delete(np.eye(len(mean))[action] - np.eye(len(mean)), action, axis=0)
    root = contrast @ square_root(covariance, (tie / 10) ** 2)
    sd = np.linalg.norm(root, axis=1)
    margins = (tie - contrast @ mean) / sd
    matters = margins < _SURELY_WORSE
    if matters.sum() < 2 or margins.min() < -_SURELY_BETTER:
        return float(ndtr(margins.min(initial=np.inf)))
    from scipy.stats import multivariate_normal  # slow to import, and most runs never get here

    root = root[matters] / sd[matters, None]
    settings = {"allow_singular": True, "abseps": 2e-4, "maxpts": 20_000, "rng": rng}
    return float(multivariate_normal.cdf(margins[matters], cov=root @ root.T, **settings))


def best_reply_probability(
    view: Tables,
    table: Array,
    profiles: Array,
    player: int,
    rng: np.random.Generator,
    *,
    draws: int | None,
    rivals: int,
) -> Array:
    """Return P_i, the probability that a player's action is a best reply, at each of m profiles.

    `view` is the posterior of the player's cost on a grid, and `table` is its mean. P_i comes from
    so many `draws`, or from the Gaussian CDF if `draws` is None. Profiles that differ only in the
    player's action share a line, and so one factorisation. A long line is cut to the `rivals`
    actions of least mean cost, and a profile that is cut off scores 0.
    """
    grid = view.grid
    starts = profiles.copy()
    starts[:, player] = 0
    flat_starts, line_of = np.unique(grid.flat(starts), return_inverse=True)
    count = grid.shape[player]
    stride = int(np.prod(grid.shape[player + 1 :]))
    lines = flat_starts[:, None] + np.arange(count) * stride  # flat positions: lines × actions
    if count > rivals:
        cheapest = np.argpartition(table.ravel()[lines], rivals, axis=1)[:, :rivals]
        lines = np.take_along_axis(lines, cheapest, axis=1)
    is_played = lines[line_of] == grid.flat(profiles)[:, None]  # m × actions
    means = table.ravel()[lines]
    tie = view.resolution

    normals = rng.standard_normal((lines.shape[1], (draws or 0) // 2), np.float32)
    best = np.zeros(lines.shape)
    step = max(1, _BLOCK // (lines.shape[1] * max(draws or 0, view.observed_count)))
    for start in range(0, len(lines), step):
        block = slice(start, start + step)
        covariances = view.line_covariances(lines[block], player, are_alike=count <= rivals)
        if draws:
            best[block] = _sampled_best(means[block], covariances, tie, normals)
            continue
        for line, covariance in enumerate(covariances, start):
            for action in np.flatnonzero(is_played[line_of == line].any(axis=0)).tolist():
                best[line, action] = _exact_best(means[line], covariance, action, tie=tie, rng=rng)
    return (best[line_of] * is_played).sum(axis=1)
