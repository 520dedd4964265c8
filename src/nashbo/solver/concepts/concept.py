"""What every solution concept offers, and the game of the posterior means that it solves."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nashbo.base.arrays import Array, apart, distinct_rows
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS, FeasibleSet
from nashbo.game.lineups import table_size
from nashbo.game.mixture import Mixture
from nashbo.solver.concepts.minima import best_calls, other_minima
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.gains import GainSamples
from nashbo.solver.evidence.intervals import Draws
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.finite_games.nash import regrets
from nashbo.solver.views import View

DISTINCT = 0.05  # equilibria nearer than this, in every coordinate, may be the same
SETTLED = 1e-6  # a regret under the mean, in a player's units, that is put down to rounding
_SAFE = 0.985  # the probability of being feasible that an estimate aims for: more than a claim's
_MOST_ACTIONS = 128  # of one player on a coarse grid


@dataclass(eq=False)
class MeanGame:
    """The game whose costs are the posterior means. `allowed` is where calls may be made.

    `focus` is the last estimate. For each player, `trials` is a sample of actions, `minima` has the
    actions at its other local minima given the focus, and `units` is a typical regret, by which
    players' regrets are made comparable. Unless `thorough`, no other start is tried once a search
    from the focus finds a solution. If the game `is_local`, only short moves count against a
    solution.
    """

    view: View
    allowed: FeasibleSet
    rng: np.random.Generator
    thorough: bool = True
    is_local: bool = False

    def __post_init__(self) -> None:
        model, rng = self.view.model, self.rng
        self.box = box = self.view.box
        self.players = range(len(model.costs))
        focus = np.median(model.tried, axis=0) if model.last.point is None else model.last.point
        self.focus = self.nearest_profiles(self.view.profile(focus)[None])[0]
        profiles = self.allowed.sample(model.affordable(count=16), rng)
        typical_regrets = [self._typical_regret(i, profiles) for i in self.players]
        self.units = np.maximum(np.clip(typical_regrets, 0, 1), 100 * model.resolutions)
        self.trials: list[Array] = []
        self.minima: list[Array] = []
        for i, columns in zip(self.players, box.columns, strict=False):
            count = model.affordable(64 + 32 * min(box.spaces[i].width, 4))
            actions = box.sample_actions(i, count, rng)
            projected = model.feasible.of(i).known.project(box.moved(self.focus, i, actions[::2]))
            promising = best_calls(model, i, self.focus)
            self.minima.append(other_minima(model, i, self.focus, promising, rng)[:, columns])
            # The constraints may allow other actions elsewhere, so the raw sample is kept too.
            trials = [actions, projected[:, columns], promising[:, columns], self.minima[i]]
            self.trials.append(distinct_rows(np.vstack(trials)))

    def _typical_regret(self, player: int, profiles: Array) -> float:
        """Return the player's median positive regret under the mean, or 0, in the table that sets
        its action in each of the profiles (m × d) against the others' actions in each."""
        actions = distinct_rows(profiles[:, self.box.columns[player]])
        points = self.box.moved(self.view.profile(profiles), player, actions)
        costs = self.view.model.mean(player, points.reshape(-1, points.shape[2]))
        costs = costs.reshape(points.shape[:2])
        losses = regrets(costs, 1)[costs < OUT_OF_BOUNDS / 2]
        return float(np.median(losses[losses > 0])) if losses.any() else 0.0

    def nearest_profiles(self, points: Array) -> Array:
        """Return a profile near each point that may be called, and is feasible if it can be."""
        points = self.view.feasible.project(self.box.rounded(points))
        if self.allowed.contains(points).all():
            return points
        return self.allowed.tied(self.view.seats).nearest(points)

    def coarse_actions(
        self,
        profiles: int,
        rng: np.random.Generator,
        still: int | None = None,
        mixing: bool = False,
    ) -> list[Array]:
        """Return a sample of each player's actions, as large as keeps the view's grid within that
        many `profiles`. With `mixing`, the limit is on a table for mixed play instead.

        The players get numbers as equal as their spaces allow, but the `still` player gets one.
        """
        box = self.box
        seats = [player for player in self.view.seats if player in self.players]
        caps = [min(box.spaces[i].size or _MOST_ACTIONS, _MOST_ACTIONS) for i in self.players]
        if still is not None:
            caps[still] = 1
        counts = np.ones(len(self.players), int)
        while (has_room := counts < caps).any():
            poorest = np.where(has_room, counts, np.inf).argmin()
            counts[poorest] += 1
            size = table_size(seats, counts.tolist()) if mixing else counts[seats].prod()
            if size > profiles:
                counts[poorest] -= 1
                caps[poorest] = counts[poorest]
        if self.allowed.boundaries:  # the feasible set may be too small for a grid over the box
            points = self.allowed.sample(counts.max(), rng)
            return [distinct_rows(points[:m, box.columns[i]]) for i, m in enumerate(counts)]
        return [box.sample_actions(i, m, rng) for i, m in enumerate(counts)]

    def tightened(self, margins: Array) -> "MeanGame":
        """Return the same game, with each constraint g ≤ 0 made g + margin ≤ 0."""
        game = copy.copy(self)
        game.view = self.view.tightened(margins)
        return game


