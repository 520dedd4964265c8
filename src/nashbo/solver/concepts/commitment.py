"""What the leader might gain by another commitment, once the followers have reacted to it."""

from functools import partial

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.student import ErrorLaws
from nashbo.solver.concepts.nash import Nash
from nashbo.solver.concepts.reactions import (
    NEGLIGIBLE_RISK,
    Sensitivity,
    leader_slopes,
    plausible_jumps,
)
from nashbo.solver.evidence.gains import DRAWS, GainSamples, Unknowns


class LeaderGains(GainSamples):
    """From the first of some reactions to each of the others.

    The options are the reactions, and then the points to which a follower may jump from one. In
    each draw, a reaction is open unless a follower jumps, and a jump only if it is made.
    """

    reach = 0.02  # a reaction moves a little with each call

    def __init__(self, followers: Nash, leader: int, reactions: Array) -> None:
        model, rng, count = followers.model, followers.rng, len(reactions)
        self._jumps = jumps = plausible_jumps(followers, reactions)
        points = followers.view.profile(np.vstack([reactions, *(own.points for own in jumps)]))
        limits = model.feasible.where(lambda constraint: constraint.owner == leader)
        super().__init__(model, leader, points[:, None], np.eye(len(points))[0], rng, limits=limits)
        laws: dict[int | None, ErrorLaws] = {
            i: model.costs[i].error_laws(points[0]) for i in followers.players
        }
        laws[None] = ErrorLaws()  # of the learnt constraints
        scales = {i: law.factors(self.near[:count], DRAWS, rng) for i, law in laws.items()}

        slopes, *extremes = leader_slopes(followers, leader, reactions)
        relative, drift = self._relative(np.eye(len(points), count)), np.zeros((DRAWS, count))
        self._drifts = []
        for _, player, errors in Sensitivity(followers, reactions).drifts(slopes):
            drift += errors.gaussian_draws(DRAWS, rng) * scales[player]
            self._drifts.append(partial(errors.variance_removed, then=relative.__matmul__))
            self.sds = np.hypot(self.sds, np.linalg.norm(relative @ errors.root, axis=1))
        draws = self._unlimited + drift.clip(*extremes) @ relative.T

        self._origins, self._made = np.empty(0, int), np.empty((DRAWS, 0), bool)
        for own in jumps:
            gains = (
                own.excess
                + own.gains.gaussian_draws(DRAWS, rng) * scales[own.follower][:, own.rows]
            )
            self._origins = np.append(self._origins, own.rows)
            self._made = np.hstack([self._made, gains > 0])
        stays = self._made * 1.0 @ np.eye(count)[self._origins] == 0
        from_here = self._made & (self._origins == 0)
        draws -= draws[:, count:].min(axis=1, where=from_here, initial=0, keepdims=True)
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
        unknowns, count = super().unknowns, len(self.played) - len(self._origins)
        unknowns += [Unknowns(drift, self.sds, self.regret_shares) for drift in self._drifts]
        best, probabilities = self.best[:, None], self._made.mean(axis=0)
        matters = (best == self._origins) | (best == count + np.arange(len(self._origins)))
        matters |= self._made & (self._origins == 0)
        shares = (
            self.regrets @ matters / DRAWS * np.minimum(10 * probabilities * (1 - probabilities), 1)
        )
        for own in self._jumps:
            part, shares = np.split(shares, [len(own.rows)])
            unknowns.append(Unknowns(own.gains.variance_removed, own.sds, part))
        return unknowns
