"""How much of a player's space its known minimum accounts for, and what the rest may hide.

A cost is star-convex about its minimum x if its average slope (f(u) - f(x)) / |u - x| never falls
along a ray from x. Where that holds there is no other minimum. It holds everywhere for a convex
cost, and only near x for one that levels off or falls again.
"""

import math
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.evidence.moves import Moves
from nashbo.evidence.verdict import THRESHOLDS
from nashbo.surrogate.surrogate import Surrogate

_ALONG = np.array([0.06, 0.12, 0.2, 0.3, 0.45, 0.6, 0.8, 1])  # shares of a ray's length
_SAMPLE = 512  # moves, by which a share of the space is measured


class Basin:
    """Of one player's cost under the posterior mean, about a point. `line` has its open moves.

    `share` is the share v of its moves that lie where the cost is star-convex. Another minimum is
    taken to exist with probability 1 - v, and to show within a ball that fills u = v/2w of the
    space, for w variables. `risk` is the probability that there is one, and that no call lies in
    its ball. For n random calls that is (1 - v) (1 - u)ⁿ.
    """

    def __init__(self, model: Surrogate, moves: Moves, point: Array, line: Array) -> None:
        self.model, self.moves, self.point = model, moves, point
        self.cost, self.own = model.costs[moves.player], moves.own
        self.share, self.depth = 1.0, 0.0
        ordered = moves.box.ordered
        if len(ends := line[(line != point)[:, ordered].any(axis=1)]):
            rays = np.where(ordered, ends - point, 0)
            reaches, self.depth = self._reaches(rays)
            if np.isfinite(reaches).any():
                distances = np.linalg.norm((self._sample(0) - point)[:, ordered], axis=1)
                self.share = max(float(np.mean(distances < reaches[:, None])), 1 / _SAMPLE)

    def _reaches(self, rays: Array) -> tuple[Array, float]:
        """How far along each ray the average slope has first fallen, or ∞, and the greatest rise.

        A fall counts if it is still there once each rise has moved against it by its deviation.
        """
        posterior, scaling = self.cost.posterior, self.cost.prior.scaling
        points = self.point + _ALONG[:, None, None] * rays
        here = posterior.mean(self.point[None]).item()
        rises = posterior.mean(points.reshape(-1, len(self.point))).reshape(len(_ALONG), -1) - here

        def has_fallen(rises: Array, doubts: Array | float) -> Array:
            low, high = (-scaling.saving(here, -rises - s * doubts) for s in (-1, 1))
            steepest = np.maximum.accumulate(low / _ALONG[:, None])
            return (steepest > 0) & (high / _ALONG[:, None] < THRESHOLDS.convex_slope * steepest)

        fallen = has_fallen(rises, posterior.resolution)
        if (some := fallen.any(axis=0)).any():
            flat = np.vstack([self.point, points[:, some].reshape(-1, len(self.point))])
            cross, kernel = posterior.cross_covariance(flat), posterior.kernel
            prior = kernel.diagonal(flat) - 2 * kernel.covariance(flat, flat[:1])[:, 0]
            variances = prior - prior[0] - ((cross - cross[0]) ** 2).sum(axis=1)
            sds = np.sqrt(np.maximum(variances[1:], 0)).reshape(len(_ALONG), -1)
            fallen[:, some] = has_fallen(rises[:, some], sds + posterior.resolution)
        reaches = _ALONG[fallen.argmax(axis=0)] * np.linalg.norm(rays, axis=1)
        depth = -scaling.saving(here, -np.abs(rises).max())
        return np.where(fallen.any(axis=0), reaches, np.inf), float(depth)

    def _sample(self, seed: int) -> Array:
        """Open moves. The risk is measured on one sample, and calls are placed by another."""
        box, player = self.moves.box, self.moves.player
        actions = box.sample_actions(player, _SAMPLE, np.random.default_rng(seed))
        moves = self.moves.feasible.project(box.moved(self.point, player, actions))
        return np.vstack([self.point, self.moves.testable(moves)])

    @property
    def _hidden(self) -> float:
        return self.share * THRESHOLDS.hidden_basin / (self.own.stop - self.own.start)

    @cached_property
    def _radius(self) -> float:
        """Within which lie that share of the pairs of moves."""
        actions = self._sample(0)[:, self.own]
        distances = cdist(actions[::4], actions)
        return (
            float(np.quantile(distances[distances > 0], self._hidden))
            if distances.any()
            else np.inf
        )

    def _is_untested(self, moves: Array) -> Array:
        """A call counts wherever the others stood, since it would show the minimum there too."""
        gaps = cdist(moves[:, self.own], self.model.tried[:, self.own]).min(axis=1)
        return np.asarray(gaps >= self._radius)

    @cached_property
    def risk(self) -> float:
        if self.share == 1:
            return 0.0
        return (1 - self.share) * float(self._is_untested(self._sample(0)).mean())

    @cached_property
    def best_test(self) -> Array:
        """The move whose ball holds the most of those that no call has tested."""
        samples = (self._sample(seed) for seed in (len(self.model.tried), 0))
        left = next(some for moves in samples if len(some := moves[self._is_untested(moves)]))
        return left[(cdist(left, left) < self._radius).sum(axis=1).argmax()]

    def calls_for(self, risk: float) -> int:
        """About how many random calls would bring the risk down to this."""
        return math.ceil(math.log(self.risk / risk) / self._hidden)
