"""95% intervals, from draws of where the true solution lies and of what it costs."""

from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.feasibility.box import Box
from nashbo.game.grid import SAME_POINT
from nashbo.model.quantity import NEAR, Quantity
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.gains import GainSamples
from nashbo.solver.evidence.verdict import THRESHOLDS

DRAWS = 400


def ends(draws: Array, value: Array | float) -> Array:
    """Return the low and high end of each column's central interval, stretched to hold `value`."""
    tail = (1 - THRESHOLDS.confidence) / 2
    low, high = np.quantile(draws, [tail, 1 - tail], axis=0, method="nearest")
    return np.array([np.minimum(low, value), np.maximum(high, value)])


def values_at(quantity: Quantity, points: Array, centre: Array, rng: np.random.Generator) -> Array:
    """Return a draw of the quantity at each drawn point (`DRAWS` × d), in the user's units.

    The points lie close together, so each has the error that the quantity has at the `centre`.
    """
    errors = quantity.errors_at(centre[None], DRAWS, rng)[:, 0]
    return quantity.scaling.inverse(quantity.mean(points) + errors)


class Draws(NamedTuple):
    """Joint draws of the true solution, with one row for each draw."""

    points: Array  # where the solution lies
    errors: Array  # in each player's standardised cost there
    multipliers: Array  # of each constraint

    @classmethod
    def about(cls, model: Surrogate, point: Array, rng: np.random.Generator) -> "Draws":
        """Return draws that all lie at one point (d), with the errors of the costs there."""
        errors = [cost.errors_at(point[None], DRAWS, rng) for cost in model.costs]
        unknown = np.full((DRAWS, len(model.feasible.boundaries)), np.nan)
        return cls(np.tile(point, (DRAWS, 1)), np.hstack(errors), unknown)

    def with_jumps(self, player: GainSamples, box: Box, least: float) -> "Draws":
        """Return the draws with a player moved to its best option, wherever that is a jump.

        A jump is a change of a discrete variable, or a distant move that gains over `least`, in
        cost units. `player` has the draws of the player's gains.
        """
        columns = box.columns[player.player]
        moves = player.points[player.best[:DRAWS], 0]
        steps = np.abs(moves - player.points[player.played.argmax(), 0])[:, columns]
        regrets = player.regrets[:DRAWS]
        jumps = (steps[:, ~box.real[columns]] > SAME_POINT).any(axis=1) & (regrets > player.tie)
        jumps |= (steps > NEAR).any(axis=1) & (player.in_cost_units(regrets) > least)
        points = self.points.copy()
        points[jumps, columns] = moves[jumps, columns]
        return self._replace(points=points)

    def costs(self, model: Surrogate) -> Array:
        """Return each player's cost at each drawn solution, in cost units: draws × players."""
        means = np.column_stack([cost.mean(self.points) for cost in model.costs])
        return model.in_cost_units(means + self.errors)


class Intervals(NamedTuple):
    """The low and the high end (rows 0 and 1) of each variable's value as a float, each player's
    cost and each constraint's multiplier, or NaN where there is no interval. `points` are those of
    the draws."""

    codes: Array
    costs: Array
    multipliers: Array
    points: Array
