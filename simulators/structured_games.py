"""Games with many alike players, or with a leader. Profiles and costs lie along the last axis."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray


def _others(x: NDArray) -> NDArray:
    """For each player, the sum over the rest."""
    return x.sum(axis=-1, keepdims=True) - x


def contest(x: NDArray, prize: float = 2.0, power: float = 1.0) -> NDArray:
    """Each of n bids buys a share of the prize. The equilibrium is power · prize · (n - 1) / n²."""
    return x - prize * x**power / (x**power).sum(axis=-1, keepdims=True)


def two_fleets(x: NDArray, large: int = 4) -> NDArray:
    """On [0, 1]. A few large boats, and then many small ones, fish one stock."""
    is_large = np.arange(x.shape[-1]) < large
    catch = np.where(is_large, 3.0, 1.0) * x
    stock = np.exp(-catch.sum(axis=-1, keepdims=True) / 10)
    return np.where(is_large, 1.0, 0.8) * x**2 - catch * stock


def pacesetter(x: NDArray) -> NDArray:
    """On [0, 1]. Each keeps up with the fastest of the others, so their sum says little."""
    ranked = np.sort(x, axis=-1)
    fastest = np.where(x == ranked[..., -1:], ranked[..., -2:-1], ranked[..., -1:])
    return np.cosh(3 * (x - 0.25 - 0.5 * np.sin(fastest))) + fastest


def shocked_market(x: NDArray, rng: Generator | None = None) -> NDArray:
    """On [0, 5]. Cournot's market, with a shock to demand that all share and one to each cost."""
    shocks = 0 if rng is None else rng.normal(0, 0.1) + rng.normal(0, 0.1, x.shape[-1])
    return x * (x / 2 + (x + _others(x)) / 10 - 5 + shocks)


def henderson_quandt(x: NDArray) -> NDArray:
    """The leader's output is in [0, 200] and the follower's in [0, 100]: (280/3, 80/3)."""
    a, b = x[..., 0], x[..., 1]
    return np.stack([a * ((a + b) / 2 - 95), b * (b + a / 2 - 100)], axis=-1)


def bard(x: NDArray) -> NDArray:
    """On [0, 7]², with the follower's constraints: (1, 0), and a local optimum at (5, 2)."""
    a, b = x[..., 0], x[..., 1]
    return np.stack([(a - 5) ** 2 + (2 * b + 1) ** 2, (b - 1) ** 2 - 1.5 * a * b], axis=-1)


def mirrlees(x: NDArray) -> NDArray:
    """On [0, 3] × [-2, 2]. The answer is (1, 0.9575), just before the follower jumps."""
    a, b = x[..., 0], x[..., 1]
    follower = -a * np.exp(-((b + 1) ** 2)) - np.exp(-((b - 1) ** 2))
    return np.stack([(a - 2) ** 2 + (b - 1) ** 2, follower], axis=-1)


def emission_tax(x: NDArray) -> NDArray:
    """A regulator sets a tax in [0, 6] on what three firms emit, whose outputs are in [0, 5].

    It minimises the damage less the surplus. The price is 12 exp(-total / 8).
    """
    tax, q = x[..., :1], x[..., 1:]
    total = q.sum(axis=-1, keepdims=True)
    making, emitted = np.array([1, 1.5, 2]) * q + 0.2 * q**2, np.array([1, 0.7, 0.4]) * q
    firms = making + tax * emitted - 12 * np.exp(-total / 8) * q
    surplus = 96 * (1 - np.exp(-total / 8)) - making.sum(axis=-1, keepdims=True)
    return np.concatenate(
        [0.8 * emitted.sum(axis=-1, keepdims=True) ** 2 - surplus, firms], axis=-1
    )


def toll_road(x: NDArray) -> NDArray:
    """An operator sets a toll in [0, 3]. Each haulier picks the share of its trips that pay it."""
    toll, share = x[..., :1], x[..., 1:]
    load = share.mean(axis=-1, keepdims=True)
    hauliers = share * (toll + load**2) + (1 - share) * (2 - share)
    return np.concatenate([-toll * load, hauliers], axis=-1)
