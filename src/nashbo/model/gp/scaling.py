"""From a cost to the value that its Gaussian process models, and back."""

from dataclasses import dataclass, replace

import numpy as np

from nashbo.base.arrays import Array

_WIDEST = 300.0  # sinh overflows not far past this


@dataclass(frozen=True)
class Scaling:
    """z = (g(y) - centre) / scale, where g(y) = y, or asinh((y - anchor) / knee) with a knee.

    That warp is linear within a knee of the anchor and logarithmic beyond, which flattens a steep
    region. It is increasing, so it moves no player's best reply.
    """

    centre: float
    scale: float
    anchor: float = 0.0
    knee: float | None = None
    lowest: float = -np.inf  # of g: below the calls it goes on straight, for want of evidence

    @classmethod
    def warped(cls, costs: Array, anchor: float, knee: float) -> "Scaling":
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
        if self.knee:
            heights, least = (costs - self.anchor) / self.knee, np.sinh(self.lowest)
            below = np.minimum(heights - least, 0) / np.cosh(self.lowest)
            costs = np.arcsinh(np.maximum(heights, least)) + below
        return (costs - self.centre) / self.scale

    def inverse(self, values: Array) -> Array:
        values = self.centre + self.scale * values
        if not self.knee:
            return values
        bent = np.clip(values, self.lowest, _WIDEST)
        return self.anchor + self.knee * (np.sinh(bent) + (values - bent) * np.cosh(bent))

    def slope(self, values: Array) -> Array:
        """dy/dz at these values of z."""
        if not self.knee:
            return np.full(np.shape(values), self.scale)
        bent = np.clip(self.centre + self.scale * values, self.lowest, _WIDEST)
        return self.scale * self.knee * np.cosh(bent)

    def log_slope_rate(self, values: Array) -> Array:
        """d log(dy/dz) / dz."""
        bent = self.centre + self.scale * values
        return self.scale * np.tanh(bent) * (bent > self.lowest) * bool(self.knee)

    def saving(self, value: Array | float, falls: Array) -> Array:
        """y(value) - y(value - fall) for each fall. The anchor is left out, lest it round them."""
        if not self.knee:
            return self.scale * falls
        shape = replace(self, anchor=0.0)
        return shape.inverse(np.array(value)) - shape.inverse(value - falls)


class Squared(Scaling):
    """y = (centre + scale z)², for values z at which the bracket is not negative."""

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
