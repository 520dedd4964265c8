"""Scores that thin a large grid, and the factorial subsets that are drawn by them."""

import math

import numpy as np
from scipy.special import log_ndtr

from nashbo.base.arrays import Array


def log_target_score(means: Array, sds: Array, target: Array) -> Array:
    """Return log C_target = Σ_i log φ((T_i - μ_i) / σ_i), up to a constant.

    The score is high where the costs (profiles × players) are likely to be near the target T.
    """
    return -0.5 * (((target - means) / sds) ** 2).sum(axis=1)


def log_box_score(means: Array, sds: Array, lower: Array, upper: Array) -> Array:
    """Return log C_box = Σ_i log [Φ((T_U,i - μ_i) / σ_i) - Φ((T_L,i - μ_i) / σ_i)].

    C_box is the probability that a profile's costs (profiles × players) lie between T_L and T_U.
    """
    low, high = (lower - means) / sds, (upper - means) / sds
    # Φ is accurate far into its lower tail only, so mirror the intervals that lie above.
    low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)
    log_ratio = np.minimum(log_ndtr(low) - log_ndtr(high), -1e-300)
    return (log_ndtr(high) + np.log(-np.expm1(log_ratio))).sum(axis=1)


def _subset_shape(shape: tuple[int, ...], most: int) -> list[int]:
    """Return how many actions each player keeps, as evenly as can be, for up to `most` profiles."""
    sizes = [1] * len(shape)
    while True:
        total = math.prod(sizes)
        may_grow = [i for i, s in enumerate(sizes) if s < shape[i] and total // s * (s + 1) <= most]
        if not may_grow:
            return sizes
        sizes[min(may_grow, key=lambda i: sizes[i])] += 1


def factorial_subset(
    shape: tuple[int, ...],
    profiles: Array,
    log_scores: Array,
    most: int,
    required: Array,
    rng: np.random.Generator,
) -> list[Array]:
    """Return each player's action numbers in a random part of a grid, of up to `most` profiles.

    An action is drawn in proportion to the total score of the `profiles` (m × players) that use it.
    The actions of the `required` profiles come first, in that order, as far as there is room.
    """
    actions = []
    for player, size in enumerate(_subset_shape(shape, most)):
        totals = np.full(shape[player], -1e9)
        np.logaddexp.at(totals, profiles[:, player], log_scores)
        # Adding Gumbel noise and sorting samples without replacement.
        order = np.argsort(-totals - rng.gumbel(size=len(totals)))
        ranked = dict.fromkeys([*required[:, player].tolist(), *order[:size].tolist()])
        actions.append(np.sort(list(ranked)[:size]))
    return actions
