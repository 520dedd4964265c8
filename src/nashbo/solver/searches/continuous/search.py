"""What the searches of a continuous game share: the estimate, and the deviations that test it."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from typing import cast

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.lazy import by_path
from nashbo.game.calls import Calls
from nashbo.game.plan import Plan
from nashbo.model.surrogate import Surrogate
from nashbo.solver.concepts.concept import Concept, MeanGame, Solution
from nashbo.solver.concepts.prices import are_ambiguous, prices
from nashbo.solver.concepts.stackelberg import Stackelberg
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.gains import GainSamples
from nashbo.solver.evidence.intervals import Draws
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.evidence.scales import Scales
from nashbo.solver.evidence.tolerance import exact_tolerances
from nashbo.solver.evidence.verdict import FOUND, THRESHOLDS, Reason
from nashbo.solver.searches.sequential import Belief, SequentialSearch
from nashbo.solver.views import View

_ASSESSED = 4  # equilibria of the mean whose deviations are drawn
_CLEARLY_NARROWER = 2.0
_UNSTABLE = 100.0  # an unstable equilibrium gives way to one whose bound is so many times as wide
_VARIABLES_A_ROUND = 8  # each so many put off the search for other equilibria by a call
MOST_LISTED = 12
_LEAST_DOUBT = 2.0  # about a point that is not settled


@dataclass
class Assessment:
    """A possible equilibrium, with each player's possible deviations from it."""

    solution: Solution
    probes: Probes
    deviations: list[GainSamples]
    claimed: list[GainSamples]  # those within the claim's scope
    estimate: Estimate
    wanted: Array  # each player's regret below which there is little more to gain from calls

    def relative(self, regrets: Iterable[float]) -> float:
        """The greatest of the players' regrets, each over what is wanted of it."""
        return float((np.fromiter(regrets, float) / self.wanted).max())

    @property
    def excess(self) -> float:
        return self.relative(player.bound for player in self.claimed)

    @property
    def doubt(self) -> float:
        """How much it needs calls, beside other points that are to be settled: over 1 unless it
        could be claimed as it is. One that is refuted keeps a small share."""
        if self.is_refuted:
            return _LEAST_DOUBT
        is_settled = self.estimate.is_confident and not self.estimate.untested
        return min(self.excess, 1) if is_settled else min(max(self.excess, _LEAST_DOUBT), 1e9)

    @property
    def rank(self) -> tuple[float, bool, bool, float]:
        """Feasible first, then unrefuted, variational if constraints are shared, and by bound.

        An equilibrium that continues the last estimate gives way only to a much narrower bound. An
        unstable one counts as if its bound were far wider.
        """
        solution, boundaries = self.solution, self.probes.model.feasible.boundaries
        shares = any(boundary.constraint.owner is None for boundary in boundaries.items)
        is_variational = solution.multipliers is not None and solution.regret <= THRESHOLDS.stable
        feasibility = min(self.estimate.feasibility, THRESHOLDS.listed)
        excess = self.excess
        if solution.continues and solution.regret <= THRESHOLDS.stable:
            excess = 0 if excess <= 1 else excess / _CLEARLY_NARROWER
        if self.estimate.is_stable is False:
            excess = _UNSTABLE * max(excess, 1)
        return -feasibility, self.is_refuted, shares and not is_variational, excess

    @property
    def is_refuted(self) -> bool:
        """Whether some player gains by moving in nearly every draw."""
        gains = (d.least > d.gain / 2 > 0 for d in self.claimed)
        return self.solution.regret > THRESHOLDS.stable and any(gains)


@dataclass
class BoxBelief(Belief):
    """With the concept that was solved, and its solutions that were assessed."""

    concept: Concept
    assessments: list[Assessment]  # the estimate first


