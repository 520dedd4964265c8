"""The probability of equilibrium, P_E = Π_i P_i, by Monte Carlo or by the Gaussian CDF."""

import numpy as np
from scipy.special import ndtr

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled
from nashbo.base.linalg import square_root
from nashbo.model.tables import Tables

_BLOCK = 400_000  # entries of a temporary array


@compiled(nogil=True, fastmath={"nnan", "nsz"})
def _shares_best(means: Array, errors: Array, tie: float) -> Array:
    lines, actions, count = errors.shape
    shares, floors = np.empty((lines, actions)), np.empty((2, count), np.float32)
    for line in range(lines):
        for r in range(count):
            floors[0, r] = floors[1, r] = np.inf
        for k in range(actions):
            mean = means[line, k]
            for r in range(count):
                floors[0, r] = min(floors[0, r], mean + errors[line, k, r])
                floors[1, r] = min(floors[1, r], mean - errors[line, k, r])
        for k in range(actions):
            mean, wins = np.float32(means[line, k] - tie), 0
            for r in range(count):
                wins += mean + errors[line, k, r] <= floors[0, r]
                wins += mean - errors[line, k, r] <= floors[1, r]
            shares[line, k] = wins / (2 * count)
    return shares


def sampled_best(means: Array, covariances: Array, tie: float, normals: Array) -> Array:
    """The paper's P̂_i = (1/R) Σ_r 1[Y_r(k) ≤ min_j Y_r(j) + tie], for each action k of each line.

    `means` is lines × actions, and `covariances` lines × actions × actions. `normals` is actions ×
    R/2, for each is used with both signs.
    """
    # Single precision is enough, once the costs are measured from the least on each line.
    roots = square_root(covariances, (tie / 10) ** 2).astype(np.float32)
    errors = (roots.reshape(-1, len(normals)) @ normals).reshape(*means.shape, -1)
    return _shares_best((means - means.min(axis=1, keepdims=True)).astype(np.float32), errors, tie)


def exact_best(
    mean: Array, covariance: Array, own: int, tie: float, rng: np.random.Generator
) -> float:
    """The paper's P_i = Φ_Z(tie), for Z_j = Y(own) - Y(j), on one line of m actions.

    `mean` is m and `covariance` m × m. An alternative five deviations worse cannot matter and is
    left out; one four deviations better settles it alone.
    """
    contrast = np.delete(np.eye(len(mean))[own] - np.eye(len(mean)), own, axis=0)
    root = contrast @ square_root(covariance, (tie / 10) ** 2)
    sd = np.linalg.norm(root, axis=1)
    margins = (tie - contrast @ mean) / sd
    critical = margins < 5
    if critical.sum() < 2 or margins.min() < -4:
        return float(ndtr(margins.min(initial=np.inf)))
    from scipy.stats import multivariate_normal  # slow to import, and most runs never get here

    root = root[critical] / sd[critical, None]
    settings = {"allow_singular": True, "abseps": 2e-4, "maxpts": 20_000, "rng": rng}
    return float(multivariate_normal.cdf(margins[critical], cov=root @ root.T, **settings))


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
    """P_i at each profile, from that many draws, or exactly if `draws` is None.

    Profiles that differ only in the player's action share a line, and so one factorisation.
    A long line is cut to the `rivals` actions of least mean cost; a profile cut off scores 0.
    """
    grid, starts = view.grid, profiles.copy()
    starts[:, player] = 0
    flat_starts, line_of = np.unique(grid.flat(starts), return_inverse=True)
    count = grid.shape[player]
    lines = flat_starts[:, None] + np.arange(count) * int(np.prod(grid.shape[player + 1 :]))
    if count > rivals:
        cheapest = np.argpartition(table.ravel()[lines], rivals, axis=1)[:, :rivals]
        lines = np.take_along_axis(lines, cheapest, axis=1)
    is_own = lines[line_of] == grid.flat(profiles)[:, None]
    means, tie = table.ravel()[lines], view.resolution

    normals = rng.standard_normal((lines.shape[1], (draws or 0) // 2), np.float32)
    best = np.zeros(lines.shape)
    step = max(1, _BLOCK // (lines.shape[1] * max(draws or 0, view.observed_count)))
    for start in range(0, len(lines), step):
        some = slice(start, start + step)
        covariances = view.line_covariances(lines[some], player, are_alike=count <= rivals)
        if draws:
            best[some] = sampled_best(means[some], covariances, tie, normals)
            continue
        for line, covariance in enumerate(covariances, start):
            for own in np.flatnonzero(is_own[line_of == line].any(axis=0)).tolist():
                best[line, own] = exact_best(means[line], covariance, own, tie, rng)
    return (best[line_of] * is_own).sum(axis=1)
