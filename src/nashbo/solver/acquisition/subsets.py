"""Scores that thin a large grid, and the factorial subsets that are drawn by them."""

import math

import numpy as np
from scipy.special import log_ndtr

from nashbo.base.arrays import Array


def log_target_score(means: Array, sds: Array, target: Array) -> Array:
    """log C_target = Σ_i log φ((T_i - μ_i) / σ_i), up to a constant.

    `means` and `sds` are profiles × players, and `target` is the paper's T_E.
    """
    return -0.5 * (((target - means) / sds) ** 2).sum(axis=1)


def log_box_score(means: Array, sds: Array, lower: Array, upper: Array) -> Array:
    """log C_box = Σ_i log [Φ((T_U,i - μ_i) / σ_i) - Φ((T_L,i - μ_i) / σ_i)].

    `means` and `sds` are profiles × players; `lower` and `upper` are the paper's T_L and T_U.
    """
    low, high = (lower - means) / sds, (upper - means) / sds
    # Φ is accurate far into its lower tail only, so mirror the intervals that lie above.
    low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)
    gap = np.minimum(log_ndtr(low) - log_ndtr(high), -1e-300)
    return (log_ndtr(high) + np.log(-np.expm1(gap))).sum(axis=1)


def subset_shape(shape: tuple[int, ...], most: int) -> list[int]:
    """As even a number of actions per player as keeps the profiles within `most`."""
    sizes = [1] * len(shape)
    while True:
        total = math.prod(sizes)
        room = [i for i, s in enumerate(sizes) if s < shape[i] and total // s * (s + 1) <= most]
        if not room:
            return sizes
        sizes[min(room, key=sizes.__getitem__)] += 1


def factorial_subset(
    shape: tuple[int, ...],
    profiles: Array,
    log_scores: Array,
    most: int,
    required: Array,
    rng: np.random.Generator,
) -> list[Array]:
    """Each player's kept actions, drawn in proportion to the scores of the profiles using them.

    The actions of the `required` profiles come first, in that order, as far as there is room.
    """
    kept = []
    for player, size in enumerate(subset_shape(shape, most)):
        totals = np.full(shape[player], -1e9)
        np.logaddexp.at(totals, profiles[:, player], log_scores)
        # Adding Gumbel noise and sorting samples without replacement.
        order = np.argsort(-totals - rng.gumbel(size=len(totals)))
        ranked = dict.fromkeys([*required[:, player].tolist(), *order[:size].tolist()])
        kept.append(np.sort(list(ranked)[:size]))
    return kept
