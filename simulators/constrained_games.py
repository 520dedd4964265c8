"""Games with constraints. Everyone minimises, and the answers are variational equilibria.

Each returns named outputs: the players' costs, and what a learnt form of its constraints needs.
The first five are from Facchinei and Kanzow's test set, and the sixth is from R's GNE package.
"""

import numpy as np
from numpy.typing import NDArray

Outputs = dict[str, float]


def a11(x1: float, x2: float) -> Outputs:
    return {"a": (x1 - 1) ** 2, "b": (x2 - 0.5) ** 2, "total": x1 + x2}


def harker(x1: float, x2: float) -> Outputs:
    return {"a": x1 * (x1 + 8 * x2 / 3 - 34), "b": x2 * (x2 + 1.25 * x1 - 24.25), "total": x1 + x2}


def river_basin(x: NDArray) -> Outputs:
    """Three firms on a river, whose pollution is measured at two stations."""
    costs = x * (x * [0.01, 0.05, 0.01] + [0.1, 0.12, 0.15] - 3 + 0.01 * x.sum())
    pollution = {"upper": x @ [3.25, 1.25, 4.125], "lower": x @ [2.2915, 1.5625, 2.8125]}
    return dict(zip("abc", costs, strict=True)) | pollution


def switching(x: NDArray) -> NDArray:
    """Ten users of one router."""
    return x * (1 - 1 / x.sum())


def a17(x1: float, x2: float, x3: float) -> Outputs:
    first = x1**2 + x1 * x2 + x2**2 + (x1 + x2) * x3 - 25 * x1 - 38 * x2
    uses = {"first": x1 + 2 * x2 - x3, "second": 3 * x1 + 2 * x2 + x3}
    return {"a": first, "b": x3 * (x1 + x2 + x3 - 25), **uses}


def four_equilibria(x1: float, x2: float) -> Outputs:
    costs = {"a": (x1 - 2) ** 2 * (x2 - 4) ** 4, "b": (x2 - 3) ** 2 * x1**4}
    return {**costs, "first": x1 + x2, "second": 2 * x1 + x2}


def disc(x1: float, x2: float) -> Outputs:
    """Under stress ≤ 1 the answer is (0.6, 0.8), with a multiplier of 1."""
    u, v = x1 - 0.6, x2 - 0.8
    costs = {"a": np.cosh(2 * u - v) - 1.2 * x1, "b": np.cosh(v + u) + v**3 - 1.6 * x2}
    return {**costs, "stress": x1**2 + x2**2}


def smog(x: NDArray) -> Outputs:
    """Under smog ≤ 3 the answer is (1, 2, 1.5), with a multiplier of 2."""
    rates, excess = np.array([0.8, 0.3, 0.5]), x - [1, 2, 1.5]
    prices = 4.5 + np.array([1, 2, 1.5]) + 2 * rates
    costs = x * (x.sum() - prices) + 0.2 * excess**4
    return dict(zip("abc", costs, strict=True)) | {"smog": np.exp(rates * excess).sum()}
