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
_CLEARLY_NARROWER = 2.0  # the ratio of bounds at which a rival displaces the last estimate
_UNSTABLE = 100.0  # an unstable equilibrium gives way to one whose bound is so many times as wide
_VARIABLES_A_ROUND = 8  # each so many variables add a call between thorough searches
MOST_LISTED = 12
_LEAST_DOUBT = 2.0  # about a point that cannot be claimed yet


@dataclass
class Assessment:
    """A possible equilibrium, with each player's possible deviations from it."""

    solution: Solution
    probes: Probes
    deviations: list[GainSamples]
    claimed: list[GainSamples]  # those that the claim covers: only short moves, if it is local
    estimate: Estimate
    wanted: Array  # each player's regret below which there is little more to gain from calls

    def relative(self, regrets: Iterable[float]) -> float:
        """Return the greatest ratio of a player's regret to the regret that is `wanted` of it."""
        return float((np.fromiter(regrets, float) / self.wanted).max())

    @property
    def excess(self) -> float:
        """The greatest ratio of a player's bound on regret to the regret that is `wanted`."""
        return self.relative(player.bound for player in self.claimed)

    @property
    def doubt(self) -> float:
        """How much this point needs calls: `excess`, made at most 1 if the point could be claimed
        now, and at least `_LEAST_DOUBT` if not. A refuted point gets just `_LEAST_DOUBT`."""
        if self.is_refuted:
            return _LEAST_DOUBT
        if self.estimate.is_confident and not self.estimate.untested:
            return min(self.excess, 1)
        return min(max(self.excess, _LEAST_DOUBT), 1e9)

    @property
    def rank(self) -> tuple[float, bool, bool, float]:
        """A sort key: feasible first, then unrefuted, variational if constraints are shared, and
        by rising bound.

        An equilibrium that continues the last estimate gives way only to a much narrower bound. An
        unstable equilibrium counts as if its bound were far wider.
        """
        boundaries = self.probes.model.feasible.boundaries
        has_shared = any(boundary.constraint.owner is None for boundary in boundaries.items)
        is_equilibrium = self.solution.regret <= THRESHOLDS.stable
        is_variational = self.solution.multipliers is not None and is_equilibrium
        feasibility = min(self.estimate.feasibility, THRESHOLDS.listed)
        excess = self.excess
        if self.solution.continues and is_equilibrium:
            excess = 0 if excess <= 1 else excess / _CLEARLY_NARROWER
        if self.estimate.is_stable is False:
            excess = _UNSTABLE * max(excess, 1)
        return -feasibility, self.is_refuted, has_shared and not is_variational, excess

    @property
    def is_refuted(self) -> bool:
        """Whether the point is no equilibrium of the mean game, and in nearly every draw some
        player gains at least half of what it gains under the mean."""
        surely_gains = (player.least > player.gain / 2 > 0 for player in self.claimed)
        return self.solution.regret > THRESHOLDS.stable and any(surely_gains)


@dataclass
class BoxBelief(Belief):
    """A belief in a continuous game, with its solution concept and the assessed solutions."""

    concept: Concept
    assessments: list[Assessment]  # the estimate first


