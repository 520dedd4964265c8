"""The coordinate in which a search sees a variable whose bounds are generous."""

from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array


def _skewed(fractions: Array, skew: Array | float) -> Array:
    """Return the fractions with their odds multiplied by the skew.

    The map keeps 0 and 1 in place, and beyond them it goes on straight.
    """
    inside = np.clip(fractions, 0, 1)
    denominator = 1 - inside + skew * inside
    return skew * (inside + (fractions - inside) / denominator) / denominator


class Zoom(NamedTuple):
    """An increasing map from a fraction t of a variable's range to its coordinate u.

    The part from `low` to `high` is stretched to [0, 1], and the odds are then multiplied by the
    `skew`: u / (1 - u) = skew · (t - low) / (high - t). A skew of 20 thus gives half of the
    coordinate to the lowest 21st of that part. With arrays as fields, a zoom maps whole points.
    """

    low: Array | float = 0.0
    high: Array | float = 1.0
    skew: Array | float = 1.0

    def coordinates(self, fractions: Array) -> Array:
        return _skewed((fractions - self.low) / (self.high - self.low), self.skew)

    def fractions(self, coordinates: Array) -> Array:
        """Return the inverse of `coordinates`."""
        return self.low + (self.high - self.low) * self.unskewed(coordinates)

    def unskewed(self, coordinates: Array) -> Array:
        """Return the coordinates that these would be without the skew."""
        return _skewed(coordinates, 1 / self.skew)

    def derivatives(self, coordinates: Array) -> tuple[Array, Array]:
        """Return the first and the second derivative of `fractions`, within [0, 1]."""
        denominator = self.skew + (1 - self.skew) * coordinates
        slopes = (self.high - self.low) * self.skew / denominator**2
        return slopes, -2 * (1 - self.skew) * slopes / denominator
