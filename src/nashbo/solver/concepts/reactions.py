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
from nashbo.solver.concepts.stationarity import Stationarity
from nashbo.solver.evidence.gains import SLOPE_STEP

NEGLIGIBLE_RISK = 0.01  # of a jump
_MOST_JUMPS = 2  # of one follower from one reaction
_UNTHINKABLE = 12.0  # standard deviations


class Jumps:
    """Moves of one follower away from some reactions: their rows, and the points after them."""

    def __init__(self, followers: Nash, follower: int, replies: Replies, chosen: Array) -> None:
        model, box = followers.model, followers.box
        self.follower, self._model, self.rows = follower, model, np.nonzero(chosen)[0]
        self.origins, self.points = replies.options[self.rows, 0], replies.options[chosen]
        self.excess = replies.gains[chosen] * followers.game.units[follower]
        # A leader with a real variable can break a tie, and else the follower stays.
        if not box.real[box.owned(set(followers.game.players) - set(followers.players))].any():
            self.excess -= model.resolutions[follower]
        self.gains = model.costs[follower].differences(self.origins, self.points)
        self.sds = np.hypot(self.gains.sds, model.costs[follower].nugget ** 0.5)

    def probabilities(self) -> Array:
        """That the follower gains by each."""
        cost = self._model.costs[self.follower]
        laws = [cost.error_law(origin, near=True) for origin in self.origins]
        return Student(*np.transpose(laws)).probability_below(self.excess, self.sds)


def plausible_jumps(followers: Nash, points: Array) -> list[Jumps]:
    """For each follower that has any, the likeliest few from each of these reactions."""
    found = []
    for i, replies in zip(followers.players, followers.profiles(points).replies, strict=True):
        distances = np.abs(replies.options - points[:, None]).max(axis=2)
        is_distant = np.isfinite(replies.gains) & (distances > NEAR)
        weighed = replies.is_optimum | (is_distant & (is_distant.cumsum(axis=1) <= 8))
        cost, scores = followers.model.costs[i], np.full(weighed.shape, np.inf)
        here = cost.variance(points)[np.nonzero(weighed)[0]] + 2 * cost.nugget
        sds = np.sqrt(here + cost.variance(replies.options[weighed]))
        scores[weighed] = -replies.gains[weighed] * followers.game.units[i] / sds
        chosen = (scores < _UNTHINKABLE) & (scores.argsort(axis=1).argsort(axis=1) < _MOST_JUMPS)
        found += [Jumps(followers, i, replies, chosen)] if chosen.any() else []
    return found


class Drift(NamedTuple):
    """What the error in one output adds to some quantity at each reaction. The output is the cost
    of `player`, or else that of a learnt constraint."""

    output: Quantity
    player: int | None
    errors: Contrasts


class Sensitivity:
    """Of m reactions, to the errors of the model."""

    def __init__(self, followers: Nash, points: Array) -> None:
        self.followers, self.points = followers, points
        self._conditions = Stationarity(followers.view, followers.players, followers.game.units)
        *self._shifts, self._multipliers = self._conditions.sensitivities(points, SLOPE_STEP)

    def _errors(self, output: Quantity, directions: Array, here: Array) -> Contrasts:
        """Of directions · ∇Y + here · Y, at each reaction."""
        sizes = np.linalg.norm(directions, axis=1, keepdims=True)
        steps = SLOPE_STEP * directions / np.maximum(sizes, 1e-300)
        stencil = np.stack([self.points + steps, self.points - steps, self.points], axis=1)
        weights = np.column_stack([sizes * [1, -1] / (2 * SLOPE_STEP), here])
        used = slice(3 if here.any() else 2)
        return output.contrasts(Stencil(stencil[:, used], weights[:, used]))

    def drifts(self, readouts: Array) -> list[Drift]:
        """The terms of the error in readouts_k · point_k, for m × d readouts."""
        by_slope, by_limit = (np.einsum("md,mdk->mk", readouts, own) for own in self._shifts)
        drifts, by_normal = [], np.zeros((*by_limit.shape, by_slope.shape[1]))
        for i in self.followers.players:
            cost, own = self.followers.model.costs[i], by_slope * self.followers.box.owned([i])
            forces = self._conditions.weights(i, self.points)[0] * self._multipliers
            by_normal += forces[..., None] * own[:, None]
            if own.any():
                drifts.append(Drift(cost, i, self._errors(cost, own, np.zeros(len(own)))))
        for k, b in enumerate(self._conditions.limits.items):
            if isinstance(b, LearntBoundary) and by_limit[:, k].any():
                errors = self._errors(b.model, b.unit * by_normal[:, k], b.unit * by_limit[:, k])
                drifts.append(Drift(b.model, None, errors))
        return drifts


def leader_slopes(followers: Nash, leader: int, points: Array) -> tuple[Array, Array, Array]:
    """Of its cost, in the coordinates that are not its own (m × d). Then the least and the most
    that a drift can change that cost by, since no follower leaves the box."""
    slopes = followers.model.costs[leader].continuous_mean.derivatives(points)[0]
    slopes[:, followers.box.columns[leader]] = 0
    ends = slopes * np.array([-points, 1 - points])
    return slopes, ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1)