class BoxSearch(SequentialSearch[BoxBelief]):
    """Solves the mean game by the plan's concept, and draws the gains of deviating from that."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.box = plan.box
        self.allowed = plan.allowed
        self.followers = [i for i in self.players if i != self.game.leader]

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        """Return random allowed points. With roles the first is symmetric, to test that a role's
        players are alike."""
        points = self.allowed.sample(count, rng)
        if self.game.has_crowds:
            points[:1] = self.allowed.tied(self.game.seats).nearest(points[:1])
        return points

    def codes(self, point: Array) -> Array:
        return self.box.codes(point[None])[0]

    def view(self, model: Surrogate) -> View:
        return View(model, self.game.seats)

    def concept(self, model: Surrogate, rng: np.random.Generator, thorough: bool = True) -> Concept:
        """Return the plan's solution concept, set up to solve the game of the model's means."""
        # Followers react in full, however short the leader's move.
        is_local = self.claims.is_local and self.game.leader is None
        thorough = thorough and not is_local
        game = MeanGame(self.view(model), self.allowed, rng, thorough=thorough, is_local=is_local)
        concept = by_path(self.plan.concept.solver)(game, self.followers)
        return cast(Concept, concept) if self.game.leader is None else Stackelberg(game, concept)

    def believe(self, model: Surrogate, rng: np.random.Generator) -> BoxBelief:
        """Solve the mean game, assess its best few solutions, and make the first by `rank` the
        estimate. With many variables, only some rounds search thoroughly for solutions."""
        period = 1 + self.game.space.free // _VARIABLES_A_ROUND
        each_round = self.options.batch * self.options.replicates
        concept = self.concept(model, rng, thorough=len(model.tried) % period < each_round)
        solutions = concept.solve()
        equilibria = [solution for solution in solutions if solution.regret <= THRESHOLDS.stable]
        chosen = equilibria[:_ASSESSED] or solutions[:1]
        # A minimum that the model only guesses at must not drive the estimate from the calls.
        chosen += [s for s in solutions if s.continues and not any(s is c for c in chosen)]
        assessments = [self.assess(concept, concept.backed_off(solution)) for solution in chosen]
        if (held := concept.held(chosen)) is not None:
            assessments.append(self.assess(concept, held))
        if len(equilibria) > 1:
            for assessment in assessments:
                is_stable = concept.is_stable(assessment.solution, self.game.counts, surely=False)
                assessment.estimate.is_stable = is_stable
        assessments.sort(key=lambda assessment: assessment.rank)
        best = assessments[0]
        estimate = self.claim(best, has_equilibrium=bool(equilibria))
        return BoxBelief(model, estimate, best.probes, concept=concept, assessments=assessments)

    def judge_stability(self, concept: Concept, assessments: list[Assessment]) -> None:
        """Set, for a final answer, whether each point that may be claimed is surely stable."""
        for assessment in assessments:
            if assessment.estimate.is_confident:
                is_stable = concept.is_stable(assessment.solution, self.game.counts, surely=True)
                assessment.estimate.is_stable = is_stable

    def conclude_at(self, calls: Calls, point: Array) -> tuple[Estimate, Surrogate]:
        """Return a final estimate at a point that another method arrived at, and its model."""
        calls = calls.evidence()
        model = self.fit_surrogate(calls)
        rng = self.plan.rng("estimate")
        concept = self.concept(model, rng)
        assessment = self.assess(concept, concept.judge_point(point))
        probes = assessment.probes
        # A gain at this one point says nothing of whether the game has an equilibrium.
        estimate = self.claims.require_calls(assessment.estimate, probes, assessment.deviations)
        self.claims.require_support(estimate, probes, calls)
        estimate.advice = self.claims.advice(estimate, probes, calls)
        belief = BoxBelief(model, estimate, probes, concept=concept, assessments=[assessment])
        self.quantify(belief, rng)
        return estimate, model

    def claim(self, assessment: Assessment, has_equilibrium: bool = False) -> Estimate:
        """Return the assessment's estimate, marked with whatever holds back a claim.

        `has_equilibrium` says that the mean game has an equilibrium, though it may lie elsewhere.
        """
        estimate = assessment.estimate
        has_none = assessment.solution.regret > THRESHOLDS.stable and not has_equilibrium
        if assessment.is_refuted or (has_none and estimate.is_confident):
            estimate.checks[Reason.NONE_IN_MEAN] = notes.no_equilibrium_seen(self.plan)
        return self.claims.require_calls(estimate, assessment.probes, assessment.deviations)

    def with_candidates(self, concept: Concept, assessments: list[Assessment]) -> list[Assessment]:
        """Return the first assessment, and then one of each other equilibrium of the mean game that
        a long search finds, up to `MOST_LISTED` in all."""
        best, *others = assessments
        known = [best, *(other for other in others if other.estimate.is_equilibrium)]
        solutions = [assessment.solution for assessment in known] + concept.candidates()
        return [
            known[k] if k < len(known) else self.assess(concept, concept.backed_off(solutions[k]))
            for k in concept.distinct(solutions)[:MOST_LISTED]
        ]

    def complete(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        """List the mean game's other equilibria in the estimate, with what the concept adds."""
        best, *others = self.with_candidates(belief.concept, belief.assessments)
        self.judge_stability(belief.concept, others)
        belief.assessments = [best, *others]
        others.sort(key=lambda assessment: assessment.rank)
        belief.estimate.others = [self.claim(other) for other in others]
        belief.concept.describe(best.solution, belief.estimate)

    def finish(self, belief: BoxBelief, calls: Calls) -> None:
        super().finish(belief, calls)
        for other in belief.assessments[1:]:
            self.claims.require_support(other.estimate, other.probes, calls)

    def draws(self, belief: BoxBelief, rng: np.random.Generator) -> Draws | None:
        """Return draws of where the true solution may be, or None if it cannot be located.

        The draws follow the minima that the model shows. So an estimate that is not `found` has
        none if it is no equilibrium of the mean game, if a cost may hide a deeper minimum, or if
        the game has a leader. Such an estimate gets a remark, and NaN for its multipliers.
        """
        best = belief.assessments[0]
        estimate = belief.estimate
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
        """Set multipliers that are not unique to NaN. Remark on that, and on shared equalities."""
        estimate = belief.estimate
        constraints = self.game.all_constraints
        assert estimate.multipliers is not None
        assert estimate.intervals
        is_blank = are_ambiguous(
            belief.point, belief.concept.view, self.followers, estimate.multipliers, estimate.slacks
        )
        if is_blank.any():
            estimate.multipliers[is_blank] = np.nan
            estimate.intervals.multipliers[:, is_blank] = np.nan
            texts = [constraint.text for constraint in compress(constraints, is_blank)]
            estimate.remarks += (notes.no_unique_multiplier(texts),)
        is_solved = self.plan.at is None and len(self.followers) > 1
        if is_solved and any(c.is_equality and c.owner is None for c in constraints):
            estimate.remarks += (notes.SHARED_EQUALITY,)

    def assess(self, concept: Concept, solution: Solution) -> Assessment:
        """Draw each player's gains from leaving a solution, and make an estimate from the draws."""
        deviations = [concept.gains(solution, i) for i in self.players]
        probes = concept.probes(solution)
        scales = probes.scales
        # No sample of a continuum can show that a regret is exactly nil.
        moves_freely = [self.box.real[self.box.columns[i]].any() for i in self.players]
        least_bounds = np.maximum(scales.finest_regrets * moves_freely, scales.roughness)
        estimate = self.claims.estimate(probes, deviations, least_bounds)
        estimate.multipliers = prices(solution, concept.view, estimate.slacks)
        estimate.is_equilibrium = solution.regret <= THRESHOLDS.stable
        if mixture := solution.mixture:
            estimate.mixed = mixture.probabilities
            by_player = zip(self.players, mixture.actions, strict=False)
            estimate.actions = [self.box.action_codes(i, actions) for i, actions in by_player]
        wanted = np.maximum(self.wanted(estimate, scales, deviations), scales.finest_regrets)
        claimed = self.claims.claimed(deviations)
        return Assessment(
            solution, probes, deviations, claimed=claimed, estimate=estimate, wanted=wanted
        )

    def wanted(self, estimate: Estimate, scales: Scales, deviations: list[GainSamples]) -> Array:
        """Return the regret to aim at for each player. That is the user's tolerance, or else the
        tolerance for exact calls: noise is no reason to stop sharpening."""
        if self.options.tolerance is None or estimate.tolerance is None:
            return exact_tolerances(scales)
        return estimate.tolerance
