"""The costs that are formulas of modelled outputs: a weighted total, and a distance to a target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.game import Game
from nashbo.model.formula import Formula
from nashbo.model.gp.scaling import Scaling, Squared
from nashbo.model.quantity import Quantity


@dataclass(frozen=True)
class WeightedSum:
    """The standardised value of Σ_j w_j y_j, where y_j is input j in the user's units."""

    weights: Array
    input_scalings: list[Scaling]
    scaling: Scaling

    def __call__(self, values: Sequence[Array]) -> Array:
        terms = zip(self.weights, self.input_scalings, values, strict=True)
        total = sum(w * scaling.inverse(z) for w, scaling, z in terms)
        return self.scaling.forward(np.asarray(total))

    def derivatives(self, values: Sequence[Array]) -> tuple[Array, Array]:
        total = self(values)
        pairs = list(zip(self.input_scalings, values, strict=True))
        slopes = np.array([scaling.slope(z) for scaling, z in pairs])
        rates = np.array([scaling.log_slope_rate(z) for scaling, z in pairs])
        gradients = self.weights[:, None] * slopes / self.scaling.slope(total)
        hessians = np.eye(len(pairs))[..., None] * (gradients * rates)
        hessians -= self.scaling.log_slope_rate(total) * gradients[:, None] * gradients
        return gradients, hessians


def weighted_total(costs: Sequence[Quantity], weights: Array) -> Formula:
    """Return the quantity Σ_j weights_j costs_j.

    It is 0 at the best call, and its unit combines the units of the costs there. If a cost is so
    steep that its model is warped, the total is warped likewise above that call.
    """
    called = costs[0].called
    totals = weights @ [cost.unscaled_mean(called) for cost in costs]
    least = float(totals.min())
    unit = float(np.hypot.reduce(weights * [cost.slope(called[totals.argmin()]) for cost in costs]))
    scaling = Scaling(least, unit)
    if not all(cost.scaling.is_linear for cost in costs):
        scaling = Scaling(0.0, 1.0, anchor=least, knee=unit, lowest=0.0)
    return Formula(WeightedSum(weights, [cost.scaling for cost in costs], scaling), list(costs))


@dataclass(frozen=True)
class Distance:
    """The function |z - t| - |t|, for a standardised input z and its target t.

    This ranks points as the squared distance does. It keeps the size of z and of its errors,
    however near or far the target is.
    """

    target: float
    scaling: Scaling

    def __call__(self, values: Sequence[Array]) -> Array:
        toward = values[0] * np.copysign(1, self.target)
        return np.maximum(-toward, toward - 2 * abs(self.target))

    def derivatives(self, values: Sequence[Array]) -> tuple[Array, Array]:
        gradients = np.where(values[0] < self.target, -1.0, 1.0)[None]
        return gradients, np.zeros((1, *gradients.shape))


def squared_distance(output: Quantity, target: float) -> Formula:
    """Return the quantity (output - target)², for an output whose scaling is linear."""
    scale = output.scaling.scale
    standardised = float(output.scaling.forward(np.array(target)))
    return Formula(Distance(standardised, Squared(scale * abs(standardised), scale)), [output])


def costs_of(game: Game, outputs: Sequence[Quantity]) -> list[Quantity]:
    """Return the cost of each of the game's players, from the outputs that calls give for them."""
    return [
        output if np.isnan(target) else squared_distance(output, target)
        for output, target in zip(outputs, game.targets, strict=True)
    ]
