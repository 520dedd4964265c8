"""Two players with several variables each on [0, 1], whose costs are standard test functions.

Each has the function of its own variables, shifted by up to 0.05 by the other's. All but
`rosenbrock`, which is a curved valley, have several local minima. Profiles lie along the last axis.
"""

import numpy as np
from numpy.typing import NDArray

_HARTMANN = [  # for each of its four terms: the depth, the centre and the rates
    (1.0, [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886], [10, 3, 17, 3.5, 1.7, 8]),
    (1.2, [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991], [0.05, 10, 17, 0.1, 8, 14]),
    (3.0, [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650], [3, 3.5, 1.7, 10, 17, 8]),
    (3.2, [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381], [17, 8, 0.05, 10, 0.1, 14]),
]
_SHEKEL = [(0.1, [4] * 4), (0.2, [1] * 4), (0.2, [8] * 4), (0.4, [6] * 4), (0.4, [3, 7, 3, 7])]


def _shifted(x: NDArray) -> NDArray:
    """The argument of each player's function: … × 2 × its variables."""
    first, second = np.split(x, 2, axis=-1)
    return np.stack([first + (second[..., ::-1] - 0.5) / 10, second - (first - 0.5) / 10], axis=-2)


def hartmann(x: NDArray) -> NDArray:
    """Six variables each. The second-best minimum is 0.12 above the best, and its basin is wide."""
    u = _shifted(x)
    return -np.sum([depth * np.exp(-((u - at) ** 2) @ rates) for depth, at, rates in _HARTMANN], 0)


def styblinski_tang(x: NDArray) -> NDArray:
    z = 10 * _shifted(x) - 5
    return (z * (z**3 - 16 * z + 5)).sum(axis=-1) / 2


def rosenbrock(x: NDArray) -> NDArray:
    z = 4 * _shifted(x) - 2
    before, after = z[..., :-1], z[..., 1:]
    return ((before - 1) ** 2 + 100 * (after - before**2) ** 2).sum(axis=-1)


def shekel(x: NDArray) -> NDArray:
    """Four variables each, and five narrow minima."""
    z = 10 * _shifted(x)
    return -np.sum([1 / (width + ((z - at) ** 2).sum(axis=-1)) for width, at in _SHEKEL], axis=0)


def levy(x: NDArray) -> NDArray:
    w = 1 + (12 * _shifted(x) - 5) / 4
    inner, last = w[..., :-1], w[..., -1]
    ripples = ((inner - 1) ** 2 * (1 + 10 * np.sin(np.pi * inner + 1) ** 2)).sum(axis=-1)
    ends = np.sin(np.pi * w[..., 0]) ** 2 + (last - 1) ** 2 * (1 + np.sin(2 * np.pi * last) ** 2)
    return ripples + ends


def ackley(x: NDArray) -> NDArray:
    z = 4 * _shifted(x) - 1.3
    cone, ripples = np.sqrt((z**2).mean(axis=-1)), np.cos(2 * np.pi * z).mean(axis=-1)
    return 20 * (1 - np.exp(-cone / 5)) + np.e - np.exp(ripples)


def craters(x: NDArray) -> NDArray:
    """Four variables each: five Gaussian minima of unlike widths in a shallow bowl."""
    u, rng = _shifted(x), np.random.default_rng(3)
    depths, widths = [1.0, 0.9, 0.75, 0.7, 0.5], [0.17, 0.25, 0.2, 0.3, 0.15]
    distances = ((u[..., None, :] - rng.uniform(0.1, 0.9, (5, 4))) ** 2).sum(axis=-1)
    return 0.3 * ((u - 0.5) ** 2).sum(axis=-1) - np.exp(-distances / np.square(widths) / 2) @ depths


def rastrigin(x: NDArray) -> NDArray:
    z = 2.6 * _shifted(x) - 1.1
    return (z**2 + 1.5 * (1 - np.cos(2 * np.pi * z))).sum(axis=-1)


def schwefel(x: NDArray) -> NDArray:
    z = 300 * _shifted(x) - 50
    return -(z * np.sin(np.sqrt(np.hypot(z, 1)))).sum(axis=-1)


def michalewicz(x: NDArray) -> NDArray:
    """In its mild form, with the steepness 2."""
    z = np.pi * _shifted(x)
    return -(np.sin(z) * np.sin(np.arange(1, z.shape[-1] + 1) * z**2 / np.pi) ** 4).sum(axis=-1)
