"""Whether a given point, or mixture, is an equilibrium.

Every call is at it, or one player's move from it, unless followers have to react to a leader.
"""

from dataclasses import replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.calls import Calls
from nashbo.game.mixture import Mixture
from nashbo.game.plan import Plan
from nashbo.model.surrogate import Surrogate
from nashbo.solver.concepts.concept import Concept
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.gains import GainSamples
from nashbo.solver.evidence.scales import Scales
from nashbo.solver.evidence.verdict import FOUND, REFUTED, THRESHOLDS, Reason
from nashbo.solver.searches.continuous.regret import RegretReduction, doubt
from nashbo.solver.searches.continuous.search import Assessment, BoxBelief
from nashbo.solver.searches.search import among

_REPLY_ACCURACY = 0.05  # of a gain: once the point is refuted, this is sharp enough


class Verification(RegretReduction):
    """`RegretReduction`, with its estimate held at the strategies that the user gave."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.at is not None
        self.given = plan.at
        self.point = plan.game.space.point(plan.at)
        pure = Mixture.pure(self.point, self.box.columns, self.game.seats)
        self.mixture = plan.given.encoded(self.game) if plan.given else pure

    def codes(self, point: Array) -> Array:
        """Return the point's codes. A variable that has not moved keeps its given value exactly."""
        differs = point != self.point
        has_moved = [differs[columns].any() for columns in self.game.space.columns]
        return np.where(has_moved, super().codes(point), self.given)

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        """Return the given point, and then random moves from it by one player at a time: count × d.

        The players take turns, each with as many moves as it has variables.
        """
        movers = np.repeat(self.players, [self.game.spaces[i].free for i in self.players])
        movers = np.resize(movers, count - 1)
        points = np.resize(self.mixture.profiles(count)[0], (count, len(self.point)))
        for i in set(movers):
            rows = 1 + np.flatnonzero(movers == i)
            columns = slice(None) if i == self.game.leader else self.box.columns[i]
            points[rows, columns] = self.allowed.sample(len(rows), rng)[:, columns]
        return self.callable_near(points)

    def callable_near(self, points: Array) -> Array:
        """Return an allowed point near each of m points, at which only one player has left the
        given strategies: the player who had moved farthest. With a leader, all may move."""
        if self.game.leader is not None:
            return self.allowed.nearest(points)
        points = self.box.rounded(points)
        played = self.mixture.nearest(points)
        owned = np.array([self.box.owned([i]) for i in self.players])
        movers = (np.abs(points - played) @ owned.T).argmax(axis=1)
        points = np.where(owned[movers], points, played)
        for i in self.players:
            points[movers == i] = replace(self.allowed, movers=[i]).project(points[movers == i])
        return np.where(self.allowed.contains(points)[:, None], points, self.point)

    def doubt_elsewhere(self, belief: BoxBelief, unsettled: list[Assessment]) -> float:
        return 0.0

    def wanted(self, estimate: Estimate, scales: Scales, deviations: list[GainSamples]) -> Array:
        """Return the regret to aim at for each player: its tolerance or, once some player surely
        gains more than that, a share of the gain, so that the replies are sharp."""
        assert estimate.tolerance is not None
        deviations = self.claims.claimed(deviations)
        if not (np.array([player.least for player in deviations]) > estimate.tolerance).any():
            return estimate.tolerance
        sizes = np.maximum([player.gain for player in deviations], scales.own_effects)
        return np.maximum(estimate.tolerance, _REPLY_ACCURACY * sizes)

    def believe(self, model: Surrogate, rng: np.random.Generator) -> BoxBelief:
        """Assess the given strategies, and record whether calls have refuted them."""
        concept = self.concept(model, rng)
        assessment = self.assess(concept, concept.judge(self.mixture))
        probes = assessment.probes
        estimate = self.claims.require_calls(assessment.estimate, probes, assessment.deviations)
        self._seek_refutation(model, assessment)
        is_infeasible = estimate.feasibility < 1 - THRESHOLDS.confidence
        if is_infeasible and among(self.point[None], model.costs[0].called).item():
            estimate.checks[Reason.CALLED_INFEASIBLE] = ""
            estimate.untested = []
        return BoxBelief(model, estimate, probes, concept=concept, assessments=[assessment])

    @staticmethod
    def _seek_refutation(model: Surrogate, assessment: Assessment) -> None:
        """Mark the estimate as refuted if a move with calls at both ends surely gains more than
        both the tolerance and the costs' scatter. If such a move lacks calls, ask for them."""
        estimate = assessment.estimate
        assert estimate.tolerance is not None
        scatter = THRESHOLDS.noise_multiple * assessment.probes.scales.roughness
        margins = np.maximum(estimate.tolerance, scatter)
        for player, margin in zip(assessment.claimed, margins, strict=True):
            is_called = np.asarray(player.tested(model.costs[player.player].called).all(axis=1))
            if is_called[player.played > 0].all() and player.among(is_called).least > margin:
                estimate.checks[Reason.CALLED_GAIN] = ""
                estimate.untested = []
                return
            if player.least > margin:
                ends = [*np.flatnonzero(player.played), player.gains.argmax()]
                estimate.untested += list(player.points[ends][~player.tested(model.tried)[ends]])

    def complete(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        """Add only what the concept says of the point: there is no other equilibrium to list."""
        belief.concept.describe(belief.assessments[0].solution, belief.estimate)

    def judge_stability(self, concept: Concept, assessments: list[Assessment]) -> None:
        """Do nothing: no call moves two players, so no call shows how a best reply shifts."""

    def draws(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        """The point is given and need not be an equilibrium, so it has no draws and no prices."""
        belief.estimate.multipliers = np.full(len(belief.estimate.slacks), np.nan)

    def reason_to_stop(self, belief: BoxBelief, calls: Calls) -> str | None:
        """Return a reason if the point is established, is refuted (as infeasible, or with its gains
        well measured), keeps crashing the simulator, or meets the stopping rule."""
        assessment = belief.assessments[0]
        status = belief.estimate.status
        has_enough = self.claims.has_enough_points(calls)
        is_sharp = has_enough and doubt(assessment, assessment.claimed) <= 1
        is_infeasible = belief.estimate.feasibility < 1 - THRESHOLDS.confidence
        if status == FOUND or (status == REFUTED and (is_sharp or is_infeasible)):
            return "the question is settled"
        failures = among(calls.points(calls.failed), self.point[None]).sum()
        has_worked = among(calls.points(calls.succeeded), self.point[None]).any()
        if failures > self.options.replicates and not has_worked:
            return "the simulator fails at the given point"
        return super().reason_to_stop(belief, calls)
