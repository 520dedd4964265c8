"""What a player might gain by deviating alone."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate.linalg import pivoted_root
from nashbo.surrogate.model import Model

DRAWS = 1000
CONFIDENCE = 0.95
# The kernel is fitted and never quite right, so claims rest on a wider, heavier-tailed posterior.
_WIDENING = 1.5
_FREEDOM = 4
_ROUGHNESS = {4.5: 1.0, 2.5: 1.2, 1.5: 2.0}  # more still where the fit hints at a kink


def student_scales(count: int, rng: np.random.Generator) -> Array:
    """w √(ν / χ²_ν): factors that turn Gaussian errors into a widened Student process's."""
    return _WIDENING * np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, count))


class Deviations:
    """Draws of a player's gains G_k = Σ_l own_l Y(l) - Y(k), and of its regret, max(0, max G).

    `points` is options × replies × coordinates: an option's cost Y(k) is the average over the
    replies of the others, by `chances`. Everything is in standardised costs.
    """

    def __init__(
        self,
        model: Model,
        player: int,
        points: Array,
        own: Array,
        rng: np.random.Generator,
        chances: Array | None = None,
    ) -> None:
        self.player = player
        self.points = points
        self.own = own
        self.chances = np.ones(1) if chances is None else chances
        posterior = model.costs[player].posterior
        self.tie = posterior.resolution

        flat = points.reshape(-1, points.shape[2])
        costs = self._averaged(model.mean(player, flat))
        self.cost = float(own @ costs)
        self.gains = self.cost - costs
        smooth = self._averaged(model.costs[player].mean(flat)) if model.failing else costs
        # The option that would be best if the simulator did not seem to fail there.
        self.failing_move = (
            points[smooth.argmin(), 0] if smooth.min() < costs.min() - self.tie else None
        )
        self._explained = self._relative(self._averaged(posterior.explained(flat)))
        self._posterior = posterior
        prior = sum(
            chance * self._prior_against(posterior.kernel, points[:, reply])
            for reply, chance in enumerate(self.chances)
        )
        covariance = self._relative(np.transpose(prior)) - self._explained @ self._explained.T
        root = pivoted_root(covariance, posterior.nugget / 10)[0]
        self.sds = np.linalg.norm(root, axis=1)
        widening = student_scales(DRAWS, rng) * _ROUGHNESS[posterior.kernel.smoothness]
        # Single precision is enough: each row is already a difference, on its own scale.
        draws = rng.standard_normal((DRAWS, root.shape[1]), np.float32) @ root.T.astype(np.float32)
        draws *= widening[:, None].astype(np.float32)
        draws += self.gains.astype(np.float32)
        self.best = draws.argmax(axis=1)
        self.regrets = np.maximum(draws[np.arange(DRAWS), self.best], 0).astype(float)

    def _averaged(self, rows: Array) -> Array:
        if len(self.chances) == 1:
            return rows
        by_option = rows.reshape(*self.points.shape[:2], *rows.shape[1:])
        return np.tensordot(by_option, self.chances, axes=(1, 0))

    def _relative(self, rows: Array) -> Array:
        return self.own @ rows - rows

    def _prior_against(self, kernel: Callable[[Array, Array], Array], others: Array) -> Array:
        flat = self.points.reshape(-1, self.points.shape[2])
        return self._relative(self._averaged(kernel(flat, others)))

    @property
    def bound(self) -> float:
        return float(np.quantile(self.regrets, CONFIDENCE))

    @property
    def probability(self) -> float:
        """That no option is better, ties aside."""
        return float(np.mean(self.regrets <= self.tie))

    @cached_property
    def best_chances(self) -> Array:
        """For each option, the share of draws in which it is the best and gains something."""
        return np.bincount(self.best, self.regrets > self.tie, len(self.own)) / DRAWS

    @cached_property
    def regret_shares(self) -> Array:
        """The expected regret that each option accounts for, as far as it is in doubt."""
        doubtful = np.minimum(self.regrets, 4 * self.sds[self.best])
        return np.bincount(self.best, doubtful, len(self.own)) / DRAWS

    def covariance(self, points: Array, explained: Array) -> Array:
        """Of each option's gain with the cost at each point: options × points."""
        return self._prior_against(self._posterior.kernel, points) - self._explained @ explained.T


def pure_deviations(
    model: Model, player: int, points: Array, rng: np.random.Generator, own: int = 0
) -> Deviations:
    """From the point in row `own` to each of the others."""
    return Deviations(model, player, points[:, None], (np.arange(len(points)) == own) * 1.0, rng)


def near_and_far(ranked: Array, count: int) -> Array:
    """The first of a ranking, and a spread of the rest: on a fine grid the first are all alike."""
    if len(ranked) <= count:
        return ranked
    rest = np.linspace(count // 2, len(ranked) - 1, count - count // 2).astype(int)
    return np.concatenate([ranked[: count // 2], ranked[rest]])


def likeliest_gains(model: Model, player: int, points: Array, count: int) -> Array:
    """The rows of `count` points whose cost could plausibly be the lowest."""
    if len(points) <= count:
        return np.arange(len(points))
    sd = np.sqrt(model.costs[player].posterior.variance(points))
    mean = model.mean(player, points)
    plausible = max(count, int(np.sum(mean - 4 * sd <= np.min(mean + 4 * sd))))
    return near_and_far(np.argsort(mean - 4 * sd)[:plausible], count)
