"""How far the followers' equilibrium after a move of the leader is in doubt.

It can be wrong in two ways. An error in a follower's slope, or in a learnt constraint, shifts it,
which is linear in that error. And a follower may do better at some distant move, to which it would
jump.
"""

from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.learnt import LearntBoundary
from nashbo.model.quantity import NEAR, Contrasts, Quantity, Stencil
from nashbo.model.student import Student
from nashbo.solver.concepts.nash import Nash
from nashbo.solver.concepts.replies import Replies
from nashbo.solver.evidence.gains import SLOPE_STEP

NEGLIGIBLE_RISK = 0.01  # of a jump
_MOST_JUMPS = 2  # of one follower from one reaction
_MOST_DISTANT = 8  # distant options of a follower that are weighed as jumps
_IMPLAUSIBLE = 12.0  # standard deviations: a move that loses more under the mean is never made


class Jumps:
    """J moves of one follower away from some reactions (equilibria after a move of the leader).

    `chosen` marks the moves among its replies. Each has its reaction's index in `rows`, that
    reaction in `origins`, and its destination in `points`. The follower gains `mean_gains` plus
    `errors`, in standardised costs.
    """

    def __init__(self, followers: Nash, follower: int, replies: Replies, chosen: Array) -> None:
        self.follower = follower
        self._cost = followers.model.costs[follower]
        self.rows = np.nonzero(chosen)[0]
        self.origins = replies.options[self.rows, 0]
        self.points = replies.options[chosen]
        self.mean_gains = replies.gains[chosen] * followers.game.units[follower]
        # A leader with a real variable can break a tie, and else the follower stays.
        is_leaders = followers.box.owned(set(followers.game.players) - set(followers.players))
        if not followers.box.real[is_leaders].any():
            self.mean_gains -= followers.model.resolutions[follower]
        self.errors = self._cost.differences(self.origins, self.points)
        self.sds = np.hypot(self.errors.sds, self._cost.nugget**0.5)

    def probabilities(self) -> Array:
        """Return the probability that the follower gains by each jump: J."""
        laws = [self._cost.error_law(origin, near=True) for origin in self.origins]
        widenings, freedoms = np.transpose(laws)
        return Student(widenings, freedoms).probability_below(self.mean_gains, self.sds)


def plausible_jumps(followers: Nash, points: Array) -> list[Jumps]:
    """Return the likeliest few jumps from each reaction (m × d), for each follower that has any.

    Other optima and distant moves are ranked by their loss under the mean, in standard deviations.
    """
    all_jumps = []
    for i, replies in zip(followers.players, followers.profiles(points).replies, strict=True):
        distances = np.abs(replies.options - points[:, None]).max(axis=2)
        is_distant = np.isfinite(replies.gains) & (distances > NEAR)
        weighed = replies.is_optimum | (is_distant & (is_distant.cumsum(axis=1) <= _MOST_DISTANT))
        cost = followers.model.costs[i]
        at_origins = cost.variance(points)[np.nonzero(weighed)[0]] + 2 * cost.nugget
        sds = np.sqrt(at_origins + cost.variance(replies.options[weighed]))
        losses = np.full(weighed.shape, np.inf)
        losses[weighed] = -replies.gains[weighed] * followers.game.units[i] / sds
        ranks = losses.argsort(axis=1).argsort(axis=1)
        chosen = (losses < _IMPLAUSIBLE) & (ranks < _MOST_JUMPS)
        if chosen.any():
            all_jumps.append(Jumps(followers, i, replies, chosen))
    return all_jumps


class Drift(NamedTuple):
    """What the error in one output adds to some quantity at each reaction. The output is the cost
    of `player`, or else that of a learnt constraint."""

    output: Quantity
    player: int | None
    errors: Contrasts


class Sensitivity:
    """How m reactions move, to first order, with errors in the followers' slopes and in the learnt
    constraints."""

    def __init__(self, followers: Nash, points: Array) -> None:
        self.followers = followers
        self.points = points
        sensitivities = followers.conditions.sensitivities(points)
        self._by_slope, self._by_limit, self._multipliers = sensitivities

    def _errors(self, output: Quantity, by_gradient: Array, by_value: Array) -> Contrasts:
        """Return the errors in by_gradient_k · ∇Y + by_value_k Y at each reaction k, for the output
        Y. The derivative is a central difference along `by_gradient` (m × d)."""
        lengths = np.linalg.norm(by_gradient, axis=1, keepdims=True)
        steps = SLOPE_STEP * by_gradient / np.maximum(lengths, 1e-300)
        stencil = np.stack([self.points + steps, self.points - steps, self.points], axis=1)
        weights = np.column_stack([lengths * [1, -1] / (2 * SLOPE_STEP), by_value])
        used = 3 if by_value.any() else 2
        return output.contrasts(Stencil(stencil[:, :used], weights[:, :used]))

    def drifts(self, weights: Array) -> list[Drift]:
        """Return the error in weights_k · point_k at each reaction k, for m × d weights, as a term
        for each follower's cost and each learnt constraint that moves the reactions."""
        conditions = self.followers.conditions
        by_slope = np.einsum("md,mdk->mk", weights, self._by_slope)  # m × d
        by_limit = np.einsum("md,mdk->mk", weights, self._by_limit)  # m × K
        # An error in a constraint's gradient acts as λ times that error in a follower's slope.
        by_normal = np.zeros((*by_limit.shape, by_slope.shape[1]))  # m × K × d
        drifts = []
        for i in self.followers.players:
            cost = self.followers.model.costs[i]
            by_gradient = by_slope * self.followers.box.owned([i])
            multipliers = conditions.weights(i, self.points)[0] * self._multipliers
            by_normal += multipliers[..., None] * by_gradient[:, None]
            if by_gradient.any():
                errors = self._errors(cost, by_gradient, np.zeros(len(self.points)))
                drifts.append(Drift(cost, i, errors))
        for k, b in enumerate(conditions.limits.items):
            if isinstance(b, LearntBoundary) and by_limit[:, k].any():
                errors = self._errors(b.model, b.unit * by_normal[:, k], b.unit * by_limit[:, k])
                drifts.append(Drift(b.model, None, errors))
        return drifts


def leader_slopes(followers: Nash, leader: int, points: Array) -> tuple[Array, Array, Array]:
    """Return the gradient of the leader's cost in the others' coordinates (m × d), and the least
    and the greatest change in that cost (m each) that the gradient allows within the box."""
    slopes = followers.model.costs[leader].continuous_mean.derivatives(points)[0]
    slopes[:, followers.box.columns[leader]] = 0
    to_bounds = slopes * np.array([-points, 1 - points])
    return slopes, to_bounds.min(axis=0).sum(axis=1), to_bounds.max(axis=0).sum(axis=1)
