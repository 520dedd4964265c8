"""How much of a player's space its known minimum accounts for, and what the rest may hide.

A cost that never falls along the rays from its minimum has no other minimum. But calls show only
some points of the rays, and the less regular the cost is at those, the more of them a claim needs.
"""

import math
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array, apart, least
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.rays import Rays
from nashbo.solver.evidence.verdict import THRESHOLDS

_CALLED = 16  # rays that end at a called action
_WELL = 0.05  # the share of lines on which a cost levels off both ways, from which it is a well
_WELL_SHARE = 0.5  # the most of the moves that a well accounts for
_LEVELLING_RISK = 0.2  # the greatest probability of another minimum that levelling off alone gives
_MOSTLY_CONVEX = 0.8  # the share of convex rays from which the others are tested one by one
_SHIFT = 0.5  # of a minimum in each variable, for a move of 1 in each of the other players'
_SAMPLE = 512  # moves, by which a share of the space is measured


class Basin:
    """The region that a player's minimum accounts for, under its mean cost.

    The region ends where the cost falls again. A cost may level off on one side, as a profit does
    at prices that nobody pays. But one that levels off on opposite sides is a well in a plain,
    where other wells leave no trace, so it accounts for at most half of the moves.

    The region holds a share v of the player's moves, and the cost is convex on a share c of the
    rays. For w variables, a minimum that the model does not show is taken to exist with probability
    p = 1 - vʷ max(cʷ, 0.8), and to show within a ball that fills u = v / w^2.5 of the space.
    After n random calls, the `risk` of one is p (1 - u)ⁿ. For a convex cost, it is 0.
    """

    def __init__(self, model: Surrogate, moves: Moves, point: Array, line: Array) -> None:
        """Measure the region along rays to the feasible moves in `line` (m × d) and some calls."""
        self.model = model
        self.moves = moves
        self.point = point
        self.share = 1.0  # v
        self.convex_share = 1.0  # c
        self._bent = line[:0]  # the ends of the rays that are not convex
        self.depth = 0.0  # the median over the rays of the greatest change in cost, in cost units
        self._width = max(moves.box.spaces[moves.player].free, 1)  # w

        rows = np.linspace(0, len(line) - 1, model.affordable(len(line))).round().astype(int)
        ends = np.vstack([line[rows], self._farthest_called_moves()])
        rays = Rays(model.costs[moves.player], moves, point, ends)
        if not len(rays):
            return
        self.depth = float(np.median(rays.changes))
        is_convex = rays.are_convex
        self.convex_share = float(is_convex.mean())
        self._bent = rays.points[-1, ~is_convex]
        reaches = rays.rising_reaches
        if np.isfinite(reaches).any():
            distances = np.linalg.norm((self._sample - point)[:, moves.box.ordered], axis=1)
            # Where hardly a ray stays within the region, the median reach tells the share better.
            within_reach = np.mean(distances < np.median(reaches[np.isfinite(reaches)]))
            self.share = float(max(np.isinf(reaches).mean(), within_reach, 1 / _SAMPLE))
        if rays.opposite(rays.end_flat).end_flat.sum() > _WELL * len(rays):
            self.share = min(self.share, _WELL_SHARE)

    def _farthest_called_moves(self) -> Array:
        """Return moves to the player's farthest called actions, where the model knows most."""
        box, player = self.moves.box, self.moves.player
        actions = self.model.tried[:, self.moves.columns]
        distances = np.linalg.norm(actions - self.point[self.moves.columns], axis=1)
        actions = actions[least(-distances, len(actions))]
        actions = actions[apart(actions, 2 * NEAR, self.model.affordable(_CALLED))]
        return self.moves.testable(box.moved(self.point, player, box.snap_actions(player, actions)))

    def bound(self, risk: float) -> float:
        """Return the bound on the gain at a minimum that exists unseen with this probability.

        No model describes such a minimum, so it is taken to lie more than k times the `depth`
        below the point with probability 1 / (1 + k)². A risk that a claim allows gives 0.
        """
        return self.depth * max(math.sqrt(risk / THRESHOLDS.risk) - 1, 0)

    def _sampled_moves(self, seed: int) -> Array:
        """Return the point, and then a random sample of the player's `testable` moves: m × d."""
        box, player = self.moves.box, self.moves.player
        actions = box.sample_actions(player, _SAMPLE, np.random.default_rng(seed))
        moves = self.moves.feasible.project(box.moved(self.point, player, actions))
        return np.vstack([self.point, self.moves.testable(moves)])

    @cached_property
    def _sample(self) -> Array:
        """The fixed sample of moves on which shares of the player's space are measured."""
        return self._sampled_moves(seed=0)

    @property
    def _ball_share(self) -> float:
        """u, the share of the player's space within which another minimum would show."""
        return self.share / self._width**2.5

    @cached_property
    def _ball_radius(self) -> float:
        """The distance that `_ball_share` of all pairs of moves lie within, or `claim_gap` if that
        is greater."""
        actions = self._sample[:, self.moves.columns]
        distances = cdist(actions[::4], actions)
        if not distances.any():
            return np.inf
        radius = np.quantile(distances[distances > 0], self._ball_share)
        return max(float(radius), THRESHOLDS.claim_gap)

    def _is_untested(self, moves: Array) -> Array:
        """Return whether a minimum at each of m moves would have no call within its ball."""
        calls = self.model.answered
        columns = self.moves.columns
        # A minimum shifts when other players move, so a call counts for less the farther they were.
        by_others = np.delete(calls - self.point, columns, axis=1) ** 2
        shifts = _SHIFT**2 * self._width * by_others.sum(axis=1) / max(by_others.shape[1], 1)
        squared_gaps = cdist(moves[:, columns], calls[:, columns], "sqeuclidean") + shifts
        return np.asarray(np.sqrt(squared_gaps.min(axis=1)) >= self._ball_radius)

    @property
    def probability(self) -> float:
        """p, the probability of another minimum before any call has looked for one."""
        convexity = max(self.convex_share**self._width, 1 - _LEVELLING_RISK)
        return float(1 - self.share**self._width * convexity)

    @cached_property
    def risk(self) -> float:
        """The probability that another minimum exists, and that no call lies in its ball."""
        untested = self._is_untested(self._sample).mean() if self.probability else 0.0
        return self.probability * float(untested)

    @cached_property
    def best_test(self) -> Array:
        """The untested move (d) whose ball holds the most untested moves, given a `risk` over 0.

        While only a few rays bend, the move ends one of them, since a call may straighten it.
        """
        # Calls are placed by a fresh sample, if possible, since the fixed sample measures the risk.
        moves = self._sampled_moves(seed=len(self.model.tried))
        untested = moves[self._is_untested(moves)]
        if not len(untested):
            untested = self._sample[self._is_untested(self._sample)]
        tests = self.moves.testable(self.moves.box.rounded(self._bent))
        tests = tests[cdist(tests, self.model.tried, "chebyshev").min(axis=1) > NEAR / 2]
        if not len(tests) or self.convex_share < _MOSTLY_CONVEX:
            tests = untested
        return tests[(cdist(tests, untested) < self._ball_radius).sum(axis=1).argmax()]

    @property
    def calls_needed(self) -> int:
        """About how many more random calls would bring the risk down to what a claim allows."""
        return math.ceil(math.log(self.risk / THRESHOLDS.risk) / self._ball_share)
