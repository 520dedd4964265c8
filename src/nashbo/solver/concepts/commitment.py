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
    """The leader's gains from the first of m reactions to each of the others.

    A reaction is a commitment with the followers' equilibrium after it. The options are the
    reactions, and then the J points to which a follower may jump from a reaction. In each draw, the
    leader can reach a reaction unless a follower gains by a jump from it, and a jump's point only
    if that jump gains.
    """

    reach = 0.02  # a reaction moves a little with each call

    def __init__(self, followers: Nash, leader: int, reactions: Array) -> None:
        model, rng = followers.model, followers.rng
        count = len(reactions)
        self._jumps = plausible_jumps(followers, reactions)
        points = followers.view.profile(np.vstack([reactions, *(j.points for j in self._jumps)]))
        limits = model.feasible.where(lambda constraint: constraint.owner == leader)
        super().__init__(model, leader, points[:, None], np.eye(len(points))[0], rng, limits=limits)
        laws: dict[int | None, ErrorLaws] = {
            i: model.costs[i].error_laws(points[0]) for i in followers.players
        }
        laws[None] = ErrorLaws()  # of the learnt constraints
        widenings = {i: law.factors(self.near[:count], DRAWS, rng) for i, law in laws.items()}
        draws = self._unlimited + self._draw_drifts(followers, reactions, widenings)

        self._origins = np.empty(0, int)  # the reaction from which each jump starts: J
        self._is_made = np.empty((DRAWS, 0), bool)
        for jumps in self._jumps:
            errors = jumps.errors.gaussian_draws(DRAWS, rng)
            gains = jumps.mean_gains + errors * widenings[jumps.follower][:, jumps.rows]
            self._origins = np.append(self._origins, jumps.rows)
            self._is_made = np.hstack([self._is_made, gains > 0])
        stays = self._is_made.astype(float) @ np.eye(count)[self._origins] == 0  # draws × m
        # If followers jump from the first reaction, gains count from the leader's worst such jump.
        leaves_first = self._is_made & (self._origins == 0)
        draws -= draws[:, count:].min(axis=1, where=leaves_first, initial=0, keepdims=True)

        followers_limits = model.feasible.of(*followers.players)
        is_feasible = followers_limits.contains(reactions)
        self.gains[:count] *= is_feasible & (stays.mean(axis=0) >= 1 - NEGLIGIBLE_RISK)
        self.gains[count:] = 0
        # Where the followers seem to have no feasible reply, a draw may give them one.
        stays &= is_feasible | followers_limits.draws(reactions, DRAWS, rng)
        self._choose(draws * np.hstack([stays, self._is_made]) * self._is_open)

    def _draw_drifts(
        self, followers: Nash, reactions: Array, widenings: dict[int | None, Array]
    ) -> Array:
        """Return what errors in the reactions' places add to the leader's gains: draws × options.

        Also widen `sds` by those errors, and record how calls would reduce them. `widenings` has
        the factors on each follower's Gaussian errors, or under None on a learnt constraint's.
        """
        slopes, lowest, highest = leader_slopes(followers, self.player, reactions)
        costs_to_gains = self._relative(np.eye(len(self.points), len(reactions)))
        cost_errors = np.zeros((DRAWS, len(reactions)))
        self._drift_reductions = []
        for _, player, errors in Sensitivity(followers, reactions).drifts(slopes):
            cost_errors += errors.gaussian_draws(DRAWS, followers.rng) * widenings[player]
            reduction = partial(errors.variance_removed, then=costs_to_gains.__matmul__)
            self._drift_reductions.append(reduction)
            self.sds = np.hypot(self.sds, np.linalg.norm(costs_to_gains @ errors.root, axis=1))
        return cost_errors.clip(lowest, highest) @ costs_to_gains.T

    @property
    def unknowns(self) -> list[Unknowns]:
        """What calls can teach about the leader's regret: the leader's gains, the reactions'
        places, and each follower's gain from each jump."""
        unknowns = super().unknowns
        unknowns += [Unknowns(r, self.sds, self.regret_shares) for r in self._drift_reductions]
        # A jump matters in a draw if the best option is at either of its ends, or if the jump is
        # made from the first reaction. Its share of the regret fades as its outcome gets certain.
        best = self.best[:, None]
        destinations = np.arange(len(self.played) - len(self._origins), len(self.played))
        matters = (best == self._origins) | (best == destinations)
        matters |= self._is_made & (self._origins == 0)
        probabilities = self._is_made.mean(axis=0)
        doubts = np.minimum(10 * probabilities * (1 - probabilities), 1)
        shares = self.regrets @ matters / DRAWS * doubts
        for jumps in self._jumps:
            followers_shares, shares = np.split(shares, [len(jumps.rows)])
            unknowns.append(Unknowns(jumps.errors.variance_removed, jumps.sds, followers_shares))
        return unknowns
