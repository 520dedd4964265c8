"""The multipliers that a solution can state as the prices of its constraints."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.solver.concepts.concept import Solution
from nashbo.solver.views import View

_BINDING = 0.01  # of the box: a constraint that is farther off has no price
_TOUCHING = 1e-6  # of the box: a point this near to a bound or a constraint lies on it
_STEP = 1e-5  # of the second difference that detects a kink
_KINK = 0.01  # the share by which a slope may differ between the two sides of a point


def prices(solution: Solution, view: View, slacks: Array) -> Array:
    """Return each constraint's price (K): its multiplier, 0 if it is clearly slack, or else NaN.

    An equality has no price, since no call shows the slope across it. A constraint on whole numbers
    alone has no positive price, since a whole number cannot move a little.
    """
    boundaries = view.model.feasible.boundaries
    normals = boundaries.gradients(solution.point[None])[0]
    values = np.full(len(slacks), np.nan)
    for k, boundary in enumerate(boundaries.items):
        if boundary.constraint.is_equality:
            continue
        multiplier = np.nan if solution.multipliers is None else solution.multipliers[k]
        if multiplier == 0 or (boundary.has_units and any(view.box.real[boundary.coordinates])):
            values[k] = multiplier
        is_slack = slacks[k] > _BINDING * np.linalg.norm(normals[k])
        if np.isnan(multiplier) and boundary.has_units and is_slack:
            values[k] = 0.0
    return values


def are_ambiguous(
    point: Array, view: View, players: list[int], multipliers: Array, slacks: Array
) -> Array:
    """Return, for each constraint, whether another multiplier would meet the players' first-order
    conditions at the point just as well: K.

    That is so for a binding constraint that has a kink at the point, or whose gradient in the
    variables that are free to move is a combination of the other binding constraints' gradients.
    """
    boundaries = view.model.feasible.boundaries
    normals = boundaries.gradients(point[None])[0]
    lengths = np.linalg.norm(normals, axis=1) + 1e-300
    binds = (multipliers > 0) | (slacks <= _TOUCHING * lengths)
    is_free = view.box.real & (np.abs(point - 0.5) < 0.5 - _TOUCHING)
    for normal, boundary in zip(normals, boundaries.items, strict=True):
        normal *= is_free & view.box.owned(i for i in players if boundary.constraint.limits(i))
    directions = normals * (binds / lengths)[:, None]

    def rank(rows: Array) -> int:
        return int(np.linalg.matrix_rank(rows, _TOUCHING)) if rows.size else 0

    full_rank = rank(directions)
    is_dependent = [rank(np.delete(directions, k, 0)) == full_rank for k in range(len(binds))]
    steps = _STEP * np.eye(len(point))[is_free]
    ahead, behind = boundaries.values(point + steps), boundaries.values(point - steps)
    second_differences = ahead + behind - 2 * boundaries.values(point[None])
    has_kink = np.abs(second_differences).max(axis=0, initial=0) > _KINK * _STEP * lengths
    is_known = [not boundary.constraint.outputs for boundary in boundaries.items]
    return np.asarray(binds & ~np.isnan(multipliers) & (is_dependent | (has_kink & is_known)))
