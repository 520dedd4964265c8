"""Small games whose equilibria are known, each hard in its own way.

Each takes profiles along the last axis of x, and returns the costs along the last axis.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from simulators import p1


def _by_player(*costs: NDArray) -> NDArray:
    return np.stack(costs, axis=-1)


def tullock(x: NDArray, prizes: tuple[float, ...] = (2.0, 1.0)) -> NDArray:
    """A contest: each bid buys a share of a prize that the players value differently.

    With T = (n - 1) / Σ 1/prize, the equilibrium bids are T (1 - T / prize).
    """
    return x - np.array(prizes) * x / x.sum(axis=-1, keepdims=True)


def saddle(x: NDArray) -> NDArray:
    """Zero-sum on [0, 1]², so strongly coupled that best replies spiral out from (0.4, 0.6)."""
    u, v = x[..., 0] - 0.4, x[..., 1] - 0.6
    value = np.cosh(2 * u) - np.cosh(2 * v) + 4 * np.sin(2 * u) * np.tanh(2 * v)
    return _by_player(value, -value)


def kink(x: NDArray) -> NDArray:
    """On [0, 1]², with both costs creased along the best replies, which meet at (0.3, 0.6)."""
    u, v = x[..., 0] - 0.3, x[..., 1] - 0.6
    return _by_player(np.abs(u - v / 2) + u**2 + np.sin(3 * v), np.abs(v + u / 3) + v**2 - u)


def decoy(x: NDArray) -> NDArray:
    """On [0, 1]². A wide basin holds a local equilibrium at (0.25, 0.4), but the first player
    does better in a narrow one, where the only equilibrium is (0.85, 0.7)."""
    a, b = x[..., 0], x[..., 1]
    wide, narrow = 3 * (a - 0.25) ** 2, 40 * (a - 0.85) ** 2 - 0.2
    first = -np.logaddexp(-8 * wide, -8 * narrow) / 8 + 0.3 * np.sin(3 * b)
    return _by_player(first, np.cosh(3 * (b - 0.275 - a / 2)) + a)


def pursuit(x: NDArray) -> NDArray:
    """On [0, 1]², one player wants to be near and the other far. No pure equilibrium exists."""
    closeness = np.exp(-6 * (x[..., 0] - x[..., 1]) ** 2)
    return _by_player(-closeness + 0.2 * x[..., 0], closeness + 0.3 * (x[..., 1] - 0.45) ** 2)


def ring_pursuit(x: NDArray) -> NDArray:
    """Three players on [0, 1]: two chase the next one, and the last flees the first."""
    closeness = np.exp(-4 * (x - np.roll(x, -1, axis=-1)) ** 2)
    return closeness * [-1, -1, 1] + 0.3 * (x - 0.45) ** 2


@cache
def _waves(instance: int, dimensions: int, players: int) -> tuple[NDArray, ...]:
    rng = np.random.default_rng([instance, dimensions, players])
    frequencies = rng.normal(0, 1 / (0.25 * dimensions**0.5), (players, dimensions, 200))
    phases, heights = rng.uniform(0, 2 * np.pi, (players, 200)), rng.normal(0, 0.1, (players, 200))
    return frequencies, phases, heights


def gp_sample(x: NDArray, instance: int = 0, players: int = 2) -> NDArray:
    """On the unit cube, each cost is a draw from a Gaussian-kernel process of length √d / 4."""
    waves = zip(*_waves(instance, x.shape[-1], players), strict=True)
    return _by_player(*(np.cos(x @ f + phases) @ heights for f, phases, heights in waves))


def rock_paper_scissors(x: NDArray) -> NDArray:
    order = ["rock", "paper", "scissors"]
    moves = np.vectorize(order.index)(x)
    loss = (moves[..., 1] - moves[..., 0] + 1) % 3 - 1.0
    return _by_player(loss, -loss)


def dtlz2(x: NDArray) -> NDArray:
    """Three objectives whose Pareto front is an eighth of the unit sphere."""
    radius = 1 + ((x[..., 2:] - 0.5) ** 2).sum(axis=-1)
    up, around = np.pi / 2 * x[..., 0], np.pi / 2 * x[..., 1]
    sphere = _by_player(np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up))
    return radius[..., None] * sphere


def noisy_p1(x: NDArray, rng: np.random.Generator | None = None) -> NDArray:
    """With noise of about 2% of each cost's standard deviation over the box."""
    return p1.costs(x) + (0 if rng is None else rng.normal(0, [1.0, 0.1]))


def noisy_saddle(x: NDArray, rng: np.random.Generator | None = None) -> NDArray:
    """With noise that grows twentyfold from one corner of the box to the other."""
    return saddle(x) + (0 if rng is None else rng.normal(0, 0.01 * 20 ** x.mean(), 2))


def suspension(x: NDArray) -> NDArray:
    """A mass on a spring and a damper: its frequency in Hz, overshoot, and sag in cm."""
    mass, stiffness, damping = np.moveaxis(x, -1, 0)
    ratio = damping / (2 * np.sqrt(stiffness * mass))
    ringing = np.sqrt(1 - ratio**2)
    frequency = np.sqrt(stiffness / mass) * ringing / (2 * np.pi)
    return _by_player(frequency, np.exp(-np.pi * ratio / ringing), 981 * mass / stiffness)


def squared_by_hand(x: NDArray, game: str, targets: list[float]) -> NDArray:
    """The squared distance of each of a game's outputs from its target."""
    return ({"suspension": suspension, "dtlz2": dtlz2}[game](x) - targets) ** 2
