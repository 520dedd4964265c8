"""A leader's best commitment, given how its followers react.

A reaction is a point made of a move by the leader and an equilibrium of the followers after it. Its
score is what the leader minimises: its standardised cost, plus the penalties in `_scores`.
"""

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
from nashbo.solver.evidence.gains import GainSamples, best_and_spread
from nashbo.solver.evidence.intervals import Draws
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.evidence.verdict import FOUND, THRESHOLDS, Reason

_FOLLOWER_PROFILES = 170  # on the grid from which the searches for their equilibria start
_BRANCHES = 3  # such searches, for one move of the leader
_OPTIONS = 100  # reactions that are weighed as the leader's deviations
_NEARBY = 8  # short moves tried for the leader, and as many again per coordinate, up to four
_BEST_CALLS = 4  # the leader's cheapest calls, whose actions join its sample
_CURVE_POINTS = 41
# A score above the first is of no equilibrium, and one above the second of an infeasible point.
_UNSTABLE, _INFEASIBLE = OUT_OF_BOUNDS / 2, 2.5 * OUT_OF_BOUNDS


class Commitments(Moves):
    """The leader's moves, each with the followers' reaction. `curve` is a sample of reactions."""

    precision = 1e-6
    has_rays = False

    def __init__(self, concept: "Stackelberg", curve: Array) -> None:
        super().__init__(concept.model, concept.leader)
        self.curve = curve
        self.react = concept.react

    def line(self, point: Array) -> Array:
        return self.curve

    def stepped(self, point: Array, steps: Array) -> Array:
        """Return the reaction to each step by the leader, or the point if that is infeasible."""
        points, scores = self.react(super().stepped(point, steps))
        return np.where(scores[:, None] < _INFEASIBLE, points, point)

    def shortest(self, point: Array) -> Array:
        """Return the sampled reactions to the leader's two nearest other actions."""
        gaps = np.linalg.norm((self.curve - point)[:, self.columns], axis=1)
        return self.curve[gaps > 0][least(gaps[gaps > 0], 2)]


