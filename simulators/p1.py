"""P1, a two-player game on [-5, 10] × [0, 15] whose first cost is the Branin function."""

import numpy as np
from numpy.typing import NDArray


def costs(x: NDArray) -> NDArray:
    """The last axis of x holds (x1, x2); the last axis of the result holds the two costs."""
    x1, x2 = x[..., 0], x[..., 1]
    valley = x2 - 5.1 * (x1 / (2 * np.pi)) ** 2 - 6
    ripple = (1 - 1 / (8 * np.pi)) * np.cos(x1) + 1
    first = (valley + 5 * x1 / np.pi) ** 2 + 10 * ripple
    second = -np.sqrt((10.5 - x1) * (x1 + 5.5) * (x2 + 0.5)) - valley**2 / 30 - ripple / 3
    return np.stack([first, second], axis=-1)
