"""Where an equilibrium of the mean game lies in draws of the model's errors."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.learnt import LearntBoundary
from nashbo.model.quantity import Quantity
from nashbo.solver.concepts.stationarity import Stationarity
from nashbo.solver.evidence.gains import SLOPE_STEP
from nashbo.solver.evidence.intervals import DRAWS, Draws


def shifted_equilibria(conditions: Stationarity, point: Array, rng: np.random.Generator) -> Draws:
    """Each draw has joint errors in every cost and learnt constraint at the point, and in their
    slopes. The players' conditions are solved again with those."""
    model, box, limits = conditions.view.model, conditions.view.box, conditions.limits.items

    def errors(quantity: Quantity, moving: Array) -> Array:
        """In the value, and then in the slope along each coordinate, or 0 if that is not moving."""
        steps = SLOPE_STEP * np.eye(len(point))[moving]
        up, down = (point + steps).clip(0, 1), (point - steps).clip(0, 1)
        values = quantity.errors_at(np.vstack([point, up, down]), DRAWS, rng)
        ahead, behind = np.split(values[:, 1:], 2, axis=1)
        drawn = np.zeros((DRAWS, 1 + len(point)))
        drawn[:, 0] = values[:, 0]
        drawn[:, 1:][:, moving] = (ahead - behind) / (up - down).sum(axis=1)
        return drawn

    moving = box.owned(conditions.players) & box.real
    costs = np.array([errors(cost, moving & box.owned([i])) for i, cost in enumerate(model.costs)])
    bounds = np.zeros((DRAWS, len(limits), 1 + len(point)))
    for k, boundary in enumerate(limits):
        if isinstance(boundary, LearntBoundary):
            bounds[:, k] = boundary.unit * errors(boundary.model, moving)
    slopes = costs[..., 1:].sum(axis=0)
    solved = conditions.perturbed(point, SLOPE_STEP, slopes, bounds[..., 0], bounds[..., 1:])
    everyones = model.feasible.boundaries.items
    multipliers = np.full((DRAWS, len(everyones)), np.nan)
    multipliers[:, [*map(everyones.index, limits)]] = solved.multipliers[:, : len(limits)]
    return Draws(solved.points, costs[..., 0].T, multipliers)
