"""The outline that every search with a surrogate follows: design, fit, estimate, choose."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Generic, TypeVar

import numpy as np

from nashbo.base.arrays import Array, distinct_rows
from nashbo.game.calls import Calls
from nashbo.game.plan import Plan
from nashbo.model.fitter import SurrogateFitter
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.claims import Claims
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.intervals import Draws
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.evidence.verdict import THRESHOLDS, UNCERTAIN, Reason
from nashbo.solver.searches.answers import add_intervals, add_welfare
from nashbo.solver.searches.design import contracted, farthest, initial_design, points_lacking
from nashbo.solver.searches.fallback import numerical_failures
from nashbo.solver.searches.search import Proposal, Round, Search, Visited, among

_RULE_MET = "the stopping rule was met"


@dataclass
class Belief:
    """A model and its estimate. Each search adds what it needs to choose the next point."""

    model: Surrogate
    estimate: Estimate
    probes: Probes

    @property
    def point(self) -> Array:
        return self.probes.point


BeliefType = TypeVar("BeliefType", bound=Belief)


class SequentialSearch(Search, Generic[BeliefType]):
    """A search that refits a surrogate before each batch of calls (a round). A subclass estimates
    the solution in `believe`, and picks a call in `choose`."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.fit_surrogate = SurrogateFitter(plan)
        self.claims = Claims(plan, self.codes, self.tests_moves or plan.bargains)

    @abstractmethod
    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        """Return a random space-filling design: count × d."""

    @abstractmethod
    def codes(self, point: Array) -> Array:
        """Return the variables' values, as floats, at a unit-cube point that this search chose."""

    @abstractmethod
    def believe(self, model: Surrogate, rng: np.random.Generator) -> BeliefType:
        """Estimate the solution, and judge the estimate."""

    @abstractmethod
    def choose(self, belief: BeliefType, visited: Visited, rng: np.random.Generator) -> Proposal:
        """Propose the next point by the search's criterion."""

    def least_tested_move(self, belief: BeliefType) -> tuple[float, Array | None]:
        """Return the greatest distance from a player's move to any call, and that move.

        Spare calls go there, to look for minima narrower than a claim has to rule out. The result
        is (0, None) for a local claim, or once calls cover the moves to `THRESHOLDS.finest_gap`.
        """
        lines = [] if belief.estimate.is_local else belief.probes.lines
        finest = self.claims.coverage._replace(gap=THRESHOLDS.finest_gap)
        return finest.widest_gap(lines, belief.model.tried)

    def complete(self, belief: BeliefType, rng: np.random.Generator) -> None:
        """Add to the estimate what only a final answer needs."""

    def draws(self, belief: BeliefType, rng: np.random.Generator) -> Draws | None:
        """Return draws of where the true solution may be, or None if the search cannot say."""
        return None

    def reason_to_stop(self, belief: BeliefType, calls: Calls) -> str | None:
        return _RULE_MET if self.claims.may_stop(belief.estimate, calls) else None

    def untried(self, visited: Visited, rng: np.random.Generator) -> Array:
        """Return random points that a call could learn from. The result is empty only if no such
        point is left."""
        points = self.scatter(512, rng)
        return points[~among(points, visited.closed)]

    def ask(self, calls: Calls, count: int | None = None) -> Round:
        """Return the next round, or space-filling points if the model's arithmetic fails."""
        task, remedy = f"choosing call {len(calls.asked) + 1}", "A space-filling call stands in."
        with numerical_failures(task, remedy) as causes:
            return self._round(calls.evidence(), count, uses_model=True)
        return replace(self._round(calls.evidence(), count, uses_model=False), fallback=causes[0])

    def _round(self, calls: Calls, count: int | None, uses_model: bool) -> Round:
        """Return up to `count` points to call, or a reason to stop.

        First comes any retry that tests whether a run of crashes was an outage of the simulator,
        then the initial design, then the criterion's points.
        """
        everywhere = distinct_rows(calls.points(calls.all))
        complete = self._complete_calls(calls)
        design = self._due_design(calls, complete)
        count = count or len(design) or self.options.batch
        retried = calls.outage_test()
        chosen = [retried.point] if retried and self.plan.may_call(retried) else []
        chosen = [*chosen, *design][:count]
        can_fit = len(distinct_rows(complete.points(complete.succeeded))) > 1
        belief = self.belief(calls) if uses_model and can_fit and len(chosen) < count else None
        estimate = belief.estimate if belief else None
        reason = self.reason_to_stop(belief, calls) if belief and not chosen else None
        if reason:
            return Round([], estimate, reason)

        closed = [*calls.pending, *calls.failed]
        if belief is None or not belief.model.is_noisy:
            closed += complete.succeeded
        visited = Visited(everywhere, calls.points(closed))
        for point in chosen:
            visited = visited.plus(point)
        rng = self.plan.rng("ask", len(calls.all))
        target = self.options.stop_uncertainty
        while len(chosen) < count:
            under_way = np.vstack([distinct_rows(calls.points(calls.pending)), *chosen])
            proposed, uncertainty = self._next(belief, under_way, visited, rng)
            if proposed is None:
                break
            if not np.isfinite(proposed).all():
                raise FloatingPointError("the chosen point is not finite")
            if not len(under_way) and target is not None and uncertainty <= target:
                return Round([], estimate, _RULE_MET)
            chosen.append(proposed)
            visited = visited.plus(proposed)
        if not chosen and estimate and estimate.status == UNCERTAIN:
            failed = calls.tried_once(self.options.replicates)
            chosen = [call.point for call in failed if self.plan.may_call(call)][:1]
        stop = "" if chosen else "every profile has been tried"
        return Round([self._exact_codes(point, calls) for point in chosen], estimate, stop)

    def conclude(self, calls: Calls) -> tuple[Estimate, Surrogate]:
        calls = calls.evidence()
        belief = self.belief(calls)
        self.finish(belief, calls)
        return belief.estimate, belief.model

    def finish(self, belief: BeliefType, calls: Calls) -> None:
        """Make the belief's estimate a final answer, with its advice and its intervals."""
        if self.claims.has_enough_points(calls):
            self.complete(belief, self.plan.rng("estimate", calls.spent, 1))
        if not belief.estimate.advice:
            belief.estimate.advice = self.claims.advice(belief.estimate, belief.probes, calls)
        self.quantify(belief, self.plan.rng("estimate", calls.spent, 2))

    def quantify(self, belief: BeliefType, rng: np.random.Generator) -> None:
        """Add the intervals and the lost welfare to the belief's estimate."""
        add_intervals(self.plan, belief.estimate, belief.probes, self.draws(belief, rng), rng)
        add_welfare(self.plan, belief.estimate, belief.probes, rng)

    def _next(
        self,
        belief: BeliefType | None,
        under_way: Array,
        visited: Visited,
        rng: np.random.Generator,
    ) -> Proposal:
        """Propose one more point, given the points of the calls that are `under_way`.

        The order is: a call that the estimate needs repeated, the model's choice, and failing
        both, the untried point that is farthest from all calls and not too likely to fail.
        """
        uncertainty = np.inf
        if belief is not None:
            retry = belief.estimate.retry
            if retry is not None and not among(retry[None], under_way).item():
                return Proposal(retry)
            if len(under_way):
                model = belief.model.expecting(under_way, self.options.replicates)
                belief = self.believe(model, rng)
            point, uncertainty = self._models_choice(belief, visited, rng)
            if point is not None and self._is_worth_calling(point, belief, visited):
                return Proposal(point, uncertainty)
        untried = self.untried(visited, rng)
        if not len(untried):
            return Proposal()
        if belief is not None:
            safety = belief.model.feasible.failures.safety(untried)
            untried = untried[safety >= safety.max() / 2]
        return Proposal(farthest(untried, visited.everywhere), uncertainty)

    def _models_choice(
        self, belief: BeliefType, visited: Visited, rng: np.random.Generator
    ) -> Proposal:
        """Propose a call that a claim needs, else the criterion's, else the move farthest from any
        call. Without `tests_moves`, only the criterion is asked."""
        with self.stopwatch.phase("criterion"):
            if self.tests_moves and belief.estimate.untested:
                return Proposal(belief.estimate.untested[0])
            point, uncertainty = self.choose(belief, visited, rng)
        if point is None and self.tests_moves:
            _, point = self.least_tested_move(belief)
        return Proposal(point, uncertainty)

    def _is_worth_calling(self, point: Array, belief: BeliefType, visited: Visited) -> bool:
        """Return whether the point is allowed, and is no wasted repeat. A repeat is wasted if half
        the calls are repeats already, while a claim still lacks distinct points."""
        is_wasted = (
            Reason.TOO_FEW_POINTS in belief.estimate.checks
            and len(belief.model.tried) >= 2 * len(visited.everywhere)
            and among(point[None], visited.everywhere).item()
        )
        return not is_wasted and bool(self.plan.allowed.contains(point[None]).item())

    def _exact_codes(self, point: Array, calls: Calls) -> Array:
        """Return the values to call at the point. A repeat has exactly the earlier call's."""
        same = np.flatnonzero((calls.points(calls.all) == point).all(axis=1))
        if len(same):
            return calls.all[same[0]].codes
        return self.plan.keeping_start(point, self.codes(point))

    @cached_property
    def _design(self) -> Array:
        """The distinct points of the initial design. Far-off points stand in for any repeats."""
        rng = self.plan.rng("design")
        design = initial_design(self.plan, partial(self.scatter, self.plan.initial, rng))
        design = distinct_rows(contracted(self.plan, design))
        while len(design) < self.plan.initial:
            untried = self.untried(Visited(design, design), rng)
            if not len(untried):
                break
            design = np.vstack([design, farthest(untried, design)])
        return design

    def _due_design(self, calls: Calls, complete: Calls) -> Array:
        """Return the points of the initial design that are still to be asked for.

        The `complete` calls count toward its size. A point whose result the user reported at
        rounded values is not due. The user's start is due until called, declined or withdrawn.
        """
        rounded = [call for call in calls.declined if not call.withdrawn]
        is_new = ~among(self._design, calls.points([*calls.all, *rounded]))
        lacking = points_lacking(self.plan, distinct_rows(complete.points(complete.all)))
        fewest = 0
        if self.plan.start is not None:
            is_new[0] &= not among(self._design[:1], calls.points(calls.declined)).item()
            fewest = int(is_new[0])
        return self._design[is_new][: max(lacking, fewest)]

    def _complete_calls(self, calls: Calls) -> Calls:
        """Return the calls that have every output which the costs and the constraints need."""
        is_learning = any(constraint.outputs for constraint in self.game.all_constraints)
        return calls.having(self.game.needed_outputs, exactly=is_learning)

    def belief(self, calls: Calls) -> BeliefType:
        """Fit the model, estimate the solution, and check the estimate against the calls."""
        with self.stopwatch.phase("fit"):
            model = self.fit_surrogate(calls)
        with self.stopwatch.phase("predict"):
            belief = self.believe(model, self.plan.rng("estimate", calls.spent))
        self.require_support(belief, calls)
        return belief

    def require_support(self, belief: BeliefType, calls: Calls) -> None:
        """Record in the estimate why the calls cannot support a claim, if they cannot."""
        self.claims.require_support(belief.estimate, belief.probes, calls)
