"""The equilibrium at each value of some parameters, from one model of the costs over them all."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.calls import Calls
from nashbo.game.plan import Plan
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate
from nashbo.solver.concepts.nash import Nash
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.verdict import FOUND, Reason
from nashbo.solver.searches.answers import add_intervals
from nashbo.solver.searches.continuous.path import EquilibriumPath, branches, is_continuous
from nashbo.solver.searches.continuous.regret import RegretReduction
from nashbo.solver.searches.continuous.row_scales import RowScales, model_of_row
from nashbo.solver.searches.continuous.search import BoxBelief
from nashbo.solver.searches.search import Proposal, Visited
from nashbo.solver.searches.sequential import Belief, SequentialSearch

_ASSESSED = 3  # rows in a round, once one of them is unsettled


@dataclass
class SweepBelief(Belief):
    """With the rows that were assessed in this round, and the one that the next call serves."""

    rows: dict[int, BoxBelief]
    chosen: int


class SweepSearch(SequentialSearch[SweepBelief]):
    """Each row is a game of its own, with its own search. A call serves the row with the greatest
    log(1 + doubt) / (1 + calls).

    A round assesses only the rows that were first by that measure when they were last assessed. A
    stop, and the final answer, rest on all of them.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.game.sweep
        # These searches are given their model, so they need no saved fits.
        self.sweep, plan = plan.game.sweep, replace(plan, fit_cache=None)
        self._whole_box = RegretReduction(plan)
        self._scales = RowScales(plan)
        self.search = cache(lambda row: RegretReduction(replace(plan, row=row)))

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        return self._whole_box.scatter(count, rng)

    def codes(self, point: Array) -> Array:
        return self._whole_box.codes(point)

    def _assessed(self, curve: EquilibriumPath, row: int, rng: np.random.Generator) -> BoxBelief:
        search = self.search(row)
        last = curve.last
        if (finest := model_of_row(curve.model, row)) is not curve.model:
            curve = EquilibriumPath(self.plan, self._whole_box.view(finest))
            curve.last = last
        belief = search.believe(curve.model_for(row, search.plan), rng)
        estimate, best = belief.estimate, belief.assessments[0]
        # Tests from other rows stand in for this one's, but not for a call near its own answer.
        # Once a call has failed, another row's success says too little.
        gaps = np.abs((answered := curve.model.answered) - belief.point)
        if curve.model.feasible.failures.has_any:
            gaps = gaps[curve.rows_of(answered) == row]
        if estimate.is_confident and gaps.max(axis=1).min(initial=np.inf) > NEAR:
            search.claims.require_tests(estimate, curve.model, belief.point, [belief.point])
        estimate.doubt, curve.last[row] = best.doubt, belief.point
        return belief

    def believe(
        self, model: Surrogate, rng: np.random.Generator, every: bool = False
    ) -> SweepBelief:
        curve, middle = EquilibriumPath(self.plan, self._whole_box.view(model)), self.sweep.middle
        served = curve.rows_of(model.tried[self.plan.initial :])
        calls = np.bincount(served, minlength=len(curve.doubts))
        # A row that is new starts from its neighbour, so those go from the middle outward.
        outward = np.linalg.norm(curve.values - curve.values[middle], axis=1)
        order = np.lexsort([outward, -np.log1p(curve.doubts) / (1 + calls), outward > 0])
        rows, may_stop = dict[int, BoxBelief](), self.claims.has_rule
        for row in order.tolist():
            if len(rows) >= _ASSESSED and not (every or may_stop or np.isinf(curve.doubts[row])):
                break
            rows[row] = self._assessed(curve, row, rng)
            may_stop &= rows[row].estimate.doubt <= 1
        urgencies = {
            k: (own.estimate.doubt > 1, np.log1p(own.estimate.doubt) / (1 + calls[k]))
            for k, own in rows.items()
        }
        chosen = max(rows, key=urgencies.__getitem__)
        return SweepBelief(model, self._summary(rows, chosen), rows[chosen].probes, rows, chosen)

    def _summary(self, rows: dict[int, BoxBelief], chosen: int) -> Estimate:
        """The middle row's point and costs, with the greatest regrets and bounds of them all."""
        estimates = [rows[row].estimate for row in sorted(rows)]
        return replace(
            rows[self.sweep.middle].estimate,
            **{
                name: np.max([getattr(own, name) for own in estimates], axis=0)
                for name in ("regret", "bound", "local_bound", "tolerance")
            },
            probability=min(own.probability for own in estimates),
            untested=rows[chosen].estimate.untested,
            retry=next((own.retry for own in estimates if own.retry is not None), None),
            checks={},
            obstacles=[],
            outputs={},
            output_ends={},
            rows=estimates,
        )

    def belief(self, calls: Calls, every: bool = False) -> SweepBelief:
        model = self._scales.divided(self.fit_surrogate(calls), calls)
        belief = self.believe(model, self.plan.rng("estimate", calls.spent), every)
        for row, own in belief.rows.items():
            self.search(row).claims.require_support(own.estimate, own.probes, calls)
        return replace(belief, estimate=self._summary(belief.rows, belief.chosen))

    def choose(self, belief: SweepBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        return self.search(belief.chosen).choose(belief.rows[belief.chosen], visited, rng)

    def finest_gap(self, belief: SweepBelief) -> tuple[float, Array | None]:
        return self.search(belief.chosen).finest_gap(belief.rows[belief.chosen])

    def reason_to_stop(self, belief: SweepBelief, calls: Calls) -> str | None:
        reasons = [self.search(k).reason_to_stop(own, calls) for k, own in belief.rows.items()]
        return reasons[0] if len(reasons) == len(self.sweep.rows) and all(reasons) else None

    def conclude(self, calls: Calls) -> tuple[Estimate, Surrogate]:
        belief = self.belief(calls := calls.evidence(), every=True)
        rows, middle = belief.rows, self.sweep.middle
        rng = self.plan.rng("estimate", calls.spent, 3)
        unsettled = {row: own for row, own in rows.items() if own.estimate.status != FOUND}
        for row, own in unsettled.items():
            self.search(row).claims.allow_for_untested(own.estimate, own.probes)
        self.search(middle).finish(rows[middle], calls)
        for row in sorted(set(rows) - {middle}):
            search, own = self.search(row), rows[row]
            search.judge_stability(own.concept, own.assessments[:1])
            add_intervals(search.plan, own.estimate, own.probes, search.draws(own, rng), rng)
        self._number_branches(rows)
        estimate = self._summary(rows, belief.chosen)
        is_blank = any(notes.NOT_LOCATED in own.remarks for own in estimate.rows)
        remarks = [remark for remark in estimate.remarks if remark != notes.NOT_LOCATED]
        estimate.remarks = (*remarks, *[notes.ROWS_NOT_LOCATED] * is_blank)
        if unsettled:
            estimate.checks[Reason.OTHERS_UNSETTLED] = self._note_on(unsettled, calls)
        return estimate, rows[middle].model

    def _note_on(self, unsettled: dict[int, BoxBelief], calls: Calls) -> str:
        row = max(sorted(unsettled), key=lambda row: unsettled[row].assessments[0].excess)
        worst, label = unsettled[row], self.sweep.label(self.sweep.rows[row])
        advice = self.search(row).claims.advice(worst.estimate, worst.probes, calls)
        cause = replace(worst.estimate, advice=advice, remarks=()).note
        return notes.unsettled_rows(len(unsettled), len(self.sweep.rows), label, cause)

    def _number_branches(self, rows: dict[int, BoxBelief]) -> None:
        """From 1. A row at which the mean game has no equilibrium is on none."""

        def is_joined(pair: list[int]) -> bool:
            first, second = (rows[row] for row in pair)
            assert isinstance(first.concept, Nash)
            exist = first.estimate.is_equilibrium and second.estimate.is_equilibrium
            ends = np.array([first.point, second.point])
            return exist and is_continuous(first.concept, ends, self.game.columns[-1])

        joined = np.array([*filter(is_joined, self.sweep.neighbours().tolist())], int)
        numbers = dict[int, int]()
        for row, branch in enumerate(branches(len(rows), joined.reshape(-1, 2))):
            if rows[row].estimate.is_equilibrium:
                rows[row].estimate.branch = numbers.setdefault(branch, len(numbers) + 1)
