"""What the leader might gain by another commitment, once the followers have reacted to it."""

from collections.abc import Callable

import numpy as np

from nashbo.base.arrays import Array, consecutive
from nashbo.concepts.nash import Nash
from nashbo.concepts.reactions import NEGLIGIBLE_RISK, Sensitivity, leader_slopes, plausible_jumps
from nashbo.evidence.gains import DRAWS, GainSamples, Unknowns, error_scales
from nashbo.gp.contrasts import Contrasts


def _combined(weights: Array, errors: Contrasts) -> Callable[[Array, Array], Array]:
    return lambda points, cross: weights @ errors.covariance(points, cross)


class LeaderGains(GainSamples):
    """From the first of some reactions to each of the others.

    The options are the reactions, and then the points to which a follower may jump from one. In
    each draw, a reaction is open unless a follower jumps, and a jump only if it is made.
    """

    reach = 0.02  # a reaction moves a little with each call

    def __init__(self, followers: Nash, leader: int, reactions: Array) -> None:
        model, rng, count, jumps = (
            followers.model,
            followers.rng,
            len(reactions),
            plausible_jumps(followers, reactions),
        )
        points = followers.view.profile(np.vstack([reactions, *(own.points for own in jumps)]))
        own_limits = model.feasible.where(lambda constraint: constraint.owner == leader)
        super().__init__(
            model, leader, points[:, None], np.eye(len(points))[0], rng, limits=own_limits
        )
        is_near = self.near.astype(int)
        scales = {i: error_scales(model, i, points[0], rng) for i in (*followers.players, None)}

        (slopes, *extremes), drift = (
            leader_slopes(followers, leader, reactions),
            np.zeros((DRAWS, count)),
        )
        relative, self._unknowns = self._relative(np.eye(len(points), count)), []
        for output, player, errors in Sensitivity(followers, reactions).drifts(slopes):
            drift += errors.errors(DRAWS, rng) * scales[player][:, is_near[:count]]
            self._unknowns.append((output, _combined(relative, errors)))
            self.sds = np.hypot(self.sds, np.linalg.norm(relative @ errors.root, axis=1))
        draws = self._unlimited + drift.clip(*extremes) @ relative.T

        self._jumps, self._origins = (
            jumps,
            np.concatenate([np.empty(0, int), *(own.rows for own in jumps)]),
        )
        made = [
            own.excess + own.gains.errors(DRAWS, rng) * scales[own.follower][:, is_near[own.rows]]
            > 0
            for own in jumps
        ]
        self._made, self._costs = np.hstack([np.empty((DRAWS, 0), bool), *made]), model.costs
        stays = self._made * 1.0 @ np.eye(count)[self._origins] == 0
        draws -= draws[:, count:].min(axis=1, where=self._made & (self._origins == 0), initial=0)[
            :, None
        ]
        # Where the followers seem to have no feasible reply, a draw may give them one.
        limits = model.feasible.of(*followers.players)
        is_feasible = limits.contains(reactions)
        self.gains[:count] *= is_feasible & (stays.mean(axis=0) >= 1 - NEGLIGIBLE_RISK)
        self.gains[count:] = 0
        stays &= is_feasible | limits.draws(reactions, DRAWS, rng)
        self._choose(draws * np.hstack([stays, self._made]) * self._is_open)

    @property
    def unknowns(self) -> list[Unknowns]:
        """Also of the followers' outputs: their drifts, and their gains from each jump."""
        (own,), count, best = (
            super().unknowns,
            len(self.own) - len(self._origins),
            self.best[:, None],
        )
        drifts = [
            own._replace(output=output, covariance=covariance)
            for output, covariance in self._unknowns
        ]
        matters = (best == self._origins) | (best == count + np.arange(len(self._origins)))
        matters |= self._made & (self._origins == 0)
        chances = self._made.mean(axis=0)
        shares = self.regrets @ matters / DRAWS * np.minimum(10 * chances * (1 - chances), 1)
        parts = zip(self._jumps, consecutive([len(j.rows) for j in self._jumps]), strict=True)
        return [
            own,
            *drifts,
            *(
                Unknowns(self._costs[j.follower], j.gains.covariance, j.sds, shares[r])
                for j, r in parts
            ),
        ]
