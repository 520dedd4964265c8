"""Games for sweeps, intervals, social optima and several equilibria. Everyone minimises.

Profiles lie along the last axis, with any swept parameter last. None is quadratic. Those from
`tolled_roads` on are held out.
"""

import numpy as np
from numpy.typing import NDArray


def taxed_market(x: NDArray) -> NDArray:
    """On [0, 10]², with a tax in [0, 4]. The price falls exponentially with two firms' output."""
    sales, tax = x[..., :2], x[..., 2:]
    price = 20 * np.exp(-sales.sum(axis=-1, keepdims=True) / 8)
    return (np.array([1, 2]) + tax - price) * sales


def adoption(x: NDArray) -> NDArray:
    """On [0, 1]³. A firm has two good technologies, and changes over when a fee passes 0.45."""
    firm, supplier, fee = np.moveaxis(x, -1, 0)
    wells = 10 * (firm - 0.2) ** 2 * (firm - 0.8) ** 2
    own = wells + 0.3 * (fee - 0.43) * firm - 0.02 * firm * supplier
    return np.stack([own, np.cosh(2 * supplier - firm - 0.4)], axis=-1)


def conventions(x: NDArray) -> NDArray:
    """On [0, 1]². Each wants to match the other, and rounds toward the ends. There are equilibria
    at 0, 1/2 and 1, of which the middle one is unstable."""
    other = x[..., ::-1]
    return np.cosh(2 * (x - other**2 * (3 - 2 * other))) + other / 5


def five_conventions(x: NDArray) -> NDArray:
    """On [0, 1]². Its equilibria are at 0.1, 0.3, …, 0.9. Those at 0.3 and 0.7 are unstable."""
    other = x[..., ::-1].clip(0.02, 0.98)
    return np.cosh(2 * (x - other + 0.05 * np.sin(5 * np.pi * (other - 0.1))))


def tolled_roads(x: NDArray) -> NDArray:
    """On [0.1, 2]³, with a toll in [0, 2]. Three hauliers share a road that clogs."""
    loads, toll = x[..., :3], x[..., 3:]
    delay = 0.4 + 0.1 * loads.sum(axis=-1, keepdims=True) ** 2.5
    return loads * (delay + toll) - np.array([2.0, 2.6, 3.2]) * np.log(loads)


def entry(x: NDArray) -> NDArray:
    """On [0, 1]³. A firm serves one of two niches, and moves when a subsidy passes 0.6."""
    firm, rival, subsidy = np.moveaxis(x, -1, 0)
    niches = np.exp(-25 * (firm - 0.25) ** 2), np.exp(-25 * (firm - 0.75 + 0.1 * rival) ** 2)
    own = -niches[0] - (0.7 + 0.52 * subsidy) * niches[1]
    return np.stack([own, np.log(np.cosh(3 * rival - 2 + firm))], axis=-1)


def bank_run(x: NDArray) -> NDArray:
    """On [0, 1]². Each withdraws more when the other does. There are three equilibria."""
    other = x[..., ::-1]
    wanted = 0.1 + 0.8 / (1 + np.exp(-np.array([9, 12]) * (other - np.array([0.45, 0.55]))))
    return np.sqrt(1 + 9 * (x - wanted) ** 2) - other


def standards(x: NDArray) -> NDArray:
    """On [0, 1]². One follows the other, who is drawn to three standards. Five equilibria."""
    first, second = np.moveaxis(x, -1, 0)
    drawn = 0.12 + 0.19 * (2 + np.tanh(14 * (first - 0.3)) + np.tanh(14 * (first - 0.68)))
    return np.stack([np.exp(first - second) - first, np.log1p(4 * (second - drawn) ** 2)], axis=-1)
