"""Generated costs and constraints, as functions of all the variables' positions z.

In a player's own positions u, its cost is the least of a few increasing functions of convex
quadratics. So its best reply solves one quadratic programme for each, whatever the shape:

    cost = min_j [floor_j + (1 - floor_j) profile(sharpness_j q_j)] + spillover(v)
    q_j = (u - target_j(v))ᵀ H (u - target_j(v))

where v is what the player sees of the others. One who flees has -q in place of q.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nashbo.oracle.search import Array
from simulators import textbook_games

PROFILES: dict[str, Callable[[Array], Array]] = {
    "quadratic": lambda q: q,
    "cosh": lambda q: (np.cosh(2 * np.sqrt(q)) - 1) / 2,
    "quartic": lambda q: 4 * q**2,
    "kink": np.sqrt,
    "steep": lambda q: np.expm1(6 * np.sqrt(q + 0.01) - 0.6) / 10,
    "two_minima": lambda q: 3 * q,
    "narrow_minima": lambda q: -np.expm1(-25 * q),
    "unequal_minima": lambda q: -np.expm1(-5 * q),
    "plateau": lambda q: np.maximum(q - 0.05, 0),
    "stairs": lambda q: np.floor(20 * q) / 20,
    "indifferent": np.zeros_like,
    "pursuit": lambda q: q,
}
MINIMA = {"two_minima": 2, "narrow_minima": 3, "unequal_minima": 2}
SHARPNESS = {"unequal_minima": [5, 1]}  # so that the deeper minimum has the smaller basin
CONVEX = ("quadratic", "cosh", "quartic", "kink", "steep", "plateau", "indifferent")
TIED = ("plateau", "stairs", "indifferent")  # whose best replies fill a region


@dataclass(frozen=True)
class Cost:
    """One player's cost, to be minimised. Each method takes z with any leading axes."""

    shape: str
    own: slice
    view: Array  # v = view · (z - answer), which does not depend on the player's own positions
    answer: Array
    centres: Array  # the targets at v = 0: minima × own
    floors: Array
    coupling: Array  # own × v
    frequency: float  # of the sine that bends the targets, which are straight at 0
    hessian: Array
    spillover: Array  # its amplitude for each v
    sharpness: Array  # of each minimum
    flees: bool = False

    def _seen(self, z: Array) -> Array:
        return (z - self.answer) @ self.view.T

    def targets(self, z: Array) -> Array:
        """centre_j + coupling · sin(frequency v) / frequency: … × minima × own."""
        v = self._seen(z)
        bent = v * np.sinc(self.frequency * v / np.pi)
        return self.centres + (bent @ self.coupling.T)[..., None, :]

    def heights(self, z: Array) -> Array:
        """The cost in each minimum's basin, less the spillover: … × minima."""
        gaps = z[..., None, self.own] - self.targets(z)
        q = np.maximum(((gaps @ self.hessian) * gaps).sum(axis=-1), 0) * self.sharpness
        return self.floors + (1 - self.floors) * PROFILES[self.shape](-q if self.flees else q)

    def __call__(self, z: Array) -> Array:
        return self.heights(z).min(axis=-1) + np.sin(2 * self._seen(z) + 0.5) @ self.spillover

    def around(self, z: Array) -> "Cost":
        """Without the minima in whose basins no row of z lies."""
        kept = np.unique(self.heights(z).argmin(axis=-1))
        parts = {name: getattr(self, name)[kept] for name in ("centres", "floors", "sharpness")}
        return replace(self, **parts)


@dataclass(frozen=True)
class TextbookCost:
    """A player's negated payoff in a textbook game, whose variables all have these bounds."""

    family: str
    draw: int
    player: int
    low: float
    high: float

    def __call__(self, z: Array) -> Array:
        x = self.low + z * (self.high - self.low)
        return -textbook_games.payoffs(x, self.family, self.draw)[..., self.player]


@dataclass(frozen=True)
class Limit:
    """g(z) = Σ weight_k (z_k - centre_k)^power - level ≤ 0, or = 0. It is convex."""

    weights: Array
    centre: Array
    power: int
    level: float
    owner: int | None = None  # the player whose moves it limits; None limits everyone's
    is_equality: bool = False

    def __call__(self, z: Array) -> Array:
        return (z - self.centre) ** self.power @ self.weights - self.level

    def gradient(self, z: Array) -> Array:
        return self.power * self.weights * (z - self.centre) ** (self.power - 1)

    def excess(self, z: Array) -> Array:
        return np.abs(self(z)) if self.is_equality else self(z)


class Scattered:
    """A tenth of all points, picked by their digits. As a limit, it is broken at those."""

    @staticmethod
    def excess(z: Array) -> Array:
        digests = [zlib.crc32(row.tobytes()) for row in z.reshape(-1, z.shape[-1]) + 0.0]
        return (np.reshape(digests, z.shape[:-1]) % 10 == 0) * 1.0
