"""What the leader might gain by another commitment, once the followers have reacted to it."""

from collections.abc import Callable

import numpy as np

from nashbo.base.arrays import Array
from nashbo.evidence.deviations import DRAWS, Deviations, Doubt, error_scales
from nashbo.evidence.reactions import (
    NEGLIGIBLE_RISK,
    Differences,
    Reaction,
    drift_limits,
    drifts,
    indifference,
    leader_slopes,
    plausible_jumps,
)
from nashbo.problem.box import Box
from nashbo.surrogate.surrogate import Surrogate


def _combined(weights: Array, differences: Differences) -> Callable[[Array, Array], Array]:
    return lambda points, explained: weights @ differences.covariance(points, explained)


class LeaderDeviations(Deviations):
    """From the first reaction to each of the others.

    The options are the reactions, and then the points to which a follower may jump from one. In
    each draw, a reaction is open unless a follower jumps, and a jump only if it is made.
    """

    reach = 0.02  # a reaction moves a little with each call

    def __init__(
        self, model: Surrogate, box: Box, reactions: list[Reaction], rng: np.random.Generator
    ) -> None:
        assert box.leader is not None
        count, jumps = len(reactions), plausible_jumps(model, reactions)
        points = np.array([*(r.point for r in reactions), *(jump.point for _, jump in jumps)])
        own = (np.arange(len(points)) == 0) * 1.0
        super().__init__(model, box.leader, box.copied(points)[:, None], own, rng)
        is_near = self.near.astype(int)
        scales = {i: error_scales(model, i, points[0], rng) for i in box.players if i != box.leader}

        slopes, drift = leader_slopes(model, box, reactions), np.zeros((DRAWS, count))
        relative = self._relative(np.eye(len(points), count))
        self._drifts = []
        for differences, factors in drifts(model, box, reactions, slopes):
            drift += (
                differences.errors(rng) * factors * scales[differences.player][:, is_near[:count]]
            )
            self._drifts.append((differences, relative * factors))
            self.sds = np.hypot(
                self.sds, np.linalg.norm(relative * factors @ differences.root(), axis=1)
            )
        draws = self._draws + drift.clip(*drift_limits(points[:count], slopes)) @ relative.T

        self._origins = np.array([k for k, _ in jumps], int)
        self._made, self._gaps = np.zeros((DRAWS, len(jumps)), bool), []
        for follower in {jump.follower for _, jump in jumps}:
            rows = np.flatnonzero([jump.follower == follower for _, jump in jumps])
            gaps = Differences(model, follower, points[self._origins[rows]], points[count + rows])
            errors = gaps.errors(rng) * scales[follower][:, is_near[self._origins[rows]]]
            self._made[:, rows] = gaps.means + errors > indifference(model, box, follower)
            self._gaps.append((gaps, rows))
        stays = self._made * 1.0 @ np.eye(count)[self._origins] == 0
        from_here = self._made & (self._origins == 0)
        draws -= draws[:, count:].min(axis=1, where=from_here, initial=0)[:, None]
        self._draws = draws * np.hstack([stays, self._made]) * model.is_open(box.leader, points)
        self.gains[:count] *= stays.mean(axis=0) >= 1 - NEGLIGIBLE_RISK
        self.gains[count:] = 0
        self._choose(self._draws)

    @property
    def doubts(self) -> list[Doubt]:
        """Also of the followers' costs: their slopes, and their gains from each jump."""
        (own,), count = super().doubts, len(self.own) - len(self._origins)
        doubts = [
            own._replace(player=d.player, covariance=_combined(w, d)) for d, w in self._drifts
        ]
        best = self.best[:, None]
        matters = (best == self._origins) | (best == count + np.arange(len(self._origins)))
        matters |= self._made & (self._origins == 0)
        chances = self._made.mean(axis=0)
        shares = self.regrets @ matters / DRAWS * np.minimum(10 * chances * (1 - chances), 1)
        return [
            own,
            *doubts,
            *(Doubt(g.player, g.covariance, g.sds, shares[r]) for g, r in self._gaps),
        ]
