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
_PLAUSIBLE = 4  # standard deviations by which a cost may differ from its mean


def each_confidence(players: int) -> float:
    """Return Šidák's level for each player's bound, at which all the bounds hold at once."""
    return THRESHOLDS.confidence ** (1 / players)


def are_local(steps: Array, real: Array) -> Array:
    """Return whether each of … × k × w steps is within `NEAR` in every coordinate: … × k.

    The steps are in fractions of the user's ranges, whatever the zoom. Where a coordinate is not
    `real`, the shortest of the k steps counts too, or a coarse variable would have no local move.
    """
    sizes = np.abs(steps)
    shortest = sizes.min(axis=-2, keepdims=True, where=sizes > SAME_POINT, initial=np.inf)
    reach = np.where(real, NEAR, np.maximum(shortest, NEAR))
    return np.asarray((sizes <= reach + SAME_POINT).all(axis=-1))


def capped_mean(regrets: Array, bound: Array | float) -> Array:
    """Return the mean over the draws (axis 0), with any draw past the bound counted at it."""
    return np.minimum(np.minimum(regrets, bound).mean(axis=0), bound)


class Unknowns(NamedTuple):
    """k unknown numbers that calls can teach, and on which a player's regret depends."""

    variance_removed: Callable[[Candidates], Array]  # by a call at each of m candidates: k × m
    sds: Array  # k
    regret_shares: Array  # k: the expected regret that each accounts for


class GainSamples:
    """Draws of a player's gains G_j = Σ_l p_l Y(l) - Y(j), and of its regret, max(0, max G).

    An option is an action that the player plays or might move to. Y(j) is the cost of option j,
    averaged over r joint actions of the other players (their replies), and p is the player's
    strategy. Costs and gains are standardised, except where cost units are named.
    """

    reach = SAME_POINT  # within which a call counts as a test of an option

    def __init__(
        self,
        model: Surrogate,
        player: int,
        points: Array,
        strategy: Array,
        rng: np.random.Generator,
        probabilities: Array | None = None,
        costs: Array | None = None,
        limits: FeasibleSet | None = None,
    ) -> None:
        """Draw the gains from k options against r replies (`points`, k × r × d).

        `strategy` (k) and `probabilities` (r) weight the options and the replies. If the replies
        are only the likeliest, `costs` has each option's mean cost over all replies. `limits` are
        the constraints on the options, by default the player's own.
        """
        self.player = player
        self.points = points
        self.played = strategy
        self.probabilities = np.ones(1) if probabilities is None else probabilities
        self.quantity = model.costs[player]
        self.tie = self.quantity.resolution  # a gain up to this counts as none
        self.confidence = each_confidence(len(model.costs))
        self._box = model.feasible.box
        options = points[:, 0]
        is_played = strategy > 0
        # Whether each option lies near an option that is played: k.
        self.near = cdist(options, options[is_played], "chebyshev").min(axis=1) <= NEAR

        flat = points.reshape(-1, points.shape[2])
        if costs is None:
            costs = model.mean(player, flat).reshape(points.shape[:2]) @ self.probabilities
        self.cost = float(strategy @ costs)  # the mean cost of the strategy
        limits = limits or model.feasible.of(player)
        is_feasible = limits.contains(options) | is_played
        self.gains = (self.cost - costs) * is_feasible  # the mean gains, 0 if infeasible: k
        if_working = costs
        if limits.failures.has_region:
            if_working = self.quantity.mean(flat).reshape(points.shape[:2]) @ self.probabilities
        # The mean costs without and with the penalty for failing calls, ∞ if infeasible: 2 × k.
        self._without_and_with_failures = np.where(is_feasible, [if_working, costs], np.inf)

        # The linear map from the options' costs to their gains, along axis 0. A method here would
        # be a reference cycle, and keep every estimate's draws until a garbage collection.
        self._relative: Callable[[Array], Array] = lambda y: strategy @ y - y
        # The errors in the k gains.
        self._errors = self.quantity.contrasts(Stencil(points, self.probabilities, self._relative))
        self.sds = self._errors.sds
        likeliest = points[strategy.argmax(), self.probabilities.argmax()]
        # The mean gains (k) and their draws (DRAWS × k), as if every option were feasible.
        self._means = (self.cost - costs).astype(np.float32)
        self._unlimited = self._errors.draws(likeliest, self.near, DRAWS, rng)
        self._unlimited += self._means
        # Whether each option is feasible in each draw. It broadcasts to DRAWS × k.
        self._is_open = limits.draws(options, DRAWS, rng)
        self._choose(self._unlimited * self._is_open)

    def _choose(self, draws: Array) -> None:
        """Adopt these draws of the gains, and find the best option and the regret in each draw."""
        self._draws = draws  # the gains, 0 where an option is infeasible: DRAWS × k
        self.best = draws.argmax(axis=1)
        self.regrets = np.maximum(draws[np.arange(DRAWS), self.best], 0).astype(float)
        self._ranked = self.in_cost_units(np.sort(self.regrets))  # rising regrets, in cost units

    def among(self, options: Array) -> "GainSamples":
        """Return a copy with the same draws, in which only the options marked True (k) count."""
        part = copy.copy(self)
        vars(part).pop("local", None)  # the cached property would describe the original
        part._choose(np.where(options, self._draws, 0))
        part.gains = np.where(options, self.gains, 0)
        part._without_and_with_failures = np.where(options, self._without_and_with_failures, np.inf)
        return part

    @cached_property
    def local(self) -> "GainSamples":
        """The same draws of the gains, counting only the short moves from a played action."""
        columns = self._box.columns[self.player]
        actions = self._box.zoom.fractions(self.points[:, 0])[:, columns]
        is_local = are_local(actions - actions[self.played > 0, None], self._box.real[columns])
        return self.among(np.asarray(is_local.any(axis=0)))

    def in_cost_units(self, gains: Array | float) -> Array:
        """Return what standardised gains from the present strategy save, in cost units."""
        return self.quantity.scaling.saving(self.cost, np.asarray(gains))

    @property
    def failing_move(self) -> Array | None:
        """The point of an option that would be best if calls did not seem to fail there, if any."""
        if_working, costs = self._without_and_with_failures
        would_gain = if_working.min() < costs.min() - self.tie
        return self.points[if_working.argmin(), 0] if would_gain else None

    @property
    def gain(self) -> float:
        """The gain from the best option under the posterior mean, in cost units."""
        return float(self.in_cost_units(max(self.gains.max(), 0.0)))

    def quantile(self, level: float) -> float:
        """Return a quantile of the drawn regrets, in cost units."""
        return float(self._ranked[int(level * DRAWS)])

    @property
    def bound(self) -> float:
        """The upper confidence bound on the player's regret, in cost units."""
        return self.quantile(self.confidence)

    @property
    def least(self) -> float:
        """The lower confidence bound on the player's regret, in cost units."""
        return self.quantile(1 - self.confidence)

    @property
    def regret(self) -> float:
        """The expected regret in cost units, with each draw capped at the upper bound."""
        return float(capped_mean(self._ranked, self.bound))

    @property
    def probability(self) -> float:
        """The probability that no option is better than the player's strategy, ties aside."""
        return float(np.mean(self.regrets <= self.tie))

    @property
    def best_probabilities(self) -> Array:
        """For each option, the share of draws in which it is the best and gains something."""
        return np.bincount(self.best, self.regrets > self.tie, len(self.played)) / DRAWS

    @property
    def regret_shares(self) -> Array:
        """For each option, E[regret · 1(the option is best)]. They sum to the expected regret."""
        return np.bincount(self.best, self.regrets, len(self.played)) / DRAWS

    @property
    def unknowns(self) -> list[Unknowns]:
        """The unknown numbers on which the regret depends, which here are just the k gains."""
        return [Unknowns(self._errors.variance_removed, self.sds, self.regret_shares)]

    def tested(self, called: Array) -> Array:
        """Return whether each point is within `reach` of a call (n × d): options × replies."""
        gaps = cdist(self.points.reshape(-1, self.points.shape[2]), called, "chebyshev")
        return gaps.min(axis=1, initial=np.inf).reshape(self.points.shape[:2]) <= self.reach

    def feasibility_shares(self, boundary: LearntBoundary) -> Array:
        """Return the part of each option's share of the regret that hangs on a learnt constraint.

        A share counts in full if the option has a probability of 0.1 or more of breaking it, and
        the move changes the constraint by at most 4 standard deviations. Otherwise it shrinks.
        """
        shares = self.regret_shares
        options = self.points[shares > 0, 0]
        here = self.points[self.played.argmax(), 0]
        steepness = np.linalg.norm(boundary.gradients(here[None]))
        changes = steepness * np.linalg.norm(options - here, axis=1) + boundary.rounding
        may_break = np.minimum(10 * (1 - boundary.probability(options)), 1)
        shares[shares > 0] *= may_break * np.minimum(4 * boundary.sds(options) / changes, 1)
        return shares


