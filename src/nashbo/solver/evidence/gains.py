"""What a player might gain by deviating alone."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.game.feasibility.feasible_set import FeasibleSet
from nashbo.game.grid import SAME_POINT
from nashbo.model.learnt import LearntBoundary
from nashbo.model.quantity import NEAR, Candidates, Stencil
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.verdict import THRESHOLDS

DRAWS = 1000
SLOPE_STEP = 0.01  # of the box, each way: the difference that stands for a slope


def each_confidence(players: int) -> float:
    """Šidák's level for each player's bound, at which they all hold at once."""
    return THRESHOLDS.confidence ** (1 / players)


def are_local(steps: Array, real: Array) -> Array:
    """For … × k × w steps, whether each is within a tenth of every range. In a coordinate that is
    not `real`, the shortest of the k counts too, or a coarse variable would have no local move."""
    sizes = np.abs(steps)
    shortest = sizes.min(axis=-2, keepdims=True, where=sizes > SAME_POINT, initial=np.inf)
    reach = np.where(real, NEAR, np.maximum(shortest, NEAR))
    return np.asarray((sizes <= reach + SAME_POINT).all(axis=-1))


def capped_mean(regrets: Array, bound: Array | float) -> Array:
    """The mean over the draws (axis 0), with those past the bound counted at the bound."""
    return np.minimum(np.minimum(regrets, bound).mean(axis=0), bound)


class Unknowns(NamedTuple):
    """k unknown numbers that calls can teach, and on which a player's regret depends."""

    variance_removed: Callable[[Candidates], Array]  # by a call at each of m candidates: k × m
    sds: Array  # k
    regret_shares: Array  # k: the expected regret that each accounts for


