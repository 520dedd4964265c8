"""A leader's best commitment, given how its followers react."""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array, apart, distinct_rows, least
from nashbo.base.maximiser import maximise
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS
from nashbo.game.mixture import Mixture
from nashbo.model.quantity import NEAR
from nashbo.solver.concepts.commitment import LeaderGains
from nashbo.solver.concepts.concept import DISTINCT, SETTLED, Concept, MeanGame, Solution
from nashbo.solver.concepts.deviations import jittered
from nashbo.solver.concepts.nash import Nash, Profiles
from nashbo.solver.concepts.reaction_curves import reaction_curve
from nashbo.solver.concepts.reactions import NEGLIGIBLE_RISK, Jumps
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.gains import GainSamples, near_and_far
from nashbo.solver.evidence.intervals import Draws
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.evidence.verdict import THRESHOLDS, Reason

_FOLLOWER_PROFILES = 170  # on the grid from which the searches for their equilibria start
_BRANCHES = 3  # such searches, for one move of the leader
_OPTIONS = 100  # reactions that are weighed as the leader's deviations
_BEST_CALLS = 4
_CURVE_POINTS = 41
# A reaction's rank is the leader's cost, unless it is in one of these two tiers.
_UNSTABLE, _INFEASIBLE = OUT_OF_BOUNDS / 2, 2.5 * OUT_OF_BOUNDS


class Commitments(Moves):
    """The leader's moves, each with the followers' reaction. `curve` is a sample of them."""

    precision, has_rays = 1e-6, False

    def __init__(self, concept: "Stackelberg", curve: Array) -> None:
        super().__init__(concept.model, concept.leader)
        self.curve, self.react = curve, concept.react

    def line(self, point: Array) -> Array:
        return self.curve

    def stepped(self, point: Array, steps: Array) -> Array:
        points, ranks = self.react(super().stepped(point, steps))
        return np.where(ranks[:, None] < _INFEASIBLE, points, point)

    def shortest(self, point: Array) -> Array:
        gaps = np.linalg.norm((self.curve - point)[:, self.columns], axis=1)
        return self.curve[gaps > 0][least(gaps[gaps > 0], 2)]


