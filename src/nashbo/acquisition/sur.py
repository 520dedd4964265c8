"""Stepwise uncertainty reduction: the spread of the solution that a call is expected to leave."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled
from nashbo.base.threads import in_threads, thread_count
from nashbo.surrogate.model import Model

# Keeps the determinant informative when the draws agree along one direction.
RIDGE = 1e-6
NO_GAIN = 0.01  # a fall in the log spread that is too small to choose by
_CHUNK = 128  # the most candidates whose solutions are held at once


@compiled(nogil=True)
def log_spread(solutions: Array) -> Array:
    """log Γ̂ / players, for the paper's Γ̂ = det(cov Ψ(Y_1..M)), with the ridge added to cov.

    `solutions` is rows × M × players, and there is one value a row.
    """
    rows, paths, players = solutions.shape
    result = np.zeros(rows)
    centred, factor = np.empty((players, paths)), np.empty((players, players))
    for row in range(rows):
        for i in range(players):
            mean = 0.0
            for m in range(paths):
                mean += solutions[row, m, i] / paths
            for m in range(paths):
                centred[i, m] = solutions[row, m, i] - mean
            for j in range(i + 1):  # one row of the Cholesky factor
                entry = 0.0
                for m in range(paths):
                    entry += centred[i, m] * centred[j, m]
                entry /= paths - 1
                for k in range(j):
                    entry -= factor[i, k] * factor[j, k]
                if j < i:
                    factor[i, j] = entry / factor[j, j]
                else:
                    factor[i, i] = np.sqrt(max(entry, 0.0) + RIDGE)
            result[row] += 2 * np.log(factor[i, i]) / players
    return result


def foxy(
    model: Model,
    points: Array,
    errors: Array,
    candidates: Array,
    outcomes: int,
    replicates: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Slopes and shifts that condition the paths on one more observation (the FOXY update).

        Y_m | F_k = Y_m + k_n(·, x) / (k_n(x, x) + τ²) · (F_k - Y_m(x) - ε_m)

    After outcome k at candidate c, path m of player i is the old path plus
    slopes[c, i] · shifts[c, m, i, k]. `errors` is M × players × points, less the mean; slopes
    are candidates × players × points, and shifts candidates × M × players × K.
    """
    paths, players, _ = errors.shape
    strata = rng.permuted(np.tile(np.arange(outcomes), (players, 1)), axis=1)
    observed = ndtri((strata + 0.5) / outcomes)
    slopes = np.empty((len(candidates), players, len(points)))
    shifts = np.empty((len(candidates), paths, players, outcomes))
    for i, cost in enumerate(model.costs):
        covariance = cost.posterior.covariance(points[candidates], points)
        variance = np.maximum(covariance[np.arange(len(candidates)), candidates], 0)
        noise = cost.noise(points[candidates]) / replicates + cost.posterior.nugget
        sd = np.sqrt(variance + noise)
        np.divide(covariance, sd[:, None], out=slopes[:, i])
        # What each path would itself have observed, with noise of its own.
        own = errors[:, i, candidates] + rng.standard_normal((paths, 1)) * np.sqrt(noise)
        shifts[:, :, i] = observed[i] - (own / sd).T[..., None]
    return slopes, shifts


def expected_spread(solve: Callable[[Array, Array], Array], slopes: Array, shifts: Array) -> Array:
    """The paper's Ĵ(x) = (1/K) Σ_k Γ̂(Y_1..M | F_k), on log Γ̂, for each candidate x.

    `solve` gives the solutions' costs, Ψ: candidates × K × M × players.
    """

    step = min(_CHUNK, -(-len(slopes) // thread_count()))

    def score(start: int) -> Array:
        solutions = solve(slopes[start : start + step], shifts[start : start + step])
        spreads = log_spread(solutions.reshape(-1, *solutions.shape[2:]))
        return spreads.reshape(solutions.shape[:2]).mean(axis=1)

    return np.concatenate(in_threads(score, range(0, len(slopes), step)))


def least_spread(expected: Array) -> float:
    """The least of these values of J, as Γ^(1/players) in standardised costs squared."""
    return float(np.exp(expected.min(initial=np.inf))) - RIDGE
