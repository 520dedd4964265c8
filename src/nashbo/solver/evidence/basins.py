"""How much of a player's space its known minimum accounts for, and what the rest may hide.

Where a cost's slope never falls along the rays from its minimum, it has no other minimum. That
holds everywhere for a convex cost, and only nearby for one that levels off or falls again.
"""

import math
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array, apart, least
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.verdict import THRESHOLDS

_ALONG = np.array([0, 0.08, 0.2, 0.35, 0.5, 0.65, 0.82, 1])  # shares of a ray's length
_SEGMENTS = np.diff(_ALONG)
_CALLED = 16  # rays that end at a called action
_SHIFT = 0.5  # of a minimum in each variable, for a move of 1 in each of the other players'
_SAMPLE = 512  # moves, by which a share of the space is measured


def _has_fallen(slopes: Array, errors: Array) -> Array:
    """Return where a ray's slope is well below the steepest rise so far: segments × rays."""
    # Each slope is first moved by its error, in the direction that would hide a fall.
    steepest = np.maximum.accumulate(slopes - errors)
    return (steepest > 0) & (slopes + errors < THRESHOLDS.convex_slope * steepest)


class Basin:
    """The region about a point where one player's mean cost is convex along rays.

    The region holds a share v of the player's moves. For w variables, another minimum is taken to
    exist with probability 1 - vʷ, and to show within a ball that fills u = v / w³ of the space.
    After n random calls, the `risk` of a minimum that no call has shown is (1 - vʷ) (1 - u)ⁿ.
    """

    def __init__(self, model: Surrogate, moves: Moves, point: Array, line: Array) -> None:
        """Measure the region along rays to the feasible moves in `line` (m × d) and some calls."""
        self.model = model
        self.moves = moves
        self.point = point
        self.share = 1.0  # v
        self.depth = 0.0  # the greatest change in cost from the point along a ray, in cost units
        self.doubtful = line[:0]  # the ends of rays whose slope falls, but not beyond doubt
        self._width = max(moves.box.spaces[moves.player].free, 1)  # w

        ordered = moves.box.ordered
        rows = np.linspace(0, len(line) - 1, model.affordable(len(line))).round().astype(int)
        ends = np.vstack([line[rows], self._farthest_called_moves()])
        ends = ends[(ends != point)[:, ordered].any(axis=1)]
        if not len(ends):
            return
        rays = np.where(ordered, ends - point, 0)
        reaches, falls_in_mean, self.depth = self._follow(rays)
        is_convex = np.isinf(reaches)
        self.doubtful = (point + rays)[falls_in_mean & is_convex]
        if np.isfinite(reaches).any():
            distances = np.linalg.norm((self._sample - point)[:, ordered], axis=1)
            # Where hardly a ray is convex to its end, the median reach tells the share better.
            within_reach = np.mean(distances < np.median(reaches[np.isfinite(reaches)]))
            self.share = float(max(is_convex.mean(), within_reach, 1 / _SAMPLE))

    def _farthest_called_moves(self) -> Array:
        """Return moves to the player's farthest called actions, where the model knows most."""
        box, player = self.moves.box, self.moves.player
        actions = self.model.tried[:, self.moves.columns]
        distances = np.linalg.norm(actions - self.point[self.moves.columns], axis=1)
        actions = actions[least(-distances, len(actions))]
        actions = actions[apart(actions, 2 * NEAR, self.model.affordable(_CALLED))]
        return self.moves.testable(box.moved(self.point, player, box.snap_actions(player, actions)))

    def _follow(self, rays: Array) -> tuple[Array, Array, float]:
        """Follow the player's cost along m steps from the point (m × d), to see its slope fall.

        Return the distance to the first clear fall on each ray, or ∞ (m); whether the slope of the
        mean falls at all (m); and the greatest change in cost, in cost units. A fall is clear if it
        remains once each slope has moved against it by half a standard deviation.
        """
        cost = self.model.costs[self.moves.player]
        d = len(self.point)
        points = self.point + _ALONG[:, None, None] * rays
        values = cost.continuous_mean(points.reshape(-1, d)).reshape(points.shape[:2])
        rises = -cost.scaling.saving(values[0, 0], values[0, 0] - values)
        slopes = np.diff(rises, axis=0) / _SEGMENTS[:, None]
        units = cost.scaling.slope(values[1:]) / _SEGMENTS[:, None]  # slope per standardised rise

        has_fallen = _has_fallen(slopes, units * cost.resolution)
        falls_in_mean = np.asarray(has_fallen.any(axis=0))
        if falls_in_mean.any():
            starts = points[:-1, falls_in_mean].reshape(-1, d)
            ends = points[1:, falls_in_mean].reshape(-1, d)
            sds = cost.difference_sds(starts, ends).reshape(len(_SEGMENTS), -1)
            errors = units[:, falls_in_mean] * (sds / 2 + cost.resolution)
            has_fallen[:, falls_in_mean] = _has_fallen(slopes[:, falls_in_mean], errors)
        midpoints = _ALONG[1:] - _SEGMENTS / 2
        distances = midpoints[has_fallen.argmax(axis=0)] * np.linalg.norm(rays, axis=1)
        reaches = np.where(has_fallen.any(axis=0), distances, np.inf)
        return reaches, falls_in_mean, float(np.abs(rises).max())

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
        """u = v / w³, the share of the player's space within which another minimum would show."""
        return self.share / self._width**3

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
        """1 - vʷ, the probability of another minimum before any call has looked for one."""
        return float(1 - self.share**self._width)

    @cached_property
    def risk(self) -> float:
        """The probability that another minimum exists, and that no call lies in its ball."""
        untested = self._is_untested(self._sample).mean() if self.probability else 0.0
        return self.probability * float(untested)

    @cached_property
    def best_test(self) -> Array:
        """The untested move (d) whose ball holds the most untested moves, given a `risk` over 0."""
        # Calls are placed by a fresh sample, if possible, since the fixed sample measures the risk.
        moves = self._sampled_moves(seed=len(self.model.tried))
        untested = moves[self._is_untested(moves)]
        if not len(untested):
            untested = self._sample[self._is_untested(self._sample)]
        return untested[(cdist(untested, untested) < self._ball_radius).sum(axis=1).argmax()]

    @property
    def calls_needed(self) -> int:
        """About how many more random calls would bring the risk down to what a claim allows."""
        return math.ceil(math.log(self.risk / THRESHOLDS.risk) / self._ball_share)
