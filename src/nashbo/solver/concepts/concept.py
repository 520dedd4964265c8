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

DISTINCT = 0.05  # equilibria nearer than this, in every coordinate, may be one
SETTLED = 1e-6  # a regret under the mean, in a player's units, that is put down to rounding
_SAFE = 0.985  # the chance of being feasible that an estimate aims for, which leaves a claim some


class MeanGame:
    """The game whose costs are the posterior means. `allowed` is where calls may be made.

    `trials` is a sample of each player's actions. `units` is what each player's own moves typically
    change, so that regrets can be compared. `focus` is the last estimate, and `minima` has the
    actions at each player's other local minima there. Unless it is `thorough`, a search for
    solutions ends if the focus leads to one. If it `is_local`, only short moves count against a
    solution.
    """

    def __init__(
        self,
        view: View,
        allowed: FeasibleSet,
        rng: np.random.Generator,
        thorough: bool = True,
        is_local: bool = False,
    ) -> None:
        self.view, self.allowed, self.rng, self.box = view, allowed, rng, view.box
        model, box = view.model, view.box
        self.players, self.thorough, self.is_local = range(len(model.costs)), thorough, is_local
        last = model.last.point
        focus = np.median(model.tried, axis=0) if last is None else last
        self.focus = self.nearest_profiles(view.profile(focus)[None])[0]
        self.trials, self.minima, typical = list[Array](), list[Array](), list[float]()
        profiles = allowed.sample(model.affordable(16), rng)
        for i, own in zip(self.players, box.columns, strict=False):
            count = model.affordable(64 + 32 * min(box.spaces[i].width, 4))
            actions = box.sample_actions(i, count, rng)
            moves = model.feasible.of(i).known.project(box.moved(self.focus, i, actions[::2]))
            leads = best_calls(model, i, self.focus)
            self.minima.append(other_minima(model, i, self.focus, leads, rng)[:, own])
            # What is open at the focus may not be so elsewhere, so the sample is kept too.
            trials = actions, moves[:, own], leads[:, own], self.minima[i]
            self.trials.append(distinct_rows(np.vstack(trials)))
            lines = box.moved(view.profile(profiles), i, distinct_rows(profiles[:, own]))
            costs = model.mean(i, lines.reshape(-1, len(focus))).reshape(lines.shape[:2])
            losses = regrets(costs, 1)[costs < OUT_OF_BOUNDS / 2]
            typical.append(np.median(losses[losses > 0]) if losses.any() else 0)
        self.units = np.maximum(np.clip(typical, 0, 1), 100 * model.resolutions)

    def nearest_profiles(self, points: Array) -> Array:
        """Profiles near these that may be called, and that are feasible if they can be."""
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
        """As many for each player as keep the view's grid, or a table for `mixing`, within that
        many profiles. The player who is `still` gets one."""
        box, counts = self.box, np.ones(len(self.players), int)
        seats = tuple(player for player in self.view.seats if player in self.players)
        most = [1 if i == still else min(box.spaces[i].size or 128, 128) for i in self.players]
        while (room := counts < most).any():
            counts[i := np.where(room, counts, 129).argmin()] += 1
            if (
                table_size(seats, counts.tolist()) if mixing else counts[[*seats]].prod()
            ) > profiles:
                counts[i] = most[i] = counts[i] - 1
        if self.allowed.boundaries:  # the feasible set may be too small for a grid over the box
            points = self.allowed.sample(counts.max(), rng)
            return [distinct_rows(points[:m, box.columns[i]]) for i, m in enumerate(counts)]
        return [box.sample_actions(i, m, rng) for i, m in enumerate(counts)]

    def tightened(self, margins: Array) -> "MeanGame":
        game = copy.copy(self)
        game.view = self.view.tightened(margins)
        return game


@dataclass
class Solution:
    """A possible solution of the mean game."""

    point: Array
    regret: float  # the greatest of the players' under the mean, each in its own units
    replies: list[Array]  # the point after each player's best reply
    multipliers: Array | None = None  # of every constraint, if the solver converged here
    mixture: Mixture | None = None  # if the players mix; the point is then its likeliest
    continues: bool = False  # whether the last estimate leads to it, with no jump by any player


class Concept(ABC):
    """A kind of solution among some players of a mean game, by default all."""

    always_exists = False  # if so, any one will do, and no calls go to seeking others

    def __init__(self, game: MeanGame, players: Sequence[int] | None = None) -> None:
        self.game, self.players, self.rng = game, players or game.players, game.rng
        self.view, self.model, self.box = game.view, game.view.model, game.box

    @abstractmethod
    def solve(self) -> list[Solution]:
        """Distinct points by rising regret. They are solutions where that is next to nothing."""

    @abstractmethod
    def judge(self, strategies: Mixture) -> Solution:
        """How near these strategies are to being a solution."""

    @abstractmethod
    def gains(self, solution: Solution, player: int) -> GainSamples:
        """Draws of what the player might gain by each of its deviations."""

    @abstractmethod
    def probes(self, solution: Solution) -> Probes:
        """The moves that calls must test before it is claimed."""

    def judge_point(self, point: Array) -> Solution:
        return self.judge(Mixture.pure(point, self.box.columns, self.view.seats))

    def held(self, solutions: list[Solution]) -> Solution | None:
        """The last estimate as a rival to these, if none of them is near it."""
        return None

    def candidates(self) -> list[Solution]:
        """As many solutions as a long search finds, for a kind of which users want them all."""
        return []

    def distinct(self, solutions: list[Solution]) -> list[int]:
        """The positions of those that are not the same as an earlier one."""
        return list(apart(np.array([own.point for own in solutions]), DISTINCT, len(solutions)))

    def is_stable(self, solution: Solution, counts: Sequence[int], surely: bool) -> bool | None:
        """Whether play returns to it after a small disturbance, if that has a meaning and an
        answer. Each player stands for so many alike ones. With `surely`, the answer must hold
        beyond the model's doubt."""
        return None

    def draws(
        self, solution: Solution, deviations: list[GainSamples], least: Array
    ) -> Draws | None:
        """Where the true solution may be. A distant move counts if it gains more than `least`."""
        return None

    def describe(self, solution: Solution, estimate: Estimate) -> None:  # noqa: B027
        """Add what a final answer says of this kind of solution."""

    def regret_table(self, tables: Array) -> Array:
        """How far each profile of a grid is from a solution, given each player's costs there."""
        return np.max([regrets(tables[i], i) / self.game.units[i] for i in self.players], axis=0)

    def improved(self, solution: Solution) -> Solution:
        """A solution near this one, of a game that has changed a little."""
        return solution

    def within(self, game: MeanGame) -> Self:
        return type(self)(game, self.players)

    def backed_off(self, solution: Solution) -> Solution:
        """The solution nearby that keeps far enough within each learnt constraint to meet it."""
        feasible, safer = self.model.feasible, solution
        if (
            probability := feasible.probability(solution.point[None])
        ) >= _SAFE or solution.regret > SETTLED:
            return solution
        margins, each = np.zeros(len(feasible.boundaries)), _SAFE ** (1 / len(feasible.learnt))
        for _ in range(2):
            margins[[*feasible.learnt]] = [b.margin(safer.point, each) for b in self.model.learnt]
            safer = self.within(self.game.tightened(margins.copy())).improved(safer)
        point = self.game.nearest_profiles(safer.point[None])
        if feasible.probability(point) <= probability:
            return solution
        judged = self.judge_point(point[0])
        return replace(
            solution, point=judged.point, replies=judged.replies, multipliers=safer.multipliers
        )