class BoxSearch(SequentialSearch[BoxBelief]):
    """Solves the mean game by the plan's concept, and draws the gains of deviating from that."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.box, self.allowed = plan.box, plan.allowed

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        """With roles, the first point is symmetric, which tests that their players are alike."""
        points = self.allowed.sample(count, rng)
        if self.game.has_crowds:
            points[:1] = self.allowed.tied(self.game.seats).nearest(points[:1])
        return points

    def codes(self, point: Array) -> Array:
        return self.box.codes(point[None])[0]

    def view(self, model: Surrogate) -> View:
        return View(model, self.game.seats)

    def concept(self, model: Surrogate, rng: np.random.Generator, thorough: bool = True) -> Concept:
        # Followers react in full, however short the leader's move.
        is_local = self.claims.is_local and self.game.leader is None
        game = MeanGame(self.view(model), self.allowed, rng, thorough and not is_local, is_local)
        followers = [i for i in self.players if i != self.game.leader]
        concept = by_path(self.plan.concept.solver)(game, followers)
        return cast(Concept, concept) if self.game.leader is None else Stackelberg(game, concept)

    def believe(self, model: Surrogate, rng: np.random.Generator) -> BoxBelief:
        period = 1 + self.game.space.free // _VARIABLES_A_ROUND
        each_round = self.options.batch * self.options.replicates
        concept = self.concept(model, rng, thorough=len(model.tried) % period < each_round)
        solutions = concept.solve()
        stable = [solution for solution in solutions if solution.regret <= THRESHOLDS.stable]
        chosen = stable[:_ASSESSED] or solutions[:1]
        # A minimum that the model only guesses at must not drive the estimate from the calls.
        chosen += [s for s in solutions if s.continues and not any(s is c for c in chosen)]
        assessments = [self.assess(concept, concept.backed_off(c)) for c in chosen]
        if (held := concept.held(chosen)) is not None:
            assessments.append(self.assess(concept, held))
        for own in assessments if len(stable) > 1 else []:
            own.estimate.is_stable = concept.is_stable(own.solution, self.game.counts, surely=False)
        assessments.sort(key=lambda assessment: assessment.rank)
        estimate = self.claim(best := assessments[0], has_stable=bool(stable))
        return BoxBelief(model, estimate, best.probes, concept, assessments)

    def judge_stability(self, concept: Concept, assessments: list[Assessment]) -> None:
        """For a final answer, which states it only of a point that may be claimed."""
        for own in assessments:
            if own.estimate.is_confident:
                own.estimate.is_stable = concept.is_stable(
                    own.solution, self.game.counts, surely=True
                )

    def conclude_at(self, calls: Calls, point: Array) -> tuple[Estimate, Surrogate]:
        """Judge a point that another method arrived at."""
        calls = calls.evidence()
        model, rng = self.fit_surrogate(calls), self.plan.rng("estimate")
        concept = self.concept(model, rng)
        assessment = self.assess(concept, concept.judge_point(point))
        # A gain at this one point says nothing of whether the game has an equilibrium.
        estimate = self.claims.require_calls(
            assessment.estimate, assessment.probes, assessment.deviations
        )
        self.claims.require_support(estimate, assessment.probes, calls)
        estimate.advice = self.claims.advice(estimate, assessment.probes, calls)
        self.quantify(BoxBelief(model, estimate, assessment.probes, concept, [assessment]), rng)
        return estimate, model

    def claim(self, assessment: Assessment, has_stable: bool = False) -> Estimate:
        """`has_stable` says that the mean game has an equilibrium, though it may lie elsewhere."""
        estimate, is_unstable = assessment.estimate, assessment.solution.regret > THRESHOLDS.stable
        if assessment.is_refuted or (is_unstable and estimate.is_confident and not has_stable):
            estimate.checks[Reason.NONE_IN_MEAN] = notes.no_equilibrium_seen(self.plan)
        return self.claims.require_calls(estimate, assessment.probes, assessment.deviations)

    def with_candidates(self, concept: Concept, assessments: list[Assessment]) -> list[Assessment]:
        """The first of these, and then every other equilibrium that the mean game shows."""
        best, *others = assessments
        known = [best, *(other for other in others if other.estimate.is_equilibrium)]
        found = [*(own.solution for own in known), *concept.candidates()]
        kept = concept.distinct(found)[:MOST_LISTED]
        return [
            known[k] if k < len(known) else self.assess(concept, concept.backed_off(found[k]))
            for k in kept
        ]

    def complete(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        best, *others = self.with_candidates(belief.concept, belief.assessments)
        self.judge_stability(belief.concept, others)
        belief.assessments = [best, *others]
        belief.estimate.others = [
            self.claim(other) for other in sorted(others, key=lambda a: a.rank)
        ]
        belief.concept.describe(best.solution, belief.estimate)

    def finish(self, belief: BoxBelief, calls: Calls) -> None:
        super().finish(belief, calls)
        for other in belief.assessments[1:]:
            self.claims.require_support(other.estimate, other.probes, calls)

    def draws(self, belief: BoxBelief, rng: np.random.Generator) -> Draws | None:
        """The draws follow the minima that the model shows. So an estimate that is not established
        has none if a cost may hide a deeper minimum, or if a leader may do better far away."""
        best, estimate = belief.assessments[0], belief.estimate
        draws = belief.concept.draws(best.solution, best.claimed, best.wanted)
        may_be_elsewhere = (
            not estimate.is_equilibrium or self.game.leader is not None or estimate.may_hide_minimum
        )
        if draws is not None and estimate.status != FOUND and may_be_elsewhere:
            estimate.remarks += (notes.NOT_LOCATED,)
            estimate.multipliers = np.full(len(estimate.slacks), np.nan)
            return None
        return draws

    def quantify(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        self.judge_stability(belief.concept, belief.assessments[:1])
        super().quantify(belief, rng)
        if self.game.all_constraints:
            self._qualify_prices(belief)

    def _qualify_prices(self, belief: BoxBelief) -> None:
        estimate, constraints = belief.estimate, self.game.all_constraints
        assert estimate.multipliers is not None
        assert estimate.intervals
        followers = [i for i in self.players if i != self.game.leader]
        is_blank = are_ambiguous(
            belief.point, belief.concept.view, followers, estimate.multipliers, estimate.slacks
        )
        if is_blank.any():
            estimate.multipliers[is_blank] = np.nan
            estimate.intervals.multipliers[:, is_blank] = np.nan
            texts = [constraint.text for constraint in compress(constraints, is_blank)]
            estimate.remarks += (notes.no_unique_multiplier(texts),)
        is_solved = self.plan.at is None and len(followers) > 1
        if is_solved and any(c.is_equality and c.owner is None for c in constraints):
            estimate.remarks += (notes.SHARED_EQUALITY,)

    def assess(self, concept: Concept, solution: Solution) -> Assessment:
        deviations = [concept.gains(solution, i) for i in self.players]
        probes = concept.probes(solution)
        scales = probes.scales
        # No sample of a continuum can show that a regret is exactly nil.
        moves_freely = [self.box.real[self.box.columns[i]].any() for i in self.players]
        least = np.maximum(scales.finest_regrets * moves_freely, scales.roughness)
        estimate = self.claims.estimate(probes, deviations, least)
        estimate.multipliers = prices(solution, concept.view, estimate.slacks)
        estimate.is_equilibrium = solution.regret <= THRESHOLDS.stable
        if mixture := solution.mixture:
            estimate.mixed = mixture.probabilities
            estimate.actions = [*map(self.box.action_codes, self.players, mixture.actions)]
        wanted = np.maximum(self.wanted(estimate, scales, deviations), scales.finest_regrets)
        return Assessment(
            solution, probes, deviations, self.claims.claimed(deviations), estimate, wanted
        )

    def wanted(self, estimate: Estimate, scales: Scales, deviations: list[GainSamples]) -> Array:
        """Without a tolerance to stop at, noise is no reason to stop sharpening."""
        if self.options.tolerance is None or estimate.tolerance is None:
            return exact_tolerances(scales)
        return estimate.tolerance
