"""From the standardised outputs that are modelled to the losses that are bargained over."""

import copy

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.grid import Grid
from nashbo.model.surrogate import Surrogate


def _with_ties(costs: Array, resolutions: Array) -> Array:
    """Costs that the model cannot tell apart become equal, so that rounding breaks no tie."""
    tied = np.empty_like(costs)
    for row, values, resolution in zip(tied, costs, resolutions, strict=True):
        order = values.argsort()
        ranked = values[order]
        starts = np.append(True, np.diff(ranked) > resolution / 10)
        firsts = ranked[starts][starts.cumsum() - 1]
        row[order] = np.where(ranked - firsts <= resolution, firsts, ranked)
    return tied


class Losses:
    """A player's loss is its standardised output v, or with a target at z, |v - z| - |z|.

    That ranks profiles as the squared distance does, but keeps the size of v and of its errors,
    however near or far the target is. `means` is players × the grid's profiles.
    """

    def __init__(self, model: Surrogate, targets: Array, grid: Grid) -> None:
        scalings = [cost.prior.scaling for cost in model.costs]
        self._centres, self._scales = np.array([(s.centre, s.scale) for s in scalings]).T
        self._aims, self._is_aimed = (targets - self._centres) / self._scales, ~np.isnan(targets)
        self.offsets = np.abs(self._aims)  # from a loss to its distance; NaN without a target
        self._outputs = np.array([cost.table(grid).ravel() for cost in model.costs])
        self._untied = self._of_outputs(self._outputs)
        self.means = _with_ties(self._untied, model.resolutions)

    def only(self, flat: Array) -> "Losses":
        part = copy.copy(self)
        part._outputs, part._untied = self._outputs[:, flat], self._untied[:, flat]
        part.means = self.means[:, flat]
        return part

    def after(self, errors: Array) -> Array:
        """If the outputs are off by these: draws × players × profiles. No error, no broken tie."""
        if self._is_aimed.any():
            errors = self._of_outputs(self._outputs + errors) - self._untied
        return self.means + errors

    def _of_outputs(self, outputs: Array) -> Array:
        losses = outputs.copy()
        for i in np.flatnonzero(self._is_aimed):
            own, aim = outputs[..., i, :] * np.copysign(1, self._aims[i]), self.offsets[i]
            losses[..., i, :] = np.maximum(-own, own - 2 * aim)
        return losses

    def of_costs(self, costs: Array) -> Array:
        distances = np.sqrt(np.abs(costs)) / self._scales - self.offsets
        return np.where(self._is_aimed, distances, (costs - self._centres) / self._scales)

    def saving(self, higher: Array, lower: Array) -> Array:
        """The difference in cost between two losses, whose last axis is the players."""
        sums = self._scales * (higher + lower + 2 * self.offsets)
        return self._scales * (higher - lower) * np.where(self._is_aimed, sums, 1)
