"""The followers' equilibrium and the leader's cost along one of its variables, with intervals."""

import numpy as np
from scipy.special import stdtrit

from nashbo.base.arrays import Array
from nashbo.evidence.estimate import CONFIDENCE, Curve
from nashbo.evidence.reactions import Reaction, drifts, jump_chance, leader_slopes, plausible_jumps
from nashbo.problem.box import Box
from nashbo.surrogate.model import Model
from nashbo.surrogate.student import FREEDOM, WIDENING

_TAIL = (1 - CONFIDENCE) / 2


def reaction_curve(model: Model, box: Box, variable: int, reactions: list[Reaction]) -> Curve:
    """An interval takes in the point to which a follower would jump, if that is likely enough."""
    assert box.leader is not None
    points, cost = np.array([reaction.point for reaction in reactions]), model.costs[box.leader]
    margins = WIDENING * stdtrit(FREEDOM, 1 - _TAIL) * np.array([0, -1, 1])

    def variances(readouts: Array) -> Array:
        terms = [(d.sds * factors) ** 2 for d, factors in drifts(model, box, reactions, readouts)]
        return np.sum([np.zeros(len(points)), *terms], axis=0)

    sds = np.sqrt([variances(np.tile(axis, (len(points), 1))) for axis in np.eye(points.shape[1])])
    moves = (points + np.multiply.outer(margins, sds.T)).clip(0, 1)
    slopes = leader_slopes(model, box, reactions)
    drift = np.minimum(variances(slopes), (np.abs(slopes).sum(axis=1) / margins[2]) ** 2)
    costs = cost.mean(points) + np.outer(margins, np.sqrt(cost.posterior.variance(points) + drift))
    for k, jump in plausible_jumps(model, reactions):
        if jump_chance(model, box, points[k], jump) > _TAIL:
            there = box.copied(jump.point)
            for ends, value in ((moves, there), (costs, cost.mean(there[None])[0])):
                ends[1, k], ends[2, k] = (
                    np.minimum(ends[1, k], value),
                    np.maximum(ends[2, k], value),
                )
    return Curve(variable, np.array([*map(box.codes, moves)]), cost.prior.scaling.inverse(costs))
