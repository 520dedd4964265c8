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


def log_spread(solutions: Array) -> Array:
    """log Γ̂ / players, for the paper's Γ̂ = det(cov Ψ(Y_1..M)), with the ridge added to cov.

    `solutions` is M × players, with a further axis for several at once.
    """
    centred = solutions - solutions.mean(axis=0, dtype=float)
    players, total = centred.shape[1], np.zeros(centred.shape[2:])
    covariance = np.einsum("mi...,mj...->ij...", centred, centred) / (len(centred) - 1)
    for i in range(players):  # Gaussian elimination, whose pivots multiply to the determinant
        pivot = np.maximum(covariance[i, i], 0) + RIDGE
        total += np.log(pivot) / players
        covariance[i + 1 :, i + 1 :] -= (
            covariance[i + 1 :, i, None] * covariance[i, i + 1 :] / pivot
        )
    return total


class Foxy:
    """Slopes and shifts that condition the paths on one more observation (the FOXY update).

        Y_m | F_k = Y_m + k_n(·, x) / (k_n(x, x) + τ²) · (F_k - Y_m(x) - ε_m)

    After outcome k at candidate c, path m of player i is the old path plus
    slopes[i, :, c] · shifts[m, i, c, k]. `errors` is M × players × profiles, less the mean.
    """

    def __init__(
        self,
        model: Surrogate,
        views: list[Tables],
        errors: Array,
        options: Options,
        rng: np.random.Generator,
    ) -> None:
        self.model, self.views, self.errors, self.replicates = (
            model,
            views,
            errors,
            options.replicates,
        )
        strata = rng.permuted(np.tile(np.arange(options.outcomes), (len(views), 1)), axis=1)
        self._outcomes = ndtri((strata + 0.5) / options.outcomes).astype(np.float32)
        self._noises = rng.standard_normal((len(views), len(errors), 1))

    def __call__(self, candidates: Array) -> tuple[Array, Array]:
        """For these profiles. Single precision is enough, since both are relative to the doubt."""
        (paths, players, size), grid = self.errors.shape, self.views[0].grid
        points = grid.points(grid.profiles(candidates))
        slopes = np.empty((players, size, len(candidates)), np.float32)
        shifts = np.empty((paths, players, len(candidates), self._outcomes.shape[1]), np.float32)
        for i, output in enumerate(self.model.outputs):
            covariance = self.views[i].covariance(candidates)
            variance = np.maximum(covariance[candidates, np.arange(len(candidates))], 0)
            noise = output.noise_variances(points) / self.replicates + output.nugget
            sd = np.sqrt(variance + noise)
            slopes[i] = covariance
            slopes[i] *= (1 / sd).astype(np.float32)
            # What each path would itself have observed, with noise of its own.
            own = self.errors[:, i, candidates] + self._noises[i] * np.sqrt(noise)
            own = (own / sd).astype(np.float32)
            np.subtract(self._outcomes[i], own[..., None], out=shifts[:, i])
        return slopes, shifts


def expected_spread(
    solve: Callable[[Array, Array], Array], update: Foxy, candidates: Array
) -> Array:
    """The paper's Ĵ(x) = (1/K) Σ_k Γ̂(Y_1..M | F_k), on log Γ̂, for each candidate x.

    `solve` gives the solutions' costs, Ψ, less any constant: M × players × candidates × K.
    """

    def score(some: Array) -> Array:
        solutions = solve(*update(some))
        return (
            log_spread(solutions.reshape(*solutions.shape[:2], -1))
            .reshape(len(some), -1)
            .mean(axis=1)
        )

    return np.concatenate(
        in_threads(score, np.split(candidates, range(_CHUNK, len(candidates), _CHUNK)))
    )


def least_spread(expected: Array) -> float:
    """The least of these values of J, as Γ^(1/players) in standardised costs squared."""
    return float(np.exp(expected.min(initial=np.inf))) - RIDGE