class GainSamples:
    """Draws of a player's gains G_k = Σ_l own_l Y(l) - Y(k), and of its regret, max(0, max G).

    `points` is options × replies × coordinates: an option's cost Y(k) is the average over the
    replies of the others, by `probabilities`. If they are only the likeliest, `costs` has the
    means over all. `limits` are those on the options, by default the player's. Everything is in
    standardised costs.
    """

    reach = SAME_POINT  # within which a call counts as a test of an option

    def __init__(
        self,
        model: Surrogate,
        player: int,
        points: Array,
        own: Array,
        rng: np.random.Generator,
        probabilities: Array | None = None,
        costs: Array | None = None,
        limits: FeasibleSet | None = None,
    ) -> None:
        self.player = player
        self.points = points
        self.played = own
        self.probabilities = np.ones(1) if probabilities is None else probabilities
        self.quantity, limits = model.costs[player], limits or model.feasible.of(player)
        self.tie = self.quantity.resolution
        self.confidence = each_confidence(len(model.costs))
        self.near = cdist(points[:, 0], points[own > 0, 0], "chebyshev").min(axis=1) <= NEAR
        self._box = model.feasible.box

        flat, shape = points.reshape(-1, points.shape[2]), points.shape[:2]
        costs = (
            model.mean(player, flat).reshape(shape) @ self.probabilities if costs is None else costs
        )
        self.cost = float(own @ costs)
        is_open = limits.contains(points[:, 0]) | (own > 0)
        smooth = costs
        if limits.failures.has_region:
            smooth = self.quantity.mean(flat).reshape(shape) @ self.probabilities
        self._without_and_with_failures = np.where(is_open, [smooth, costs], np.inf)
        # A method here would be a cycle, and keep every round's draws until a garbage collection.
        self._relative: Callable[[Array], Array] = lambda rows: own @ rows - rows
        self._errors = self.quantity.contrasts(Stencil(points, self.probabilities, self._relative))
        self.sds, self.gains = self._errors.sds, (self.cost - costs) * is_open
        here = points[own.argmax(), self.probabilities.argmax()]
        self._unlimited = self._errors.draws(here, self.near, DRAWS, rng)
        self._means = (self.cost - costs).astype(np.float32)
        self._unlimited += self._means
        self._is_open = limits.draws(points[:, 0], DRAWS, rng)
        self._choose(self._unlimited * self._is_open)

    def _choose(self, draws: Array) -> None:
        self._draws, self.best = draws, draws.argmax(axis=1)
        self.regrets = np.maximum(draws[np.arange(DRAWS), self.best], 0).astype(float)
        self._ranked = self.in_cost_units(np.sort(self.regrets))

    def among(self, options: Array) -> "GainSamples":
        """The same draws, if only the options that are marked were open."""
        part = copy.copy(self)
        vars(part).pop("local", None)
        part._choose(np.where(options, self._draws, 0))
        part.gains = np.where(options, self.gains, 0)
        part._without_and_with_failures = np.where(options, self._without_and_with_failures, np.inf)
        return part

    @cached_property
    def local(self) -> "GainSamples":
        """The same draws, for the local moves from any action that is played."""
        columns = self._box.columns[self.player]
        actions = self.points[:, 0, columns]
        is_local = are_local(actions - actions[self.played > 0, None], self._box.real[columns])
        return self.among(np.asarray(is_local.any(axis=0)))

    def in_cost_units(self, gains: Array | float) -> Array:
        return self.quantity.scaling.saving(self.cost, np.asarray(gains))

    @property
    def failing_move(self) -> Array | None:
        """The option that would be best if the simulator did not seem to fail there."""
        smooth, costs = self._without_and_with_failures
        return self.points[smooth.argmin(), 0] if smooth.min() < costs.min() - self.tie else None

    @property
    def gain(self) -> float:
        """Of the best option under the mean. In cost units, as are the next four."""
        return float(self.in_cost_units(max(self.gains.max(), 0.0)))

    def quantile(self, level: float) -> float:
        return float(self._ranked[int(level * DRAWS)])

    @property
    def bound(self) -> float:
        return self.quantile(self.confidence)

    @property
    def least(self) -> float:
        """The lower bound on the regret, at the same confidence."""
        return self.quantile(1 - self.confidence)

    @property
    def regret(self) -> float:
        return float(capped_mean(self._ranked, self.bound))

    @property
    def probability(self) -> float:
        """That no option is better, ties aside."""
        return float(np.mean(self.regrets <= self.tie))

    @property
    def best_probabilities(self) -> Array:
        """For each option, the share of draws in which it is the best and gains something."""
        return np.bincount(self.best, self.regrets > self.tie, len(self.played)) / DRAWS

    @property
    def regret_shares(self) -> Array:
        """The expected regret that each option accounts for."""
        return np.bincount(self.best, self.regrets, len(self.played)) / DRAWS

    @property
    def unknowns(self) -> list[Unknowns]:
        return [Unknowns(self._errors.variance_removed, self.sds, self.regret_shares)]

    def tested(self, called: Array) -> Array:
        """Whether each point has one of these calls: options × replies."""
        gaps = cdist(self.points.reshape(-1, self.points.shape[2]), called, "chebyshev")
        return gaps.min(axis=1, initial=np.inf).reshape(self.points.shape[:2]) <= self.reach

    def feasibility_shares(self, boundary: LearntBoundary) -> Array:
        """The regret that each option accounts for, as far as it lies within the doubt of where
        this boundary is."""
        shares = self.regret_shares
        options, here = self.points[shares > 0, 0], self.points[self.played.argmax(), 0]
        steepness = np.linalg.norm(boundary.gradients(here[None]))
        lengths = steepness * np.linalg.norm(options - here, axis=1) + boundary.rounding
        in_doubt = np.minimum(10 * (1 - boundary.probability(options)), 1)
        shares[shares > 0] *= in_doubt * np.minimum(4 * boundary.sds(options) / lengths, 1)
        return shares


def pure_gains(
    model: Surrogate, player: int, points: Array, rng: np.random.Generator, own: int = 0
) -> GainSamples:
    """From the point in row `own` to each of the others."""
    return GainSamples(model, player, points[:, None], (np.arange(len(points)) == own) * 1.0, rng)


def near_and_far(ranked: Array, count: int) -> Array:
    """The first of a ranking, and a spread of the rest: on a fine grid the first are all alike."""
    if len(ranked) <= count:
        return ranked
    rest = np.linspace(count // 2, len(ranked) - 1, count - count // 2).astype(int)
    return np.concatenate([ranked[: count // 2], ranked[rest]])


def likeliest_gains(model: Surrogate, player: int, points: Array, count: int) -> Array:
    """The rows of `count` points whose cost could plausibly be the lowest."""
    rows = np.flatnonzero(model.feasible.of(player).may_contain(points))
    if len(points := points[rows]) <= count:
        return rows
    mean, sd = model.prediction(player, points)
    surely = np.min(mean + 4 * sd, where=model.feasible.of(player).contains(points), initial=np.inf)
    plausible = max(count, int(np.sum(mean - 4 * sd <= surely)))
    return rows[near_and_far(np.argsort(mean - 4 * sd)[:plausible], count)]
