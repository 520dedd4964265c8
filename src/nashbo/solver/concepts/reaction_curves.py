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
    """An interval takes in the point to which a follower would jump, if that is likely enough."""
    cost = followers.model.costs[leader]
    signs = np.array([0, -1, 1])
    sensitivity = Sensitivity(followers, points)

    def width(quantity: Quantity) -> float:
        return quantity.error_law(here, near=False).quantile(1 - _TAIL)

    def margins(readouts: Array) -> Array:
        terms = [width(drift.output) * drift.errors.sds for drift in sensitivity.drifts(readouts)]
        return np.linalg.norm([np.zeros(len(points)), *terms], axis=0)

    shifts = np.array([margins(np.tile(axis, (len(points), 1))) for axis in np.eye(len(here))])
    moves = (points + np.multiply.outer(signs, shifts.T)).clip(0, 1)
    slopes, *extremes = leader_slopes(followers, leader, points)
    drift = np.outer(signs, margins(slopes)).clip(*extremes)
    own = width(cost) * np.sqrt(cost.variance(points) + cost.nugget)
    costs = cost.mean(points) + signs[:, None] * np.hypot(own, drift)
    for jumps in plausible_jumps(followers, points):
        is_likely = jumps.probabilities() > _TAIL
        rows, there = jumps.rows[is_likely], followers.view.profile(jumps.points[is_likely])
        for ends, values in ((moves, there), (costs, cost.mean(there))):
            np.minimum.at(ends[1], rows, values)
            np.maximum.at(ends[2], rows, values)
    codes = np.array([*map(followers.box.codes, moves)])
    return ReactionCurve(variable, codes, cost.scaling.inverse(costs))
