"""From the standardised outputs that are modelled to the standardised costs that are bargained."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate.model import OUT_OF_BOUNDS, Model


class Losses:
    """A player's loss is its output v, or with a target at z, ((v - z)² - z²) / (1 + 2|z|).

    That keeps the size of v however far off the target is. A cost is offset + unit · loss.
    """

    def __init__(self, model: Model, targets: Array) -> None:
        scalings = [cost.prior.scaling for cost in model.costs]
        centres, scales = np.array([(s.centre, s.scale) for s in scalings]).T
        self._aims, self._is_aimed = (targets - centres) / scales, ~np.isnan(targets)
        self._widths = 1 + 2 * np.abs(self._aims)
        self._offsets = np.where(self._is_aimed, (targets - centres) ** 2, centres)
        self.units = np.where(self._is_aimed, scales * (scales * self._widths), scales)

    def __call__(self, outputs: Array) -> Array:
        """For outputs whose last two axes are players × profiles."""
        if not self._is_aimed.any():
            return outputs
        losses = outputs.copy()
        for i in np.flatnonzero(self._is_aimed):
            own = losses[..., i, :]
            own *= (own - 2 * self._aims[i]) / self._widths[i]
            np.minimum(own, OUT_OF_BOUNDS / 2, out=own)  # no jump may outweigh a penalty
        return losses

    def of_costs(self, costs: Array) -> Array:
        return (costs - self._offsets) / self.units