def pure_gains(
    model: Surrogate, player: int, points: Array, rng: np.random.Generator, row: int = 0
) -> GainSamples:
    """Return draws of a player's gains by moving from `points[row]` to each of the k × d points."""
    strategy = (np.arange(len(points)) == row).astype(float)
    return GainSamples(model, player, points[:, None], strategy, rng=rng)


def best_and_spread(ranked: Array, count: int) -> Array:
    """Return up to `count` entries of a ranking: half from its head, half spread after that."""
    if len(ranked) <= count:
        return ranked
    # On a fine grid, the entries at the head are all alike.
    spread = np.linspace(count // 2, len(ranked) - 1, count - count // 2).astype(int)
    return np.concatenate([ranked[: count // 2], ranked[spread]])


def likeliest_gains(model: Surrogate, player: int, points: Array, count: int) -> Array:
    """Return the indices of up to `count` points that may be feasible and the player's cheapest."""
    feasible = model.feasible.of(player)
    rows = np.flatnonzero(feasible.may_contain(points))
    if len(rows) <= count:
        return rows
    mean, sd = model.prediction(player, points[rows])
    low, high = mean - _PLAUSIBLE * sd, mean + _PLAUSIBLE * sd
    least_high = np.min(high, where=feasible.contains(points[rows]), initial=np.inf)
    plausible = max(count, int(np.sum(low <= least_high)))
    return rows[best_and_spread(np.argsort(low)[:plausible], count)]