@dataclass
class Solution:
    """A possible solution of the mean game."""

    point: Array
    regret: float  # the greatest of the players' (a leader aside) under the mean, in their `units`
    replies: list[Array]  # the point after each player's best reply
    multipliers: Array | None = None  # of every constraint, if first-order conditions were solved
    mixture: Mixture | None = None  # if the players mix; the point is then its likeliest
    continues: bool = False  # whether it was reached from the last estimate, with no player's jump


class Concept(ABC):
    """A kind of solution among some players of a mean game, by default all."""

    always_exists = False  # if so, any solution will do, and no calls go to seeking others

    def __init__(self, game: MeanGame, players: Sequence[int] | None = None) -> None:
        self.game = game
        self.players = players or game.players
        self.rng = game.rng
        self.view = game.view
        self.model = game.view.model
        self.box = game.box

    @abstractmethod
    def solve(self) -> list[Solution]:
        """Return distinct points by rising regret. A regret near 0 marks a true solution."""

    @abstractmethod
    def judge(self, strategies: Mixture) -> Solution:
        """Return the strategies as a `Solution`, with their regret and the best replies to them."""

    @abstractmethod
    def gains(self, solution: Solution, player: int) -> GainSamples:
        """Return draws of what the player might gain by each deviation from the solution."""

    @abstractmethod
    def probes(self, solution: Solution) -> Probes:
        """Return the moves that calls must test before the solution is claimed."""

    def judge_point(self, point: Array) -> Solution:
        """Return the `judge` of the pure strategies that make up the point."""
        return self.judge(Mixture.pure(point, self.box.columns, self.view.seats))

    def held(self, solutions: list[Solution]) -> Solution | None:
        """Return the previous estimate, to compete with `solutions`, unless one stands for it."""
        return None

    def candidates(self) -> list[Solution]:
        """Return all the solutions that a long search finds, if this concept lists them."""
        return []

    def distinct(self, solutions: list[Solution]) -> list[int]:
        """Return the positions of the solutions that do not repeat an earlier solution."""
        return apart(np.array([s.point for s in solutions]), DISTINCT, len(solutions))

    def is_stable(self, solution: Solution, counts: Sequence[int], surely: bool) -> bool | None:
        """Return whether play returns to the solution after a small disturbance, or None if there
        is no answer. Player i stands for `counts[i]` identical players. With `surely`, the answer
        must hold beyond the model's doubt."""
        return None

    def draws(
        self, solution: Solution, deviations: list[GainSamples], least: Array
    ) -> Draws | None:
        """Return draws of the true solution's place, if this concept has any. `deviations` has each
        player's `gains`, and player i makes a distant move that gains more than `least[i]`."""
        return None

    def describe(self, solution: Solution, estimate: Estimate) -> None:  # noqa: B027
        """Add to the estimate what a final answer says of this kind of solution."""

    def regret_table(self, tables: Array) -> Array:
        """Return the greatest of the players' regrets, each in its units, at every profile of a
        grid. `tables` has the costs: players × the grid's shape."""
        return np.max([regrets(tables[i], i) / self.game.units[i] for i in self.players], axis=0)

    def improved(self, solution: Solution) -> Solution:
        """Return a solution of this game, sought from a solution of a slightly different game."""
        return solution

    def within(self, game: MeanGame) -> Self:
        """Return the same concept, applied to another game."""
        return type(self)(game, self.players)

    def backed_off(self, solution: Solution) -> Solution:
        """Return the solution, moved inside the learnt constraints until it is likely feasible.

        The game is solved again with each such constraint tightened by a margin for its error. A
        point that is safe already, is no solution of the mean game, or would get no safer is
        returned unchanged.
        """
        feasible = self.model.feasible
        probability = feasible.probability(solution.point[None])
        if probability >= _SAFE or solution.regret > SETTLED:
            return solution
        level = _SAFE ** (1 / len(feasible.learnt))  # of each constraint
        safer = solution
        for _ in range(2):  # the margins depend on the point
            margins = np.zeros(len(feasible.boundaries))
            for k, boundary in zip(feasible.learnt, self.model.learnt, strict=True):
                margins[k] = boundary.margin(safer.point, level)
            safer = self.within(self.game.tightened(margins)).improved(safer)
        point = self.game.nearest_profiles(safer.point[None])
        if feasible.probability(point) <= probability:
            return solution
        judged = self.judge_point(point[0])
        return replace(
            solution, point=judged.point, replies=judged.replies, multipliers=safer.multipliers
        )
