"""Games that one smooth model of the whole box describes badly. Everyone minimises.

Each takes profiles along the last axis of x, and returns the costs along the last axis. One that
has `rng` gives its expected costs without it.
"""

import zlib

import numpy as np
from numpy.typing import NDArray

from simulators.benchmark_games import tullock

Generator = np.random.Generator


def steep(x: NDArray) -> NDArray:
    """On [0, 6]². Costs are 1 at the equilibrium, (55/28, 135/56), and over 10⁶ in a corner."""
    gaps = 3 * (x @ np.array([[1, -0.3], [-0.4, -1]]) + [-1, 3])
    return np.exp(gaps) - gaps


def capacity(q: NDArray) -> NDArray:
    """On [0, 12]³. Output past capacity is dearer, so two firms stop there: (4, 3.5, 4.75)."""
    price = np.maximum(20 - q.sum(axis=-1, keepdims=True), 0)
    return ([1, 2, 3] - price) * q + 4 * np.maximum(q - [4, 3.5, 6], 0)


def contest(x: NDArray) -> NDArray:
    """On [0.05, 1]³: the smooth game behind the next three."""
    return tullock(x, (2.0, 1.7, 1.4))


def rounded(x: NDArray) -> list[float]:
    """Printed with four significant digits."""
    return [float(f"{cost:.4g}") for cost in contest(x)]


def jittery(x: NDArray) -> NDArray:
    """With a solver's error, which repeats at the same point and at no other."""
    return contest(x) + 2e-3 * np.random.default_rng(zlib.crc32(x.tobytes())).normal(size=3)


def undeclared(x: NDArray) -> NDArray:
    """With noise from a generator of its own, so no two runs are alike."""
    return contest(x) + 0.01 * np.random.default_rng().normal(size=3)


def auction(x: NDArray, rng: Generator | None = None, sales: int = 10_000) -> NDArray:
    """On [0.1, 1]³. Each bids that share of a uniform value, and the highest pays its bid.

    The equilibrium is 2/3 each, where the bids tie and the curvature jumps.
    """
    if rng is not None:
        values = rng.random((sales, 3))
        wins = (values * x).argmax(axis=1)[:, None] == np.arange(3)
        return (x - 1) * (values * wins).mean(axis=0)
    # A value v outbids a rival with probability min(1, v / ratio).
    ratios = np.sort([np.roll(x, k, axis=-1) / x for k in (1, 2)], axis=0)
    low, high = np.minimum(ratios, 1)
    below_both = low**4 / (4 * ratios[0] * ratios[1])
    return (x - 1) * (below_both + (high**3 - low**3) / (3 * ratios[1]) + (1 - high**2) / 2)


def auction_fixed_seed(x: NDArray) -> NDArray:
    """The same 10,000 sales at every call: repeatable, but rough."""
    return auction(x, np.random.default_rng(12345))


def spillover(x: NDArray) -> NDArray:
    """On [0, 1]². The other's move changes a cost a thousand times more than one's own does."""
    gaps = x - [0.2, 0.7] - [0.4, -0.3] * x[..., ::-1]
    return np.cosh(2 * gaps) + gaps**3 + 1000 * np.sin(3 * x[..., ::-1] + [0, 1])


def fine(x: NDArray) -> NDArray:
    """On [0, 1]². Each stops exactly where a fine begins, along a curve that the other moves."""
    other = x[..., ::-1]
    allowed = [0.3, 0.45] + 0.25 * np.sin([3, -2] * other)
    return np.exp(-2 * x) * (1 + other) + 3 * np.maximum(x - allowed, 0)


def lossy_wall(x: NDArray, rng: Generator | None = None) -> NDArray:
    """`steep` times a skewed factor of mean 1, whose median falls as a player's variable grows."""
    width = 0.02 + 0.02 * x
    return steep(x) * (1 if rng is None else rng.lognormal(-(width**2) / 2, width))


def demand_shock(q: NDArray, rng: Generator | None = None) -> NDArray:
    """On [0, 10]². A seed sets the demand, so each seed has another equilibrium than (5, 3)."""
    demand = 14 + (0 if rng is None else rng.normal(0, 0.3))
    return (q.sum(axis=-1, keepdims=True) + np.array([1, 3]) - demand) * q


# None of the games below had any part in choosing the solver's priors or margins.


def adjustment(x: NDArray) -> NDArray:
    """On [0, 1]³, the first two being one player's. Any change from today's setting has a price."""
    a, b, c = np.moveaxis(x, -1, 0)
    first = np.cosh(2 * (a - 0.6 * c)) + (b - a - 0.3) ** 2 + 0.8 * np.abs(a - 0.42)
    second = np.exp(c - b) - 1.2 * c + 0.1 * np.abs(c - 0.3) + a * c / 4
    return np.stack([first, second], axis=-1)


def queue(x: NDArray) -> NDArray:
    """On [0.01, 1]³. Users load one server, whose delay grows 10⁵-fold toward the far corner."""
    delay = np.logaddexp(0, 6 * (1.9 - x.sum(axis=-1, keepdims=True))) / 6
    return 0.2 * x / delay**1.7 - [0.5, 0.4, 0.3] * np.log(x)


def envy(x: NDArray) -> NDArray:
    """On [0, 1]³. Each minds being behind another, so curvature jumps at the equilibrium, 0.55."""
    behind = np.maximum(x[..., None, :] - x[..., None], 0)
    return np.cosh(2 * (x - 0.55)) + 8 * (behind**2).sum(axis=-1) + np.roll(x, 1, axis=-1)


def duopoly(p: NDArray) -> NDArray:
    """On [1, 5]². Prices under logit demand: the smooth game behind the next one."""
    appeal = np.exp([3.0, 2.5] - 1.2 * p)
    return ([1.0, 0.8] - p) * appeal / (1 + appeal.sum(axis=-1, keepdims=True))


def remeshed(p: NDArray) -> NDArray:
    """With a sawtooth error, as when a solver's mesh follows the inputs."""
    return duopoly(p) + 1e-3 * ((p @ np.array([[37.0, 23.0], [-19.0, 41.0]])) % 1 - 0.5)


def overage(q: NDArray, rng: Generator | None = None) -> NDArray:
    """On [0, 10]². Noisy, with a kink where the first firm's contract runs out, at 4."""
    costs = demand_shock(q) + 5 * np.maximum(q - [4, 7], 0)
    return costs + (0 if rng is None else rng.normal(0, 0.05, 2))
