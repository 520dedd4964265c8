"""Textbook games of two players, in which each payoff has one peak and then levels off or falls.

Each player has the same number of variables: prices, efforts or flows. A family gives each player's
revenue r and its quantities q, and the payoff is r - c·q. The unit costs c are those at which the
first-order conditions hold at `equilibrium`, whose entries lie near 1. That point is then an
equilibrium in any box that holds it, since no payoff has a second stationary point.

Profiles lie along the last axis. `ces` and `research` are held out of all tuning.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

Family = Callable[[NDArray, NDArray, NDArray], tuple[NDArray, NDArray]]

HELD_OUT = ("ces", "research")
BOXES = {"snug": (0.5, 1.6), "generous": (0.2, 4.0), "vast": (0.2, 20.0)}


def _logit(own: NDArray, other: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
    """Each firm prices several products, and a customer may buy none."""
    mine, theirs = (weights * np.exp(4 * (1 - prices)) for prices in (own, other))
    shares = mine / (weights.sum() + (mine + theirs).sum(axis=-1, keepdims=True))
    return 10 * (own * shares).sum(axis=-1), 10 * shares


def _ces(own: NDArray, other: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
    """Prices under a constant elasticity of substitution of 4, with an outside good."""
    index = weights.sum() + (weights * (own**-3 + other**-3)).sum(axis=-1, keepdims=True)
    demand = 10 * weights * own**-4 / index
    return (own * demand).sum(axis=-1), demand


def _contest(own: NDArray, other: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
    """Tullock contests for several prizes, each of which may go to nobody."""
    return (4 * weights * own / (own + other + 0.2)).sum(axis=-1), own


def _congestion(own: NDArray, other: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
    """Flows on parallel links, whose delay grows with the square of the load."""
    delay = 0.05 * (own + other) ** 2
    return (3 * weights * np.log1p(own) - own * delay).sum(axis=-1), own


def _advertising(own: NDArray, other: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
    """Each channel reaches its own audience and some of the next, and the rival drowns it out."""
    exposure = (own + 0.3 * np.roll(own, 1, axis=-1)) / (0.5 + 0.5 * other)
    return -(3 * weights * np.expm1(-exposure)).sum(axis=-1), own


def _research(own: NDArray, other: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
    """Projects add to a stock of knowledge that spills over, and whose return saturates."""
    stock = (weights * np.sqrt(own + 0.3 * other)).sum(axis=-1) / weights.sum()
    return 10 * weights.sum() * stock / (1 + stock), own


FAMILIES: dict[str, Family] = {
    "logit": _logit,
    "ces": _ces,
    "contest": _contest,
    "congestion": _congestion,
    "advertising": _advertising,
    "research": _research,
}


def equilibrium(size: int, draw: int = 0) -> NDArray:
    """The moves of both players, who each have `size` variables."""
    return np.random.default_rng([draw, 0]).uniform(0.8, 1.25, 2 * size).round(2)


@cache
def _parameters(family: str, size: int, draw: int) -> tuple[NDArray, NDArray]:
    """The weights (size), and the unit costs (2 × size) that solve ∇r = (∇q)ᵀ c."""
    weights = np.random.default_rng([draw, 1]).uniform(0.7, 1.4, size)
    moves, unit_costs = equilibrium(size, draw).reshape(2, size), []
    for own, other in (moves, moves[::-1]):
        # A complex step gives each derivative to the last digit.
        revenue, quantities = FAMILIES[family](own + 1e-30j * np.eye(size), other, weights)
        unit_costs.append(np.linalg.solve(quantities.imag, revenue.imag))
    return weights, np.array(unit_costs)


def payoffs(
    x: NDArray,
    family: str,
    draw: int = 0,
    noise: float = 0.0,
    rng: np.random.Generator | None = None,
) -> NDArray:
    """Both players' payoffs, in the game that `draw` numbers.

    The noise is uneven: its standard deviation is `noise` times 0.1 + |payoff|.
    """
    first, second = np.split(np.asarray(x, float), 2, axis=-1)
    weights, unit_costs = _parameters(family, first.shape[-1], draw)
    values = []
    for own, other, costs in zip((first, second), (second, first), unit_costs, strict=True):
        revenue, quantities = FAMILIES[family](own, other, weights)
        values.append(revenue - quantities @ costs)
    exact = np.stack(values, axis=-1)
    if rng is None or not noise:
        return exact
    return exact + noise * (0.1 + np.abs(exact)) * rng.standard_normal(exact.shape)
