"""95% intervals, from draws of where the true solution lies and of what it costs."""

from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.feasibility.box import Box
from nashbo.game.grid import SAME_POINT
from nashbo.model.gp.contrasts import Contrasts
from nashbo.model.output_model import OutputModel
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.gains import NEAR, GainSamples, error_scales, widened_errors
from nashbo.solver.evidence.verdict import THRESHOLDS

DRAWS = 400


def ends(draws: Array, value: Array | float) -> Array:
    """The low and the high end for each column of draws. They take in its estimated value."""
    tail = (1 - THRESHOLDS.confidence) / 2
    low, high = np.quantile(draws, [tail, 1 - tail], axis=0, method="nearest")
    return np.array([np.minimum(low, value), np.maximum(high, value)])


def errors_at(
    model: Surrogate,
    output: OutputModel,
    player: int | None,
    points: Array,
    rng: np.random.Generator,
) -> Array:
    """Joint draws of an output's standardised error: draws × points. They are widened as the
    player's gains about the first point are, or as a constraint is if there is no player."""

    def from_first(rows: Array) -> Array:
        return rows - rows[0] * (np.arange(len(rows)) > 0)[:, None]

    # A difference between near points keeps its digits only if it is drawn as one.
    contrasts = Contrasts(output.posterior, points[:, None], np.ones(1), from_first)
    is_near = np.abs(points - points[0]).max(axis=1, initial=0) <= NEAR
    scales = error_scales(model, player, points[0], rng)[:DRAWS, is_near.astype(int)]
    errors = widened_errors(contrasts, output, scales, rng).astype(float)
    errors[:, 1:] += errors[:, :1]
    return errors + output.posterior.nugget**0.5 * rng.standard_normal(errors.shape)


class Draws(NamedTuple):
    """In each draw: the solution's point, the error in each player's standardised cost there, and
    each constraint's multiplier."""

    points: Array
    errors: Array
    multipliers: Array

    @classmethod
    def about(cls, model: Surrogate, points: Array, rng: np.random.Generator) -> "Draws":
        """At these points, or at one, with the errors that the costs have at their median."""
        points = np.resize(points, (DRAWS, points.shape[-1]))
        centre = np.median(points, axis=0)[None]
        errors = [errors_at(model, cost, i, centre, rng) for i, cost in enumerate(model.costs)]
        unknown = np.full((DRAWS, len(model.feasible.boundaries)), np.nan)
        return cls(points, np.hstack(errors), unknown)

    def with_jumps(self, player: GainSamples, box: Box, least: float) -> "Draws":
        """With the player at its best move in each draw where no slope leads there: a change of a
        discrete variable, or a distant move that gains more than `least`."""
        own, moves = box.columns[player.player], player.points[player.best[:DRAWS], 0]
        steps = np.abs(moves - player.points[player.own.argmax(), 0])[:, own]
        regrets = player.regrets[:DRAWS]
        jumps = (steps[:, ~box.real[own]] > SAME_POINT).any(axis=1) & (regrets > player.tie)
        jumps |= (steps > NEAR).any(axis=1) & (player.in_cost_units(regrets) > least)
        points = self.points.copy()
        points[jumps, own] = moves[jumps, own]
        return self._replace(points=points)

    def costs(self, model: Surrogate) -> Array:
        """In cost units: draws × players."""
        means = np.column_stack([cost.mean(self.points) for cost in model.costs])
        return model.in_cost_units(means + self.errors)


class Intervals(NamedTuple):
    """The low and the high end (rows 0 and 1) of each variable's code, each player's cost and each
    constraint's multiplier, or NaN where there is no interval. `points` are those of the draws."""

    codes: Array
    costs: Array
    multipliers: Array
    points: Array
