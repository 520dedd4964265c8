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
    """The search for regret, with its estimate held at the given strategies."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.at is not None
        self.given, self.point = plan.at, plan.game.space.point(plan.at)
        pure = Mixture.pure(self.point, self.box.columns, self.game.seats)
        self.mixture = plan.given.encoded(self.game) if plan.given else pure

    def codes(self, point: Array) -> Array:
        """What has not moved keeps the given value to the last digit."""
        moved = [(point[own] != self.point[own]).any() for own in self.game.space.columns]
        return np.where(moved, super().codes(point), self.given)

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        """The point, and then the players' moves in turn, as often as they have variables."""
        movers = np.repeat(self.players, [self.game.spaces[i].free for i in self.players])
        movers = np.resize(movers, count - 1)
        points = np.resize(self.mixture.profiles(count)[0], (count, len(self.point)))
        for i in set(movers):
            own, rows = self.box.columns[i], 1 + np.flatnonzero(movers == i)
            own = slice(None) if i == self.game.leader else own
            points[rows, own] = self.allowed.sample(len(rows), rng)[:, own]
        return self.callable_near(points)

    def callable_near(self, points: Array) -> Array:
        """Only the player who moves farthest does so."""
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
        assert estimate.tolerance is not None
        deviations = self.claims.claimed(deviations)
        if not (np.array([player.least for player in deviations]) > estimate.tolerance).any():
            return estimate.tolerance
        sizes = np.maximum([player.gain for player in deviations], scales.own_effects)
        return np.maximum(estimate.tolerance, _REPLY_ACCURACY * sizes)

    def believe(self, model: Surrogate, rng: np.random.Generator) -> BoxBelief:
        concept = self.concept(model, rng)
        assessment = self.assess(concept, concept.judge(self.mixture))
        estimate, probes = assessment.estimate, assessment.probes
        self.claims.require_calls(estimate, probes, assessment.deviations)
        assert estimate.tolerance is not None
        # A refutation needs calls at both ends of a move that gains more than a chance scatter.
        scatter = THRESHOLDS.noise_multiple * probes.scales.roughness
        margins = np.maximum(estimate.tolerance, scatter)
        for player, margin in zip(assessment.claimed, margins, strict=True):
            called = np.asarray(player.tested(model.costs[player.player].called).all(axis=1))
            if called[player.played > 0].all() and player.among(called).least > margin:
                estimate.checks[Reason.CALLED_GAIN], estimate.untested = "", []
                break
            if player.least > margin:
                ends = [*np.flatnonzero(player.played), player.gains.argmax()]
                estimate.untested += list(player.points[ends][~player.tested(model.tried)[ends]])
        if (
            estimate.feasibility < 1 - THRESHOLDS.confidence
            and among(self.point[None], model.costs[0].called).item()
        ):
            estimate.checks[Reason.CALLED_INFEASIBLE], estimate.untested = "", []
        return BoxBelief(model, estimate, probes, concept, [assessment])

    def complete(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        """There is no other equilibrium to list, and no concept to suggest."""
        belief.concept.describe(belief.assessments[0].solution, belief.estimate)

    def judge_stability(self, concept: Concept, assessments: list[Assessment]) -> None:
        """No call moves two players, so none shows how a best reply shifts."""

    def draws(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        """The point is given."""

    def reason_to_stop(self, belief: BoxBelief, calls: Calls) -> str | None:
        assessment, status = belief.assessments[0], belief.estimate.status
        is_sharp = (
            self.claims.has_enough_points(calls) and doubt(assessment, assessment.claimed) <= 1
        )
        is_infeasible = belief.estimate.feasibility < 1 - THRESHOLDS.confidence
        if status == FOUND or (status == REFUTED and (is_sharp or is_infeasible)):
            return "the question is settled"
        failures, successes = (
            among(calls.points(some), self.point[None]).sum()
            for some in (calls.failed, calls.succeeded)
        )
        if failures > self.options.replicates and not successes:
            return "the simulator fails at the given point"
        return super().reason_to_stop(belief, calls)
