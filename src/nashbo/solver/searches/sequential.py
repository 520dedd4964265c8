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
from nashbo.solver.evidence.coverage import widest_gap
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.intervals import Draws
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.evidence.verdict import THRESHOLDS, UNCERTAIN, Reason
from nashbo.solver.searches.answers import add_intervals, add_welfare
from nashbo.solver.searches.design import drawn_in, farthest, initial_design, points_lacking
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


OwnBelief = TypeVar("OwnBelief", bound=Belief)


class SequentialSearch(Search, Generic[OwnBelief]):
    """A search that fits a surrogate before each round. A subclass says what it believes, and how
    it then chooses a call."""

    tests_moves = True  # whether untested deviations go before the criterion's choice

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.fit_surrogate = SurrogateFitter(plan)
        self.claims = Claims(plan, self.codes, self.tests_moves or plan.bargains)

    @abstractmethod
    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        """A random space-filling design."""

    @abstractmethod
    def codes(self, point: Array) -> Array:
        """The codes of a point that this search chose."""

    @abstractmethod
    def believe(self, model: Surrogate, rng: np.random.Generator) -> OwnBelief:
        """Estimate the solution, and judge the estimate."""

    @abstractmethod
    def choose(self, belief: OwnBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        """The next point, by the search's own criterion."""

    def finest_gap(self, belief: OwnBelief) -> tuple[float, Array | None]:
        """With calls to spare, look for minima narrower than a claim has to rule out."""
        lines = [] if belief.estimate.is_local else belief.probes.lines
        return widest_gap(lines, self.game.columns, belief.model.tried, THRESHOLDS.finest_gap)

    def complete(self, belief: OwnBelief, rng: np.random.Generator) -> None:
        """Add to the estimate what only a final answer needs."""

    def draws(self, belief: OwnBelief, rng: np.random.Generator) -> Draws | None:
        """Where the true solution may be, if the search can say."""
        return None

    def reason_to_stop(self, belief: OwnBelief, calls: Calls) -> str | None:
        return _RULE_MET if self.claims.may_stop(belief.estimate, calls) else None

    def untried(self, visited: Visited, rng: np.random.Generator) -> Array:
        """Some open points, and none only if there are none."""
        points = self.scatter(512, rng)
        return points[~among(points, visited.closed)]

    def ask(self, calls: Calls, count: int | None = None) -> Round:
        task, remedy = f"choosing call {len(calls.asked) + 1}", "A space-filling call stands in."
        with numerical_failures(task, remedy) as causes:
            return self._round(calls.evidence(), count, uses_model=True)
        return replace(self._round(calls.evidence(), count, uses_model=False), fallback=causes[0])

    def _round(self, calls: Calls, count: int | None, uses_model: bool) -> Round:
        everywhere = distinct_rows(calls.points(calls.all))
        design = self._due_design(calls, whole := self._whole(calls))
        count = count or len(design) or self.options.batch
        retried = calls.outage_test()
        chosen = [retried.point] if retried and self.plan.may_call(retried) else []
        chosen = [*chosen, *design][:count]
        belief = None
        uses_model &= len(distinct_rows(whole.points(whole.succeeded))) > 1
        if uses_model and len(chosen) < count:
            belief = self.belief(calls)
        estimate = belief.estimate if belief else None
        if belief and not chosen and (reason := self.reason_to_stop(belief, calls)):
            return Round([], estimate, reason)

        visited = Visited(everywhere, self._closed(calls, whole, belief))
        for point in chosen:
            visited = visited.plus(point)
        rng, enough = self.plan.rng("ask", len(calls.all)), self.options.stop_uncertainty
        while len(chosen) < count:
            under_way = np.vstack([distinct_rows(calls.points(calls.pending)), *chosen])
            proposed, uncertainty = self._next(belief, under_way, visited, rng)
            if proposed is None:
                break
            if not np.isfinite(proposed).all():
                raise FloatingPointError("the chosen point is not finite")
            if not len(under_way) and enough is not None and uncertainty <= enough:
                return Round([], estimate, _RULE_MET)
            chosen.append(proposed)
            visited = visited.plus(proposed)
        if not chosen and estimate and estimate.status == UNCERTAIN:
            failed = calls.tried_once(self.options.replicates)
            chosen = [call.point for call in failed if self.plan.may_call(call)][:1]
        stop = "" if chosen else "every profile has been tried"
        return Round([self._exact_codes(point, calls) for point in chosen], estimate, stop)

    def conclude(self, calls: Calls) -> tuple[Estimate, Surrogate]:
        belief = self.belief(calls := calls.evidence())
        self.finish(belief, calls)
        return belief.estimate, belief.model

    def finish(self, belief: OwnBelief, calls: Calls) -> None:
        """Make its estimate a final answer."""
        if self.claims.has_enough_points(calls):
            self.complete(belief, self.plan.rng("estimate", calls.spent, 1))
        if not belief.estimate.advice:
            belief.estimate.advice = self.claims.advice(belief.estimate, belief.probes, calls)
        self.quantify(belief, self.plan.rng("estimate", calls.spent, 2))

    def quantify(self, belief: OwnBelief, rng: np.random.Generator) -> None:
        add_intervals(self.plan, belief.estimate, belief.probes, self.draws(belief, rng), rng)
        add_welfare(self.plan, belief.estimate, belief.probes, rng)

    def _next(
        self, belief: OwnBelief | None, under_way: Array, visited: Visited, rng: np.random.Generator
    ) -> Proposal:
        point, uncertainty = Proposal()
        if belief is not None:
            retry = belief.estimate.retry
            if retry is not None and not among(retry[None], under_way).item():
                return Proposal(retry)
            if len(under_way):
                belief = self.believe(
                    belief.model.expecting(under_way, self.options.replicates), rng
                )
            with self.stopwatch.phase("criterion"):
                point = next(iter(belief.estimate.untested), None) if self.tests_moves else None
                if point is None:
                    point, uncertainty = self.choose(belief, visited, rng)
            if point is None and self.tests_moves:
                point = self.finest_gap(belief)[1]
            if point is not None and self._repeats_in_vain(point, belief, visited):
                point = None
            if point is not None and self.plan.allowed.contains(point[None]).item():
                return Proposal(point, uncertainty)
        untried = self.untried(visited, rng)
        if not len(untried):
            return Proposal()
        if belief is not None:
            safety = belief.model.feasible.failures.safety(untried)
            untried = untried[safety >= safety.max() / 2]
        return Proposal(farthest(untried, visited.everywhere), uncertainty)

    def _repeats_in_vain(self, point: Array, belief: OwnBelief, visited: Visited) -> bool:
        """Whether half the calls are repeats, as this one is, while a claim still lacks points."""
        return (
            Reason.TOO_FEW_POINTS in belief.estimate.checks
            and len(belief.model.tried) >= 2 * len(visited.everywhere)
            and bool(among(point[None], visited.everywhere).item())
        )

    def _exact_codes(self, point: Array, calls: Calls) -> Array:
        """A replicate repeats the earlier call's values to the last digit."""
        same = np.flatnonzero((calls.points(calls.all) == point).all(axis=1))
        return (
            calls.all[same[0]].codes
            if len(same)
            else self.plan.keeping_start(point, self.codes(point))
        )

    @cached_property
    def _design(self) -> Array:
        rng, count = self.plan.rng("design"), self.plan.initial
        design = initial_design(self.plan, partial(self.scatter, count, rng))
        design = distinct_rows(drawn_in(self.plan, design))
        while len(design) < count and len(untried := self.untried(Visited(design, design), rng)):
            design = np.vstack([design, farthest(untried, design)])
        return design

    def _due_design(self, calls: Calls, whole: Calls) -> Array:
        """The points that are still to be asked for. One that was told with fewer digits is not. A
        start is, whatever else has been called, unless it was withdrawn."""
        rounded = [call for call in calls.declined if not call.withdrawn]
        is_new = ~among(self._design, calls.points([*calls.all, *rounded]))
        if has_start := self.plan.start is not None:
            is_new[0] &= not among(self._design[:1], calls.points(calls.declined)).item()
        lacking = points_lacking(self.plan, distinct_rows(whole.points(whole.all)))
        return self._design[is_new][: max(lacking, int(has_start and is_new[0]))]

    def _whole(self, calls: Calls) -> Calls:
        """The calls that tell of every learnt constraint too."""
        is_learning = any(constraint.outputs for constraint in self.game.all_constraints)
        return calls.having(self.game.needed_outputs, exactly=is_learning)

    def _closed(self, calls: Calls, whole: Calls, belief: OwnBelief | None) -> Array:
        closed = [*calls.pending, *calls.failed]
        if belief is None or not belief.model.is_noisy:
            closed += whole.succeeded
        return calls.points(closed)

    def belief(self, calls: Calls) -> OwnBelief:
        with self.stopwatch.phase("fit"):
            model = self.fit_surrogate(calls)
        with self.stopwatch.phase("predict"):
            belief = self.believe(model, self.plan.rng("estimate", calls.spent))
        self.require_support(belief, calls)
        return belief

    def require_support(self, belief: OwnBelief, calls: Calls) -> None:
        self.claims.require_support(belief.estimate, belief.probes, calls)
