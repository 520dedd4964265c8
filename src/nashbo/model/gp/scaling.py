"""From a cost to the value that its Gaussian process models, and back."""

from dataclasses import dataclass, replace

import numpy as np

from nashbo.base.arrays import Array

_WIDEST = 300.0  # sinh overflows not far past this


@dataclass(frozen=True)
class Scaling:
    """The map z = (g(y) - centre) / scale, from a cost y to its standardised value z.

    g(y) is y or, with a knee, the warp asinh((y - anchor) / knee). That warp is linear within a
    knee of the anchor and logarithmic beyond, which flattens a steep region. It is increasing, so
    it moves no player's best reply.
    """

    centre: float
    scale: float
    anchor: float = 0.0
    knee: float | None = None
    lowest: float = -np.inf  # of g: below the calls it goes on straight, for want of evidence

    @classmethod
    def warped(cls, costs: Array, anchor: float, knee: float) -> "Scaling":
        """Return the scaling with this warp that gives the costs mean 0 and variance 1."""
        values = np.arcsinh((costs - anchor) / knee)
        return cls(float(values.mean()), float(values.std()), anchor, knee, float(values.min()))

    @property
    def is_linear(self) -> bool:
        return not self.knee

    @property
    def offset(self) -> float:
        """The c for which the cost is in proportion to (z + c)², or NaN if it is no such square."""
        return np.nan

    def forward(self, costs: Array) -> Array:
        """Return the standardised values z of costs y that are in the user's units."""
        if self.knee:
            heights = (costs - self.anchor) / self.knee
            least = np.sinh(self.lowest)
            below = np.minimum(heights - least, 0) / np.cosh(self.lowest)
            costs = np.arcsinh(np.maximum(heights, least)) + below
        return (costs - self.centre) / self.scale

    def inverse(self, values: Array) -> Array:
        """Return the costs y, in the user's units, that have these standardised values z."""
        values = self.centre + self.scale * values
        if not self.knee:
            return values
        clipped = np.clip(values, self.lowest, _WIDEST)
        return self.anchor + self.knee * (np.sinh(clipped) + (values - clipped) * np.cosh(clipped))

    def slope(self, values: Array) -> Array:
        """Return dy/dz, the user's units per standardised unit, at these standardised values z."""
        if not self.knee:
            return np.full(np.shape(values), self.scale)
        clipped = np.clip(self.centre + self.scale * values, self.lowest, _WIDEST)
        return self.scale * self.knee * np.cosh(clipped)

    def log_slope_rate(self, values: Array) -> Array:
        """Return d log(dy/dz) / dz at these standardised values z. It is 0 without a warp."""
        warped = self.centre + self.scale * values
        is_curved = (warped > self.lowest) & bool(self.knee)
        return self.scale * np.tanh(warped) * is_curved

    def saving(self, value: Array | float, falls: Array) -> Array:
        """Return y(value) - y(value - fall) in the user's units, for each standardised fall.

        The anchor cancels, so it is left out, lest a large anchor round small savings away.
        """
        if not self.knee:
            return self.scale * falls
        unanchored = replace(self, anchor=0.0)
        return unanchored.inverse(np.array(value)) - unanchored.inverse(value - falls)


class Squared(Scaling):
    """The scaling y = (centre + scale z)², for values z at which the bracket is not negative."""

    @property
    def is_linear(self) -> bool:
        return False

    @property
    def offset(self) -> float:
        return self.centre / self.scale

    def forward(self, costs: Array) -> Array:
        return (np.sqrt(np.abs(costs)) - self.centre) / self.scale

    def inverse(self, values: Array) -> Array:
        return (self.centre + self.scale * values) ** 2

    def slope(self, values: Array) -> Array:
        return 2 * self.scale * (self.centre + self.scale * values)

    def log_slope_rate(self, values: Array) -> Array:
        return self.scale / (self.centre + self.scale * values)

    def saving(self, value: Array | float, falls: Array) -> Array:
        return self.scale * falls * (2 * self.centre + self.scale * (2 * value - falls))