class Stackelberg(Concept):
    """One player commits first, and the others then play the equilibrium that is best for it."""

    def __init__(self, game: MeanGame, followers: Nash) -> None:
        super().__init__(game)
        self.followers, (self.leader,) = followers, set(game.players) - set(followers.players)
        self.columns = self.box.columns[self.leader]
        self._own_limits = game.allowed.of(self.leader).where(lambda c: c.owner == self.leader)
        self._seen: list[Array] = []  # every reaction so far

    def within(self, game: MeanGame) -> Self:
        return type(self)(game, self.followers.within(game))

    def _ranks(self, reactions: Profiles) -> Array:
        """The leader's standardised cost at each, with the risk that a follower jumps. Points that
        are no equilibrium rank by their regret, and infeasible ones by their distance."""
        points, boundaries = reactions.points, self.model.feasible.boundaries
        costs, risks = self.model.mean(self.leader, points), np.zeros(len(points))
        for i, replies in zip(self.followers.players, reactions.replies, strict=True):
            losses = np.repeat(-costs[:, None], replies.gains.shape[1], axis=1)
            after = self.view.profile(replies.options[replies.is_optimum])
            losses[replies.is_optimum] += self.model.mean(self.leader, after)
            if (is_feared := replies.is_optimum & (losses > 0)).any():
                jumps = Jumps(self.followers, i, replies, is_feared)
                expected = losses[is_feared] * (jumps.probabilities() - NEGLIGIBLE_RISK / 2)
                np.maximum.at(risks, jumps.rows, expected)
        is_unstable = reactions.regrets > THRESHOLDS.stable
        ranks = costs + risks + is_unstable * OUT_OF_BOUNDS * (1 + reactions.regrets.clip(0, 1))
        if (is_closed := ~self.model.feasible.contains(points)).any():
            lengths = np.linalg.norm(boundaries.gradients(points[is_closed]), axis=2) + 1e-100
            distances = (boundaries.values(points[is_closed]) / lengths).clip(0, 1).max(axis=1)
            ranks[is_closed] = _INFEASIBLE + OUT_OF_BOUNDS * (1 + distances)
        return ranks

    def react(self, starts: Array) -> tuple[Array, Array]:
        """The followers' equilibria near these points, and their ranks."""
        reactions = self.followers.equilibria(starts)
        self._seen.append(reactions.points.copy())
        return reactions.points, self._ranks(reactions)

    def _committed(self, points: Array) -> Array:
        """With the leader's nearest moves that are open to it."""
        points = points.copy()
        points[:, self.columns] = self.box.snap_actions(self.leader, points[:, self.columns])
        return self._own_limits.project(points)

    def branches(self, actions: Array) -> tuple[Array, Array]:
        """After each of these moves, a few of the followers' equilibria and their ranks, the best
        first: moves × branches × d, and moves × branches.

        The searches start where the followers' regret is less than at all nearby profiles.
        """
        coarse = self.game.coarse_actions(_FOLLOWER_PROFILES, self.rng, still=self.leader)
        coarse[self.leader] = actions
        tables, works = self.model.tables(grid := self.view.grid(coarse))
        scores = self.followers.regret_table(tables) + SETTLED * tables[self.leader]
        flat = np.arange(grid.size).reshape(grid.shape)
        flat = np.moveaxis(flat, self.leader, 0).reshape(len(actions), -1)
        flat = flat[:, self.view.is_profile(grid.shape).ravel()[flat[0]]]
        scores = (scores + OUT_OF_BOUNDS * ~works).ravel()[flat]
        gaps = cdist(*[grid.points(grid.profiles(flat[0]))] * 2, "chebyshev")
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
        best = called[least(self.model.mean(self.leader, called), _BEST_CALLS), self.columns]
        actions = np.vstack([self.box.sample_actions(self.leader, count, self.rng), best])
        moves = np.vstack([self.game.focus, self.box.moved(self.game.focus, self.leader, actions)])
        return self.branches(distinct_rows(self.game.allowed.nearest(moves)[:, self.columns]))

    def _descended(self, starts: Array) -> tuple[Array, Array]:
        """Reactions have kinks and jumps, so this takes no derivatives."""

        def evaluate(points: Array) -> tuple[Array, Array]:
            points, ranks = self.react(self._committed(points))
            return points, -ranks

        radii = DISTINCT * (self.box.owned([self.leader]) & self.box.ordered)
        size = 16 * min(int(np.count_nonzero(radii)), 3)
        return maximise(evaluate, starts, radii, self.rng, 16, size, Commitments.precision)

    @cached_property
    def _best(self) -> tuple[Array, float]:
        points, ranks = self._sampled[0][:, 0], self._sampled[1][:, 0]
        points = points[np.argsort(ranks, kind="stable")]
        points, scores = self._descended(points[apart(points, 2 * NEAR, 2)])
        return points[scores.argmax()], -scores.max()

    def solve(self) -> list[Solution]:
        return [self.judge_point(self.game.nearest_profiles(self._best[0][None])[0])]

    def improved(self, solution: Solution) -> Solution:
        return self.judge_point(self._descended(solution.point[None])[0][0])

    def judge(self, strategies: Mixture) -> Solution:
        """Its regret is the followers'."""
        solution, point = self.followers.judge(strategies), strategies.likeliest[None]
        reaction = self.followers.equilibria(point)
        is_feasible = self.model.feasible.contains(np.vstack([point, reaction.points])).all()
        regret = solution.regret if is_feasible else np.inf
        return replace(solution, regret=regret, multipliers=reaction.solution(0).multipliers)

    def regret_table(self, tables: Array) -> Array:
        """The leader's is its cost above the best that is known."""
        above = (tables[self.leader] - self._best[1]) / self.game.units[self.leader]
        return np.maximum(self.followers.regret_table(tables), above)

    def gains(self, solution: Solution, player: int) -> GainSamples:
        if player != self.leader:
            return self.followers.gains(solution, player)
        nearby = np.tile(
            solution.point, (9 + 8 * min(self.columns.stop - self.columns.start, 4), 1)
        )
        nearby[1:, self.columns] = jittered(nearby[1:, self.columns], 1e-5, NEAR, self.rng)
        (here, *_), ranks = self.react(np.vstack([solution.point, self._committed(nearby[1:])]))
        here = here if ranks[0] < _INFEASIBLE else solution.point
        others = np.vstack([self._best[0], *self._seen])
        others = others[self.model.feasible.may_contain(others)]
        others = others[np.argsort(self.model.mean(player, others))]
        # A descent ends in a cluster of moves that are all but the same.
        others = others[apart(others, Commitments.precision, len(others))]
        others = others[near_and_far(np.arange(len(others)), _OPTIONS)]
        gains = LeaderGains(self.followers, player, np.vstack([here, others]))
        gains.cost = self.model.mean(player, solution.point[None]).item()
        return gains

    def draws(self, solution: Solution, deviations: list[GainSamples], least: Array) -> Draws:
        """The leader's best commitment in each draw, and about that the followers' own doubt."""
        draws, leader = self.followers.draws(solution, deviations, least), deviations[self.leader]
        best = np.where(leader.regrets > 0, leader.best, 0)[: len(draws.points)]
        moves = leader.points[best, 0] - leader.points[0, 0]
        return draws._replace(points=(draws.points + moves).clip(0, 1))

    def probes(self, solution: Solution) -> Probes:
        moves, (points, ranks) = [Moves(self.model, i) for i in self.players], self._sampled
        curve = points[ranks[:, 0] < _INFEASIBLE, 0]
        moves[self.leader] = Commitments(self, curve)
        return Probes(self.view, solution.point, moves)

    def describe(self, solution: Solution, estimate: Estimate) -> None:
        """The reactions along each variable of the leader, with its others as they are."""
        space, has_choice = self.box.spaces[self.leader], _has_choice(*self._sampled)
        first = sum(len(earlier.names) for earlier in self.box.spaces[: self.leader])
        for k, variable in enumerate(space.variables):
            values = variable.evenly(min(variable.levels or _CURVE_POINTS, _CURVE_POINTS))
            codes = np.tile(estimate.codes[first : first + len(space.names)], (len(values) + 1, 1))
            codes[:, k] = np.sort(np.append(values, codes[0, k]))
            moves = self.box.moved(solution.point, self.leader, space.encode(codes))
            points, ranks = self.branches(distinct_rows(self._committed(moves)[:, self.columns]))
            has_choice |= _has_choice(points, ranks)
            if variable.width and len(best := points[ranks[:, 0] < _UNSTABLE, 0]):
                curve = reaction_curve(self.followers, self.leader, solution.point, first + k, best)
                estimate.curves.append(curve)
        for replies in self.followers.profiles(solution.point[None]).replies:
            has_choice |= any(np.abs(replies.gains[replies.is_optimum]) <= THRESHOLDS.stable)
        if self._best[1] > _INFEASIBLE and not np.isfinite(solution.regret):
            estimate.checks[Reason.NO_REACTION] = notes.NO_FEASIBLE_REACTION
        estimate.remarks += (notes.BEST_FOR_LEADER,) * has_choice


def _has_choice(points: Array, ranks: Array) -> bool:
    """Whether any of these branches is an equilibrium apart from the best one."""
    is_apart = np.abs(points - points[:, :1]).max(axis=2) > DISTINCT
    return bool((is_apart & (ranks < _UNSTABLE)).any())
