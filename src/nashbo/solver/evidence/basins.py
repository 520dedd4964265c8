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
_CALLED = 16  # rays that end at a call
_SHIFT = 0.5  # of a minimum in each variable, for a move of 1 in each of the others
_SAMPLE = 512  # moves, by which a share of the space is measured


class Basin:
    """Of one player's cost under the posterior mean, about a point. `line` has its open moves.

    `share` is the share v of its moves that lie where the cost is convex along rays. For w
    variables, another minimum is taken to exist with probability 1 - vʷ, and to show within a ball
    that fills u = v / w³ of the space. `risk` is the probability that there is one, and that no
    call lies in its ball. For n random calls that is (1 - vʷ) (1 - u)ⁿ.

    `doubtful` has the ends of the rays on which the slope seems to fall, but not beyond doubt.
    """

    def __init__(self, model: Surrogate, moves: Moves, point: Array, line: Array) -> None:
        self.model, self.moves, self.point = model, moves, point
        self.cost, self.columns = model.costs[moves.player], moves.columns
        self.share, self.depth, self._width = 1.0, 0.0, max(moves.box.spaces[moves.player].free, 1)
        ordered, self.doubtful = moves.box.ordered, line[:0]
        rows = np.linspace(0, len(line) - 1, model.affordable(len(line))).round().astype(int)
        ends = np.vstack([line[rows], self._called()])
        if len(ends := ends[(ends != point)[:, ordered].any(axis=1)]):
            rays = np.where(ordered, ends - point, 0)
            reaches, seems_fallen, self.depth = self._reaches(rays)
            self.doubtful = (point + rays)[seems_fallen & np.isinf(reaches)]
            if np.isfinite(reaches).any():
                distances = np.linalg.norm((self._sample - point)[:, ordered], axis=1)
                # Where hardly a ray is convex to its end, their reach tells the share better.
                by_reach = np.mean(distances < np.median(reaches[np.isfinite(reaches)]))
                self.share = float(max(np.isinf(reaches).mean(), by_reach, 1 / _SAMPLE))

    def _called(self) -> Array:
        """The moves to the farthest actions that have been called, where the model knows most."""
        box, player, actions = self.moves.box, self.moves.player, self.model.tried[:, self.columns]
        rows = least(-np.linalg.norm(actions - self.point[self.columns], axis=1), len(actions))
        actions = actions[rows][apart(actions[rows], 2 * NEAR, self.model.affordable(_CALLED))]
        return self.moves.testable(box.moved(self.point, player, box.snap_actions(player, actions)))

    def _reaches(self, rays: Array) -> tuple[Array, Array, float]:
        """How far along each ray the slope has first fallen, or ∞; whether it falls under the mean;
        and the greatest rise.

        A fall counts if it is still there once each slope has moved against it by half its
        deviation.
        """
        cost, scaling = self.cost, self.cost.scaling
        points = self.point + _ALONG[:, None, None] * rays
        values = cost.continuous_mean(points.reshape(-1, len(self.point))).reshape(points.shape[:2])
        here, lengths = values[0, 0], np.diff(_ALONG)[:, None]
        rises = -scaling.saving(here, here - values)
        slopes, units = np.diff(rises, axis=0) / lengths, scaling.slope(values[1:]) / lengths

        def has_fallen(slopes: Array, doubts: Array) -> Array:
            steepest = np.maximum.accumulate(slopes - doubts)
            return (steepest > 0) & (slopes + doubts < THRESHOLDS.convex_slope * steepest)

        fallen = has_fallen(slopes, units * cost.resolution)
        if (some := fallen.any(axis=0)).any():
            starts, ends = (
                own[:, some].reshape(-1, len(self.point)) for own in (points[:-1], points[1:])
            )
            sds = cost.difference_sds(starts, ends).reshape(len(lengths), -1)
            fallen[:, some] = has_fallen(
                slopes[:, some], units[:, some] * (sds / 2 + cost.resolution)
            )
        shares = (_ALONG[1:] - lengths[:, 0] / 2)[fallen.argmax(axis=0)]
        reaches = np.where(fallen.any(axis=0), shares * np.linalg.norm(rays, axis=1), np.inf)
        return reaches, np.asarray(some), float(np.abs(rises).max())

    @cached_property
    def _sample(self) -> Array:
        return self._moves(0)

    def _moves(self, seed: int) -> Array:
        """Open moves. The risk is measured on one sample, and calls are placed by another."""
        box, player = self.moves.box, self.moves.player
        actions = box.sample_actions(player, _SAMPLE, np.random.default_rng(seed))
        moves = self.moves.feasible.project(box.moved(self.point, player, actions))
        return np.vstack([self.point, self.moves.testable(moves)])

    @property
    def _hidden(self) -> float:
        return self.share / self._width**3

    @cached_property
    def _radius(self) -> float:
        """Within which lie that share of the pairs of moves, but no less than any claim's gap."""
        actions = self._sample[:, self.columns]
        distances = cdist(actions[::4], actions)
        radius = np.quantile(distances[distances > 0], self._hidden) if distances.any() else np.inf
        return max(float(radius), THRESHOLDS.claim_gap)

    def _is_untested(self, moves: Array) -> Array:
        """A minimum shifts when the others move, so a call counts for less the farther they
        were."""
        tried, own = self.model.answered, self.columns
        astray = np.delete(tried - self.point, own, axis=1) ** 2
        shifts = _SHIFT**2 * self._width * astray.sum(axis=1) / max(astray.shape[1], 1)
        gaps = np.sqrt((cdist(moves[:, own], tried[:, own], "sqeuclidean") + shifts).min(axis=1))
        return np.asarray(gaps >= self._radius)

    @property
    def probability(self) -> float:
        """Of another minimum, before any call has looked for it."""
        return float(1 - self.share**self._width)

    @cached_property
    def risk(self) -> float:
        return self.probability and self.probability * float(self._is_untested(self._sample).mean())

    @cached_property
    def best_test(self) -> Array:
        """The move whose ball holds the most of those that no call has tested."""
        samples = (self._moves(seed) for seed in (len(self.model.tried), 0))
        left = next(some for moves in samples if len(some := moves[self._is_untested(moves)]))
        return left[(cdist(left, left) < self._radius).sum(axis=1).argmax()]

    @property
    def calls_needed(self) -> int:
        """About how many more random calls would bring the risk down to what a claim allows."""
        return math.ceil(math.log(self.risk / THRESHOLDS.risk) / self._hidden)
