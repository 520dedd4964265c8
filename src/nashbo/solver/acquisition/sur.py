"""Stepwise uncertainty reduction: the spread of the solution that a call is expected to leave."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from nashbo.base.arrays import Array
from nashbo.base.threads import in_threads
from nashbo.game.options import Options
from nashbo.model.surrogate import Surrogate
from nashbo.model.tables import Tables

# Keeps the determinant informative when the draws agree along one direction.
RIDGE = 1e-6
NO_GAIN = 0.01  # a fall in the log spread that is too small to choose by
_CHUNK = 256  # the most candidates whose solutions are held at once


def log_spread(costs: Array) -> Array:
    """Return log Γ̂ / players, where Γ̂ = det(C + ridge · I) measures the solution's uncertainty.

    C is the covariance of the solutions' costs in M simulated games. `costs` is M × players, with
    any further axes for several at once.
    """
    centred = costs - costs.mean(axis=0, dtype=float)
    players = centred.shape[1]
    covariance = np.einsum("mi...,mj...->ij...", centred, centred) / (len(centred) - 1)
    total = np.zeros(centred.shape[2:])
    for i in range(players):  # Gaussian elimination, whose pivots multiply to the determinant
        pivot = np.maximum(covariance[i, i], 0) + RIDGE
        total += np.log(pivot) / players
        later = slice(i + 1, None)
        covariance[later, later] -= covariance[later, i, None] * covariance[i, later] / pivot
    return total


class Foxy:
    """Slopes and shifts that condition M sample paths on one more observation (the FOXY update).

        Y_m | F_k = Y_m + k_n(·, x) / (k_n(x, x) + τ²) · (F_k - Y_m(x) - ε_m)

    F_k is one of K outcomes of a call at x. `views` has each player's posterior on the grid, and
    `errors` has the paths less the mean: M × players × profiles.
    """

    def __init__(
        self,
        model: Surrogate,
        views: list[Tables],
        errors: Array,
        options: Options,
        rng: np.random.Generator,
    ) -> None:
        self.model = model
        self.views = views
        self.errors = errors
        self.replicates = options.replicates
        # The outcomes are a Latin hypercube of standard normal quantiles: players × K.
        strata = rng.permuted(np.tile(np.arange(options.outcomes), (len(views), 1)), axis=1)
        self._outcomes = ndtri((strata + 0.5) / options.outcomes).astype(np.float32)
        self._noises = rng.standard_normal((len(views), len(errors), 1))

    def __call__(self, candidates: Array) -> tuple[Array, Array]:
        """Return the slopes (players × profiles × C) and shifts (M × players × C × K) for C calls.

        `candidates` are flat positions on the grid. After outcome k at candidate c, path m of
        player i is the old path plus slopes[i, :, c] · shifts[m, i, c, k].
        """
        draws, players, size = self.errors.shape
        grid = self.views[0].grid
        points = grid.points(grid.profiles(candidates))
        # Single precision is enough, since both are relative to the standard deviation.
        slopes = np.empty((players, size, len(candidates)), np.float32)
        shifts = np.empty((draws, players, len(candidates), self._outcomes.shape[1]), np.float32)
        for i, output in enumerate(self.model.outputs):
            covariance = self.views[i].covariance(candidates)
            variance = np.maximum(covariance[candidates, np.arange(len(candidates))], 0)
            noise = output.noise_variances(points) / self.replicates + output.nugget
            sd = np.sqrt(variance + noise)
            slopes[i] = covariance
            slopes[i] *= (1 / sd).astype(np.float32)
            # What each path would itself have observed, with noise of its own.
            observed = self.errors[:, i, candidates] + self._noises[i] * np.sqrt(noise)
            observed = (observed / sd).astype(np.float32)
            np.subtract(self._outcomes[i], observed[..., None], out=shifts[:, i])
        return slopes, shifts


def expected_spread(
    solve: Callable[[Array, Array], Array], update: Foxy, candidates: Array
) -> Array:
    """Return Ĵ(x), the mean of `log_spread` over K outcomes of a call, for each candidate x.

    `solve` takes the update's slopes and shifts, and returns the costs at the solutions of the M
    updated games, less any constant: M × players × candidates × K.
    """

    def score(chunk: Array) -> Array:
        costs = solve(*update(chunk))
        spreads = log_spread(costs.reshape(*costs.shape[:2], -1))
        return spreads.reshape(len(chunk), -1).mean(axis=1)

    chunks = np.split(candidates, range(_CHUNK, len(candidates), _CHUNK))
    return np.concatenate(in_threads(score, chunks))


def least_spread(expected: Array) -> float:
    """Return the least of some log spreads as Γ^(1/players), in standardised costs squared."""
    return float(np.exp(expected.min(initial=np.inf))) - RIDGE
