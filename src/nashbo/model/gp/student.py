"""A fitted kernel is never quite right, so claims rest on a wider, heavier-tailed posterior."""

import numpy as np

from nashbo.base.arrays import Array

WIDENING = 1.5
FREEDOM = 4


def student_scales(
    count: int, rng: np.random.Generator, widening: float = WIDENING, freedom: float = FREEDOM
) -> Array:
    """w √(ν / χ²_ν): factors that turn Gaussian errors into a widened Student process's."""
    return widening * np.sqrt(freedom / rng.chisquare(freedom, count))
