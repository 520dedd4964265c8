"""The followers' equilibrium and the leader's cost along one of its variables, with intervals."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.quantity import Quantity
from nashbo.solver.concepts.nash import Nash
from nashbo.solver.concepts.reactions import Sensitivity, leader_slopes, plausible_jumps
from nashbo.solver.evidence.estimate import ReactionCurve
from nashbo.solver.evidence.verdict import THRESHOLDS

_TAIL = (1 - THRESHOLDS.confidence) / 2


def reaction_curve(
    followers: Nash, leader: int, here: Array, variable: int, points: Array
) -> ReactionCurve:
    """Return the reactions along one variable of the leader, and its costs, with 95% intervals.

    `points` has the m reactions, and `here` is the solution. The first axis of each result holds
    the estimate, the low end and the high end. An interval covers the first-order error in a
    reaction's place, and any point to which a follower is likely enough to jump.
    """
    cost = followers.model.costs[leader]
    signs = np.array([0, -1, 1])
    sensitivity = Sensitivity(followers, points)

    def quantile(quantity: Quantity) -> float:
        return quantity.error_law(here, near=False).quantile(1 - _TAIL)

    def margins(weights: Array) -> Array:
        """Return the half-width of the interval on weights_k · point_k at each reaction k."""
        terms = [quantile(drift.output) * drift.errors.sds for drift in sensitivity.drifts(weights)]
        return np.linalg.norm([np.zeros(len(points)), *terms], axis=0)

    shifts = np.array([margins(np.tile(axis, (len(points), 1))) for axis in np.eye(len(here))])
    places = (points + np.multiply.outer(signs, shifts.T)).clip(0, 1)
    slopes, lowest, highest = leader_slopes(followers, leader, points)
    drift_margins = np.outer(signs, margins(slopes)).clip(lowest, highest)
    model_margins = quantile(cost) * np.sqrt(cost.variance(points) + cost.nugget)
    costs = cost.mean(points) + signs[:, None] * np.hypot(model_margins, drift_margins)
    for jumps in plausible_jumps(followers, points):
        is_likely = jumps.probabilities() > _TAIL
        destinations = followers.view.profile(jumps.points[is_likely])
        for (_, low, high), values in ((places, destinations), (costs, cost.mean(destinations))):
            np.minimum.at(low, jumps.rows[is_likely], values)
            np.maximum.at(high, jumps.rows[is_likely], values)
    codes = np.array([followers.box.codes(curve) for curve in places])
    return ReactionCurve(variable, codes, cost.scaling.inverse(costs))
