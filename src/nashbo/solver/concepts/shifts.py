"""Where an equilibrium of the mean game lies in draws of the model's errors."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.learnt import LearntBoundary
from nashbo.model.quantity import Quantity
from nashbo.solver.concepts.stationarity import Stationarity
from nashbo.solver.evidence.gains import SLOPE_STEP
from nashbo.solver.evidence.intervals import DRAWS, Draws


def _errors(quantity: Quantity, point: Array, moving: Array, rng: np.random.Generator) -> Array:
    """Return joint draws of the quantity's error at the point, in its value and then in its slope
    along each coordinate: draws × (1 + d). A coordinate that is not `moving` gets 0."""
    steps = SLOPE_STEP * np.eye(len(point))[moving]
    up, down = (point + steps).clip(0, 1), (point - steps).clip(0, 1)
    at_stencil = quantity.errors_at(np.vstack([point, up, down]), DRAWS, rng)
    ahead, behind = np.split(at_stencil[:, 1:], 2, axis=1)
    errors = np.zeros((DRAWS, 1 + len(point)))
    errors[:, 0] = at_stencil[:, 0]
    errors[:, 1 + np.flatnonzero(moving)] = (ahead - behind) / (up - down).sum(axis=1)
    return errors


def shifted_equilibria(conditions: Stationarity, point: Array, rng: np.random.Generator) -> Draws:
    """Return draws of where the equilibrium at this point of the mean game truly lies.

    Each draw has errors in the value and the slopes of every cost and learnt constraint at the
    point. The players' first-order conditions are solved again with those errors.
    """
    model, box = conditions.view.model, conditions.view.box
    moving = box.owned(conditions.players) & box.real
    cost_errors = np.array(
        [_errors(cost, point, moving & box.owned([i]), rng) for i, cost in enumerate(model.costs)]
    )
    limit_errors = np.zeros((DRAWS, len(conditions.limits), 1 + len(point)))
    for k, boundary in enumerate(conditions.limits.items):
        if isinstance(boundary, LearntBoundary):
            limit_errors[:, k] = boundary.unit * _errors(boundary.model, point, moving, rng)
    slopes = cost_errors[..., 1:].sum(axis=0)
    solved = conditions.perturbed(point, slopes, limit_errors[..., 0], limit_errors[..., 1:])
    multipliers = conditions.of_all_constraints(solved.multipliers)
    return Draws(solved.points, cost_errors[..., 0].T, multipliers)
