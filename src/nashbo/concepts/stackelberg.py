"""A leader's best commitment, given how its followers react."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array, apart, distinct_rows, least
from nashbo.base.maximiser import maximise
from nashbo.concepts.commitment import LeaderGains
from nashbo.concepts.concept import DISTINCT, SETTLED, Concept, MeanGame, Solution
from nashbo.concepts.deviations import jittered
from nashbo.concepts.nash import Nash, Profiles
from nashbo.concepts.reaction_curves import reaction_curve
from nashbo.concepts.reactions import NEGLIGIBLE_RISK, Jumps
from nashbo.evidence import notes
from nashbo.evidence.estimate import Estimate
from nashbo.evidence.gains import NEAR, GainSamples, near_and_far
from nashbo.evidence.moves import Moves
from nashbo.evidence.probes import Probes
from nashbo.evidence.verdict import THRESHOLDS, Reason
from nashbo.feasibility.feasible_set import OUT_OF_BOUNDS
from nashbo.problem.mixture import Mixture
from nashbo.surrogate.surrogate import Surrogate

_FOLLOWER_PROFILES = 170  # on the grid from which the searches for their equilibria start
_BRANCHES = 3  # such searches, for one move of the leader
_OPTIONS = 100  # reactions that are weighed as the leader's deviations
_BEST_CALLS = 4
_CURVE_POINTS = 41


class Commitments(Moves):
    """The leader's moves, each with the followers' reaction. `curve` is a sample of them."""

    precision = 1e-6

    def __init__(
        self,
        model: Surrogate,
        leader: int,
        curve: Array,
        react: Callable[[Array], tuple[Array, Array]],
    ) -> None:
        super().__init__(model, leader)
        self.curve, self.react = curve, react

    def line(self, point: Array) -> Array:
        return self.curve

    def stepped(self, point: Array, steps: Array) -> Array:
        points, ranks = self.react(super().stepped(point, steps))
        return np.where(ranks[:, None] < 2 * OUT_OF_BOUNDS, points, point)

    def shortest(self, point: Array) -> Array:
        gaps = np.linalg.norm((self.curve - point)[:, self.own], axis=1)
        return self.curve[gaps > 0][least(gaps[gaps > 0], 2)]


class Stackelberg(Concept):
    """One player commits first, and the others then play the equilibrium that is best for it."""

    def __init__(self, game: MeanGame, followers: Nash) -> None:
        super().__init__(game)
        self.followers, (self.leader,) = followers, set(game.players) - set(followers.players)
        self.own = self.box.columns[self.leader]
        self._own_limits = game.allowed.of(self.leader).where(lambda c: c.owner == self.leader)
        self._seen: list[Array] = []  # every reaction so far

    def within(self, game: MeanGame) -> Self:
        return type(self)(game, self.followers.within(game))

    def _ranks(self, reactions: Profiles) -> Array:
        """The leader's standardised cost at each, with the risk that a follower jumps. Above those
        come the points that are no equilibrium, and then the infeasible ones, by how far they
        are."""
        points, boundaries = reactions.points, self.model.feasible.boundaries
        costs, risks = self.model.mean(self.leader, points), np.zeros(len(points))
        for i, replies in zip(self.followers.players, reactions.replies, strict=True):
            losses, rows = np.zeros(replies.gains.shape), np.nonzero(replies.is_optimum)[0]
            losses[replies.is_optimum] = (
                self.model.mean(self.leader, self.view.profile(replies.options[replies.is_optimum]))
                - costs[rows]
            )
            if (losses > 0).any():
                jumps = Jumps(self.followers, i, replies, losses > 0)
                np.maximum.at(
                    risks, jumps.rows, losses[losses > 0] * (jumps.chances() - NEGLIGIBLE_RISK / 2)
                )
        ranks = (
            costs
            + risks
            + OUT_OF_BOUNDS
            * (reactions.regrets > THRESHOLDS.stable)
            * (1 + reactions.regrets.clip(0, 0.9))
        )
        if (is_closed := ~self.model.feasible.contains(points)).any():
            lengths = np.linalg.norm(boundaries.gradients(points[is_closed]), axis=2) + 1e-100
            ranks[is_closed] = OUT_OF_BOUNDS * (
                3 + (boundaries.values(points[is_closed]) / lengths).clip(0, 1).max(axis=1)
            )
        return ranks

    def react(self, starts: Array) -> tuple[Array, Array]:
        """The followers' equilibria near these points, and their ranks."""
        reactions = self.followers.equilibria(starts)
        self._seen.append(reactions.points.copy())
        return reactions.points, self._ranks(reactions)

    def _committed(self, points: Array) -> Array:
        """With the leader's nearest moves that are open to it."""
        points = points.copy()
        points[:, self.own] = self.box.snap_actions(self.leader, points[:, self.own])
        return self._own_limits.project(points)

    def branches(self, actions: Array) -> tuple[Array, Array]:
        """After each of these moves, a few of the followers' equilibria and their ranks, the best
        first: moves × branches × d, and moves × branches.

        The searches start where the followers' regret is less than at all nearby profiles.
        """
        coarse = self.game.coarse_actions(_FOLLOWER_PROFILES, self.rng, still=self.leader)
        grid = self.view.grid(
            [actions if i == self.leader else own for i, own in enumerate(coarse)]
        )
        tables, works = self.model.tables(grid)
        scores = (
            self.followers.regret_table(tables)
            + SETTLED * tables[self.leader]
            + OUT_OF_BOUNDS * ~works
        )
        flat = np.moveaxis(np.arange(grid.size).reshape(grid.shape), self.leader, 0).reshape(
            len(actions), -1
        )
        flat = flat[:, self.view.is_profile(grid.shape).ravel()[flat[0]]]
        gaps, scores = (
            cdist(*[grid.points(grid.profiles(flat[0]))] * 2, "chebyshev"),
            scores.ravel()[flat],
        )
        is_nearby = gaps <= max(NEAR, 1.5 * np.sort(gaps, axis=1)[:, :2].max())
        scores[scores > np.where(is_nearby, scores[:, None], np.inf).min(axis=2)] = np.inf
        rows, best = np.arange(len(actions))[:, None], scores.argsort(axis=1)[:, :_BRANCHES]
        is_tried = scores[rows, best] <= scores.min(axis=1, keepdims=True) + 0.5
        points, ranks = grid.points(grid.profiles(flat[rows, best])), np.full(best.shape, np.inf)
        points[is_tried], ranks[is_tried] = self.react(points[is_tried])
        order = ranks.argsort(axis=1, kind="stable")
        return points[rows, order], ranks[rows, order]

    @cached_property
    def _sampled(self) -> tuple[Array, Array]:
        """The branches of a sample of the leader's moves, or all if they are few, and of the moves
        in its best calls."""
        space, called = self.box.spaces[self.leader], self.model.costs[self.leader].called
        count = _OPTIONS if (space.size or np.inf) <= _OPTIONS else 12 * (1 + min(space.width, 4))
        best = called[least(self.model.mean(self.leader, called), _BEST_CALLS), self.own]
        moves = self.box.moved(
            self.game.focus,
            self.leader,
            np.vstack([self.box.sample_actions(self.leader, count, self.rng), best]),
        )
        return self.branches(
            distinct_rows(
                self.game.allowed.nearest(np.vstack([self.game.focus, moves]))[:, self.own]
            )
        )

    def _descended(self, starts: Array) -> tuple[Array, Array]:
        """Reactions have kinks and jumps, so this takes no derivatives."""

        def evaluate(points: Array) -> tuple[Array, Array]:
            points, ranks = self.react(self._committed(points))
            return points, -ranks

        steps = np.concatenate([starts[:, None], self.box.neighbours(starts, self.leader)], axis=1)
        points, scores = evaluate(steps.reshape(-1, starts.shape[1]))
        starts = points.reshape(steps.shape)[
            range(len(steps)), scores.reshape(len(steps), -1).argmax(axis=1)
        ]
        moving = self.box.owned([self.leader]) & self.box.ordered
        size = 16 * min(moving.sum(), 3)
        return maximise(
            evaluate, starts, DISTINCT * moving, self.rng, 16, size, Commitments.precision
        )

    @cached_property
    def _best(self) -> tuple[Array, float]:
        points, ranks = self._sampled[0][:, 0], self._sampled[1][:, 0]
        points = points[np.argsort(ranks, kind="stable")]
        points, scores = self._descended(points[apart(points, 2 * NEAR, 2)])
        others, ranks = self.branches(points[[scores.argmax()], self.own])
        points, ranks = np.vstack([points, others[0]]), np.append(-scores, ranks)
        return points[ranks.argmin()], ranks.min()

    def solve(self) -> list[Solution]:
        return [self.judge_point(self.game.nearest_profiles(self._best[0][None])[0])]

    def improved(self, solution: Solution) -> Solution:
        return self.judge_point(self._descended(solution.point[None])[0][0])

    def judge(self, strategies: Mixture) -> Solution:
        """Its regret is the followers'."""
        solution, reaction = (
            self.followers.judge(strategies),
            self.followers.equilibria(strategies.likeliest[None]),
        )
        regret = (
            solution.regret if self.model.feasible.contains(solution.point[None]).item() else np.inf
        )
        return replace(solution, regret=regret, multipliers=reaction.solution(0).multipliers)

    def regret_table(self, tables: Array) -> Array:
        """The leader's is its cost above the best that is known."""
        above = (tables[self.leader] - self._best[1]) / self.game.units[self.leader]
        return np.maximum(self.followers.regret_table(tables), above)

    def gains(self, solution: Solution, player: int) -> GainSamples:
        if player != self.leader:
            return self.followers.gains(solution, player)
        nearby = np.tile(solution.point, (9 + 8 * min(self.own.stop - self.own.start, 4), 1))
        nearby[1:, self.own] = jittered(nearby[1:, self.own], 1e-5, NEAR, self.rng)
        (here, *_), ranks = self.react(np.vstack([solution.point, self._committed(nearby[1:])]))
        here = here if ranks[0] < 2 * OUT_OF_BOUNDS else solution.point
        others = np.vstack([self._best[0], *self._seen])
        others = others[self.model.feasible.may_contain(others)]
        others = others[np.argsort(self.model.mean(player, others))]
        # A descent ends in a cluster of moves that are all but the same.
        others = others[
            near_and_far(np.array(apart(others, Commitments.precision, len(others)), int), _OPTIONS)
        ]
        gains = LeaderGains(self.followers, player, np.vstack([here, others]))
        gains.cost = self.model.mean(player, solution.point[None]).item()
        return gains

    def probes(self, solution: Solution) -> Probes:
        moves, (points, ranks) = [Moves(self.model, i) for i in self.players], self._sampled
        curve = points[ranks[:, 0] < 2 * OUT_OF_BOUNDS, 0]
        moves[self.leader] = Commitments(self.model, self.leader, curve, self.react)
        return Probes(self.view, solution.point, moves)

    def describe(self, solution: Solution, estimate: Estimate) -> None:
        """The reactions along each variable of the leader, with its others as they are."""
        space, surveys = self.box.spaces[self.leader], [self._sampled]
        first = sum(len(earlier.names) for earlier in self.box.spaces[: self.leader])
        for k, variable in enumerate(space.variables):
            codes = np.tile(
                estimate.codes[first : first + len(space.names)], (_CURVE_POINTS + 1, 1)
            )
            codes[1:, k] = np.resize(
                variable.evenly(min(variable.levels or _CURVE_POINTS, _CURVE_POINTS)), _CURVE_POINTS
            )
            moves = self._committed(
                self.box.moved(
                    solution.point, self.leader, space.encode(codes[codes[:, k].argsort()])
                )
            )
            points, ranks = self.branches(distinct_rows(moves[:, self.own]))
            surveys.append((points, ranks))
            if variable.width and len(best := points[ranks[:, 0] < OUT_OF_BOUNDS / 2, 0]):
                estimate.curves.append(
                    reaction_curve(self.followers, self.leader, solution.point, first + k, best)
                )
        has_choice = any(
            ((np.abs(p - p[:, :1]).max(axis=2) > DISTINCT) & (r < OUT_OF_BOUNDS / 2)).any()
            for p, r in surveys
        )
        for replies in self.followers.profiles(solution.point[None]).replies:
            has_choice |= any(np.abs(replies.gains[replies.is_optimum]) <= THRESHOLDS.stable)
        if self._best[1] > 2 * OUT_OF_BOUNDS and not np.isfinite(solution.regret):
            estimate.checks[Reason.NO_REACTION] = notes.NO_FEASIBLE_REACTION
        estimate.remark = notes.BEST_FOR_LEADER * bool(has_choice)
