"""From the standardised outputs that are modelled to the losses that are bargained over."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate.model import Model


class Losses:
    """A player's loss is its standardised output v, or with a target at z, |v - z| - |z|.

    That ranks profiles as the squared distance does, but keeps the size of v and of its errors,
    however near or far the target is.
    """

    def __init__(self, model: Model, targets: Array) -> None:
        scalings = [cost.prior.scaling for cost in model.costs]
        self._centres, self._scales = np.array([(s.centre, s.scale) for s in scalings]).T
        self._aims, self._is_aimed = (targets - self._centres) / self._scales, ~np.isnan(targets)
        self.offsets = np.abs(self._aims)  # from a loss to its distance; NaN without a target

    def __call__(self, outputs: Array) -> Array:
        """For outputs whose last two axes are players × profiles."""
        if not self._is_aimed.any():
            return outputs
        losses = outputs.copy()
        for i in np.flatnonzero(self._is_aimed):
            own, aim = outputs[..., i, :] * np.copysign(1, self._aims[i]), self.offsets[i]
            losses[..., i, :] = np.maximum(-own, own - 2 * aim)
        return losses

    def of_costs(self, costs: Array) -> Array:
        distances = np.sqrt(np.maximum(costs, 0)) / self._scales - self.offsets
        return np.where(self._is_aimed, distances, (costs - self._centres) / self._scales)

    def saving(self, higher: Array, lower: Array) -> Array:
        """The difference in cost between two losses, whose last axis is the players."""
        sums = self._scales * (higher + lower + 2 * self.offsets)
        return self._scales * (higher - lower) * np.where(self._is_aimed, sums, 1)
