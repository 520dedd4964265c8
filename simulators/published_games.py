"""Test games from the literature. Everyone minimises, and the study files hold the constraints.

Profiles and costs lie along the last axis.
"""

import numpy as np
from numpy.typing import NDArray


def _pair(first: NDArray, second: NDArray) -> NDArray:
    return np.stack([first, second], axis=-1)


def _zero_sum(payoff: NDArray) -> NDArray:
    """From what the first player wins."""
    return _pair(-payoff, payoff)


# Generalised games: Facchinei and Kanzow, SIAM Journal on Optimization 20(5), 2010. Their A.1 has
# the costs of `switching` in constrained_games.py.


def a16(x: NDArray) -> NDArray:
    """Five Cournot firms, with a demand of constant elasticity."""
    powers, total = np.linspace(1.2, 0.8, 5), np.maximum(x.sum(axis=-1, keepdims=True), 1e-12)
    unit_costs = np.linspace(10, 2, 5) + (x / 5) ** (1 / powers) * powers / (1 + powers)
    return x * (unit_costs - (5000 / total) ** (1 / 1.1))


def a16_with_total(x: NDArray) -> dict[str, float]:
    return dict(zip("abcde", a16(x), strict=True)) | {"total": x.sum()}


def a18(x: NDArray) -> NDArray:
    """Two firms each sell from two plants at three nodes. Only the sales by node are determined."""
    sales = x.reshape(*x.shape[:-1], 2, 2, 3).sum(axis=-2)
    prices = np.array([40, 35, 32]) * (1 - sales.sum(axis=-2, keepdims=True) / [500, 400, 600])
    return (sales * (15 - prices)).sum(axis=-1)


# A leader and a follower: Zhou, Zemkoho and Tin, BOLIB. Each is named for its entry there.


def bard_1988_ex3(z: NDArray) -> NDArray:
    x1, x2, y1, y2 = np.moveaxis(z, -1, 0)
    return _pair(y2**2 - 4 * y1 - x1**2 - 3 * x2, y1**2 - 5 * y2 + 2 * x1**2)


def clark_westerberg_1990a(z: NDArray) -> NDArray:
    return _pair(((z - [3, 2]) ** 2).sum(axis=-1), (z[..., 1] - 5) ** 2)


def colson_2002_bipa1(z: NDArray) -> NDArray:
    return _pair(((10 - z) ** 3).sum(axis=-1), (z @ [1, 2] - 15) ** 4)


def gumus_floudas_2001_ex1(z: NDArray) -> NDArray:
    return _pair(z**2 @ [16, 9], (z.sum(axis=-1) - 20) ** 4)


def mitsos_barton_2006_ex312(z: NDArray) -> NDArray:
    x, y = np.moveaxis(z, -1, 0)
    return _pair(x * (y - 1) + 10 * y**2, y**2 * (y**2 / 2 - x))


def mitsos_barton_2006_ex324(z: NDArray) -> NDArray:
    x, y = np.moveaxis(z, -1, 0)
    return _pair(x**2 - y, ((y - 0.1 * x - 1) ** 2 - 0.5 * x - 0.5) ** 2)


# Mixed equilibria. The first three: Adam, Horčík, Kasl and Kroupa, Double oracle algorithm for
# computing equilibria in continuous games, 2021.


def parrilo(z: NDArray) -> NDArray:
    """The first plays 0.2, and the second 1 or -1 with chances of 0.78 and 0.22."""
    x, y = np.moveaxis(z, -1, 0)
    return _zero_sum(x * (5 * y - 2 * x - 2 * y**2) - y)


def townsend(z: NDArray) -> NDArray:
    """Each player mixes four actions, and the first wins -0.5581."""
    x, y = np.moveaxis(z, -1, 0)
    return _zero_sum(-x * np.sin(y + 3 * x) - np.cos(y * (x - 0.1)) ** 2)


def blotto(z: NDArray) -> NDArray:
    """Three fields, each won outright by a lead of a quarter of the force.

    A move is the share that goes to the first field, and the second's share of the rest.
    """
    first, second = z[..., ::2], z[..., 1::2]
    forces = np.stack([first, (1 - first) * second, (1 - first) * (1 - second)])
    return _zero_sum((4 * (forces[..., 0] - forces[..., 1])).clip(-1, 1).sum(axis=0))


def separable(z: NDArray) -> NDArray:
    """Stein, Ozdaglar and Parrilo, Separable and low-rank continuous games, 2008."""
    x, y = np.moveaxis(z, -1, 0)
    first = x + 2 * x**3 - 2 * x * y + 3 * (x * y) ** 2 - 3 * y**3
    return _pair(first, x**2 * (1 - y - 2 * y**2) + 4 * y * (y**2 - 1))


def all_pay(z: NDArray) -> NDArray:
    """Baye, Kovenock and de Vries, The all-pay auction with complete information, 1996.

    At the equilibrium, both bid uniformly on [0, 1].
    """
    return z - np.heaviside(z - z[..., ::-1], 0.5)
