"""The followers' equilibrium and the leader's cost along one of its variables, with intervals."""

import numpy as np
from scipy.special import stdtrit

from nashbo.base.arrays import Array
from nashbo.evidence.deviations import error_law
from nashbo.evidence.estimate import CONFIDENCE, Curve
from nashbo.evidence.reactions import (
    Reaction,
    drift_limits,
    drifts,
    jump_chance,
    leader_slopes,
    plausible_jumps,
)
from nashbo.problem.box import Box
from nashbo.surrogate.surrogate import Surrogate

_TAIL = (1 - CONFIDENCE) / 2


def reaction_curve(
    model: Surrogate, box: Box, here: Array, variable: int, reactions: list[Reaction]
) -> Curve:
    """An interval takes in the point to which a follower would jump, if that is likely enough."""
    assert box.leader is not None
    points, cost = np.array([reaction.point for reaction in reactions]), model.costs[box.leader]
    signs = np.array([0, -1, 1])
    laws = [error_law(model, player, here, near=False) for player in box.players]
    widths = [widening * stdtrit(freedom, 1 - _TAIL) for widening, freedom in laws]

    def margins(readouts: Array) -> Array:
        terms = [widths[d.player] * d.sds * f for d, f in drifts(model, box, reactions, readouts)]
        return np.linalg.norm([np.zeros(len(points)), *terms], axis=0)

    shifts = np.array([margins(np.tile(axis, (len(points), 1))) for axis in np.eye(len(here))])
    moves = (points + np.multiply.outer(signs, shifts.T)).clip(0, 1)
    slopes = leader_slopes(model, box, reactions)
    drift = np.outer(signs, margins(slopes)).clip(*drift_limits(points, slopes))
    own = widths[box.leader] * np.sqrt(cost.posterior.variance(points) + cost.posterior.nugget)
    costs = cost.mean(points) + signs[:, None] * np.hypot(own, drift)
    for k, jump in plausible_jumps(model, reactions):
        if jump_chance(model, box, points[k], jump) > _TAIL:
            there = box.copied(jump.point)
            for ends, value in ((moves, there), (costs, cost.mean(there[None])[0])):
                ends[1, k], ends[2, k] = (
                    np.minimum(ends[1, k], value),
                    np.maximum(ends[2, k], value),
                )
    return Curve(variable, np.array([*map(box.codes, moves)]), cost.prior.scaling.inverse(costs))