class Stackelberg(Concept):
    """One player commits first, and the others then play the equilibrium that is best for it."""

    def __init__(self, game: MeanGame, followers: Nash) -> None:
        super().__init__(game)
        self.followers = followers
        (self.leader,) = set(game.players) - set(followers.players)
        self.columns = self.box.columns[self.leader]
        self._leaders_limits = game.allowed.of(self.leader).where(lambda c: c.owner == self.leader)
        self._seen: list[Array] = []  # every reaction so far

    def within(self, game: MeanGame) -> Self:
        return type(self)(game, self.followers.within(game))

    def _expected_jump_losses(self, reactions: Profiles, costs: Array) -> Array:
        """Return the leader's greatest expected loss, at each reaction, from a follower's jump to
        another optimum. `costs` has the leader's mean costs at the reactions."""
        risks = np.zeros(len(costs))
        for i, replies in zip(self.followers.players, reactions.replies, strict=True):
            losses = np.repeat(-costs[:, None], replies.gains.shape[1], axis=1)
            destinations = self.view.profile(replies.options[replies.is_optimum])
            losses[replies.is_optimum] += self.model.mean(self.leader, destinations)
            is_harmful = replies.is_optimum & (losses > 0)
            if is_harmful.any():
                jumps = Jumps(self.followers, i, replies, is_harmful)
                # A jump that is all but impossible adds nothing, since losses start at 0.
                expected = losses[is_harmful] * (jumps.probabilities() - NEGLIGIBLE_RISK / 2)
                np.maximum.at(risks, jumps.rows, expected)
        return risks

    def _scores(self, reactions: Profiles) -> Array:
        """Return the score that the leader minimises at each reaction: its standardised cost plus
        the risk of a jump. Points that are no equilibrium of the followers come after, by their
        regret, and infeasible points last, by their distance outside a constraint."""
        points = reactions.points
        costs = self.model.mean(self.leader, points)
        is_unstable = reactions.regrets > THRESHOLDS.stable
        penalties = is_unstable * OUT_OF_BOUNDS * (1 + reactions.regrets.clip(0, 1))
        scores = costs + self._expected_jump_losses(reactions, costs) + penalties
        is_infeasible = ~self.model.feasible.contains(points)
        if is_infeasible.any():
            boundaries = self.model.feasible.boundaries
            lengths = np.linalg.norm(boundaries.gradients(points[is_infeasible]), axis=2) + 1e-100
            distances = (boundaries.values(points[is_infeasible]) / lengths).clip(0, 1).max(axis=1)
            scores[is_infeasible] = _INFEASIBLE + OUT_OF_BOUNDS * (1 + distances)
        return scores

    def react(self, starts: Array) -> tuple[Array, Array]:
        """Return the followers' equilibrium near each start (m × d), and its score for the leader
        (m), where less is better. The equilibria are remembered as options for the leader."""
        reactions = self.followers.equilibria(starts)
        self._seen.append(reactions.points.copy())
        return reactions.points, self._scores(reactions)

    def _committed(self, points: Array) -> Array:
        """Return the points with the leader's action made valid, and within its own constraints."""
        points = points.copy()
        points[:, self.columns] = self.box.snap_actions(self.leader, points[:, self.columns])
        return self._leaders_limits.project(points)

    def _branch_starts(self, actions: Array) -> tuple[Array, Array]:
        """Return starts for the followers' equilibria after each of the leader's actions (actions ×
        branches × d), and whether each start is worth a search (actions × branches).

        A branch is one of several equilibria after one action. The starts are the least local
        minima of the followers' regret on a coarse grid.
        """
        coarse = self.game.coarse_actions(_FOLLOWER_PROFILES, self.rng, still=self.leader)
        coarse[self.leader] = actions
        grid = self.view.grid(coarse)
        tables, is_usable = self.model.tables(grid)
        # The leader's cost breaks ties.
        scores = self.followers.regret_table(tables) + SETTLED * tables[self.leader]
        # The grid's flat indices, as the leader's actions × the followers' profiles.
        flat = np.arange(grid.size).reshape(grid.shape)
        flat = np.moveaxis(flat, self.leader, 0).reshape(len(actions), -1)
        flat = flat[:, self.view.is_profile(grid.shape).ravel()[flat[0]]]
        scores = (scores + OUT_OF_BOUNDS * ~is_usable).ravel()[flat]

        after_first_action = grid.points(grid.profiles(flat[0]))
        gaps = cdist(after_first_action, after_first_action, "chebyshev")
        spacing = np.sort(gaps, axis=1)[:, :2].max()
        is_nearby = gaps <= max(NEAR, 1.5 * spacing)
        least_nearby = np.where(is_nearby, scores[:, None], np.inf).min(axis=2)
        scores[scores > least_nearby] = np.inf
        rows = np.arange(len(actions))[:, None]
        best = scores.argsort(axis=1)[:, :_BRANCHES]
        is_promising = scores[rows, best] <= scores.min(axis=1, keepdims=True) + 0.5
        return grid.points(grid.profiles(flat[rows, best])), is_promising

    def branches(self, actions: Array) -> tuple[Array, Array]:
        """Return a few of the followers' equilibria after each of the leader's actions, the best
        first (actions × branches × d), and their scores, which are ∞ for an unused branch."""
        points, is_promising = self._branch_starts(actions)
        scores = np.full(is_promising.shape, np.inf)
        points[is_promising], scores[is_promising] = self.react(points[is_promising])
        rows = np.arange(len(actions))[:, None]
        order = scores.argsort(axis=1, kind="stable")
        return points[rows, order], scores[rows, order]

    @cached_property
    def _sampled(self) -> tuple[Array, Array]:
        """The `branches` after the leader's last estimated action, a sample of its actions (or all,
        if they are few), and the actions in its cheapest calls."""
        space = self.box.spaces[self.leader]
        called = self.model.costs[self.leader].called
        count = _OPTIONS if (space.size or np.inf) <= _OPTIONS else 12 * (1 + min(space.width, 4))
        best = called[least(self.model.mean(self.leader, called), _BEST_CALLS), self.columns]
        actions = np.vstack([self.box.sample_actions(self.leader, count, self.rng), best])
        moves = np.vstack([self.game.focus, self.box.moved(self.game.focus, self.leader, actions)])
        return self.branches(distinct_rows(self.game.allowed.nearest(moves)[:, self.columns]))

    def _descended(self, starts: Array) -> tuple[Array, Array]:
        """Return the reaction of least score found near each start (m × d), and that score (m).

        Reactions have kinks and jumps, so the search over the leader's moves takes no derivatives.
        """

        def evaluate(points: Array) -> tuple[Array, Array]:
            points, scores = self.react(self._committed(points))
            return points, -scores

        radii = DISTINCT * (self.box.owned([self.leader]) & self.box.ordered)
        size = 16 * min(int(np.count_nonzero(radii)), 3)
        points, negated = maximise(
            evaluate, starts, radii, self.rng, rounds=16, size=size, precision=Commitments.precision
        )
        return points, -negated

    @cached_property
    def _best(self) -> tuple[Array, float]:
        """The leader's best reaction and its score, by descents from the two best of the sample."""
        points, scores = self._sampled
        starts = points[np.argsort(scores[:, 0], kind="stable"), 0]
        points, scores = self._descended(starts[apart(starts, distance=2 * NEAR, count=2)])
        return points[scores.argmin()], scores.min()

    def solve(self) -> list[Solution]:
        """Return one solution: the leader's best commitment, with the followers' reaction."""
        point, _ = self._best
        return [self.judge_point(self.game.nearest_profiles(point[None])[0])]

    def improved(self, solution: Solution) -> Solution:
        """Return the leader's best commitment near the solution's, with the followers' reaction."""
        points, _ = self._descended(solution.point[None])
        return self.judge_point(points[0])

    def judge(self, strategies: Mixture) -> Solution:
        """Return the strategies with the followers' regret alone, or with ∞ if their point or the
        followers' equilibrium nearby is infeasible. The multipliers are that equilibrium's."""
        solution = self.followers.judge(strategies)
        point = strategies.likeliest[None]
        reaction = self.followers.equilibria(point)
        is_feasible = self.model.feasible.contains(np.vstack([point, reaction.points])).all()
        regret = solution.regret if is_feasible else np.inf
        return replace(solution, regret=regret, multipliers=reaction.solution(0).multipliers)

    def regret_table(self, tables: Array) -> Array:
        """Return the greatest regret at each profile of a grid, from the players' cost tables. The
        leader's regret is its cost above the score of its best known commitment."""
        _, best_score = self._best
        leaders_regret = (tables[self.leader] - best_score) / self.game.units[self.leader]
        return np.maximum(self.followers.regret_table(tables), leaders_regret)

    def gains(self, solution: Solution, player: int) -> GainSamples:
        """Return draws of what a follower might gain by moving alone, or the leader by another
        commitment. The leader's options are picked from all the reactions that have been seen.

        Its gains count from the followers' reaction to the solution, if that is feasible.
        """
        if player != self.leader:
            return self.followers.gains(solution, player)
        width = self.columns.stop - self.columns.start
        nearby_count = _NEARBY * (1 + min(width, 4))
        nearby = np.tile(solution.point, (nearby_count, 1))
        nearby[:, self.columns] = jittered(
            nearby[:, self.columns], smallest=1e-5, largest=NEAR, rng=self.rng
        )
        # This also adds the nearby reactions to those seen.
        reactions, scores = self.react(np.vstack([solution.point, self._committed(nearby)]))
        here = reactions[0] if scores[0] < _INFEASIBLE else solution.point
        best, _ = self._best
        options = np.vstack([best, *self._seen])
        options = options[self.model.feasible.may_contain(options)]
        options = options[np.argsort(self.model.mean(player, options))]
        # A descent ends in a cluster of moves that are all but the same.
        options = options[apart(options, Commitments.precision, len(options))]
        options = options[best_and_spread(np.arange(len(options)), _OPTIONS)]
        gains = LeaderGains(self.followers, player, np.vstack([here, options]))
        # The estimate reports this cost, so it must be that of the solution and not of `here`.
        gains.cost = self.model.mean(player, solution.point[None]).item()
        return gains

    def draws(self, solution: Solution, deviations: list[GainSamples], least: Array) -> Draws:
        """Return draws of the true solution's place: the followers' draws, each shifted by the move
        to the reaction that is best for the leader in a draw of the leader's gains."""
        draws = self.followers.draws(solution, deviations, least)
        gains = deviations[self.leader]
        best = np.where(gains.regrets > 0, gains.best, 0)[: len(draws.points)]
        moves = gains.points[best, 0] - gains.points[0, 0]
        return draws._replace(points=(draws.points + moves).clip(0, 1))

    def probes(self, solution: Solution) -> Probes:
        """Return the moves for calls to test. The leader's moves include the reactions to them."""
        points, scores = self._sampled
        moves = [Moves(self.model, i) for i in self.players]
        moves[self.leader] = Commitments(self, curve=points[scores[:, 0] < _INFEASIBLE, 0])
        return Probes(self.view, solution.point, moves)

    def describe(self, solution: Solution, estimate: Estimate) -> None:
        """Add to the estimate a reaction curve along each variable of the leader, and say if the
        followers have no feasible reaction, or have a choice between equilibria."""
        space = self.box.spaces[self.leader]
        has_choice = _has_choice(*self._sampled)
        first = sum(len(earlier.names) for earlier in self.box.spaces[: self.leader])
        for k, variable in enumerate(space.variables):
            values = variable.evenly(min(variable.levels or _CURVE_POINTS, _CURVE_POINTS))
            codes = np.tile(estimate.codes[first : first + len(space.names)], (len(values) + 1, 1))
            codes[:, k] = np.sort(np.append(values, codes[0, k]))
            moves = self.box.moved(solution.point, self.leader, space.encode(codes))
            points, scores = self.branches(distinct_rows(self._committed(moves)[:, self.columns]))
            has_choice |= _has_choice(points, scores)
            best = points[scores[:, 0] < _UNSTABLE, 0]
            if variable.width and len(best):
                curve = reaction_curve(
                    self.followers, self.leader, solution.point, variable=first + k, points=best
                )
                estimate.curves.append(curve)
        for replies in self.followers.profiles(solution.point[None]).replies:
            has_choice |= any(np.abs(replies.gains[replies.is_optimum]) <= THRESHOLDS.stable)
        _, best_score = self._best
        if best_score > _INFEASIBLE and not np.isfinite(solution.regret):
            estimate.checks[Reason.NO_REACTION] = notes.NO_FEASIBLE_REACTION
        if has_choice and estimate.status == FOUND:
            estimate.remarks += (notes.BEST_FOR_LEADER,)
        elif has_choice:  # a model that is not yet settled often shows reactions that are not there
            estimate.remarks += (notes.BEST_FOR_LEADER_IN_MODEL,)


def _has_choice(points: Array, scores: Array) -> bool:
    """Return whether the followers have two distinct equilibria after any action of the leader.

    `points` (actions × branches × d) and `scores` are as `Stackelberg.branches` returns them.
    """
    is_apart = np.abs(points - points[:, :1]).max(axis=2) > DISTINCT
    return bool((is_apart & (scores < _UNSTABLE)).any())
