"""The multipliers that a solution can state as the prices of its constraints."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.solver.concepts.concept import Solution
from nashbo.solver.views import View

_BINDING = 0.01  # of the box: a constraint that is farther off has no price
_TOUCHING = 1e-6  # of the box: a point this near to a bound or a constraint lies on it
_STEP = 1e-5
_KINK = 0.01  # the share by which a slope may differ between the two sides of a point


def prices(solution: Solution, view: View, slacks: Array) -> Array:
    """Each constraint's multiplier (K), or NaN where it has none.

    No call shows the slope across an equality, and a whole number cannot move a little.
    """
    boundaries, values = view.model.feasible.boundaries, np.full(len(slacks), np.nan)
    normals = boundaries.gradients(solution.point[None])[0]
    for k, boundary in enumerate(boundaries.items):
        price = np.nan if solution.multipliers is None else solution.multipliers[k]
        if boundary.constraint.is_equality:
            continue
        if price == 0 or (boundary.has_units and any(view.box.real[boundary.coordinates])):
            values[k] = price
        if (
            np.isnan(price)
            and boundary.has_units
            and slacks[k] > _BINDING * np.linalg.norm(normals[k])
        ):
            values[k] = 0.0
    return values


def are_ambiguous(
    point: Array, view: View, players: list[int], multipliers: Array, slacks: Array
) -> Array:
    """Whether other multipliers would meet these players' conditions just as well (K).

    That is so for a binding constraint that has a kink at the point, or whose gradient in the
    variables that are free to move is a combination of the other binding constraints' gradients.
    """
    boundaries, box = view.model.feasible.boundaries, view.box
    normals = boundaries.gradients(point[None])[0]
    lengths = np.linalg.norm(normals, axis=1) + 1e-300
    binds = (multipliers > 0) | (slacks <= _TOUCHING * lengths)
    is_free = box.real & (np.abs(point - 0.5) < 0.5 - _TOUCHING)
    for normal, boundary in zip(normals, boundaries.items, strict=True):
        normal *= is_free & box.owned(filter(boundary.constraint.limits, players))
    directions = normals * (binds / lengths)[:, None]

    def rank(rows: Array) -> int:
        return int(np.linalg.matrix_rank(rows, _TOUCHING)) if rows.size else 0

    is_dependent = [
        rank(np.delete(directions, k, 0)) == rank(directions) for k in range(len(binds))
    ]
    steps, here = _STEP * np.eye(len(point))[is_free], boundaries.values(point[None])
    bends = boundaries.values(point + steps) + boundaries.values(point - steps) - 2 * here
    has_kink = np.abs(bends).max(axis=0, initial=0) > _KINK * _STEP * lengths
    is_known = [not boundary.constraint.outputs for boundary in boundaries.items]
    return np.asarray(binds & ~np.isnan(multipliers) & (is_dependent | (has_kink & is_known)))
