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
from nashbo.solver.searches.continuous.row_scales import RowScales
from nashbo.solver.searches.continuous.search import BoxBelief
from nashbo.solver.searches.search import Proposal, Visited
from nashbo.solver.searches.sequential import Belief, SequentialSearch

_ASSESSED = 3  # rows of the sweep to assess in a round, unless all are needed


@dataclass
class SweepBelief(Belief):
    """The belief at each row of the sweep that was just assessed, and the row to call for next."""

    rows: dict[int, BoxBelief]
    chosen: int


class SweepSearch(SequentialSearch[SweepBelief]):
    """Each row of the sweep (one combination of parameter values) is a game with its own search.

    The next call is for the row with the greatest log(1 + doubt) / (1 + calls made for it), with
    doubt as in `Assessment.doubt`. Most rounds assess only the rows that last scored highest. A
    stop, and the final answer, rest on all of them.
    """

    def __init__(self, plan: Plan) -> None:
        """Prepare a search for each row of the sweep, which is one setting of its parameters.

        A further search, over the variables and the parameters together, draws the initial design.
        """
        super().__init__(plan)
        assert plan.game.sweep
        self.sweep = plan.game.sweep
        # This class fits the model and hands it to those searches, so they need no saved fits.
        plan = replace(plan, fit_cache=None)
        self._whole_box = RegretReduction(plan)
        self._scales = RowScales(plan)
        self.search_of = cache(lambda row: RegretReduction(replace(plan, row=row)))

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        return self._whole_box.scatter(count, rng)

    def codes(self, point: Array) -> Array:
        return self._whole_box.codes(point)

    def _assessed(self, path: EquilibriumPath, row: int, rng: np.random.Generator) -> BoxBelief:
        """Return the belief about one row of the sweep, and record its estimate in `path.last`."""
        search = self.search_of(row)
        belief = search.believe(path.model_for(row, search.plan), rng)
        estimate = belief.estimate
        # Tests from other rows stand in for this one's, but not for a call near its own answer.
        # Once the simulator has crashed, only this row's own calls count as near.
        answered = path.model.answered
        if path.model.feasible.failures.has_any:
            answered = answered[path.rows_of(answered) == row]
        gap = np.abs(answered - belief.point).max(axis=1).min(initial=np.inf)
        if estimate.is_confident and gap > NEAR:
            search.claims.require_tests(estimate, path.model, belief.point, [belief.point])
        estimate.doubt = belief.assessments[0].doubt
        path.last[row] = belief.point
        return belief

    def believe(
        self, model: Surrogate, rng: np.random.Generator, every: bool = False
    ) -> SweepBelief:
        """Assess the sweep's middle row, its most doubtful and its new rows, and pick one to call.

        All rows are assessed with `every`, or for as long as the stopping rule may yet be met.
        """
        path = EquilibriumPath(self.plan, self._whole_box.view(model))
        called_rows = path.rows_of(model.tried[self.plan.initial :])
        calls = np.bincount(called_rows, minlength=len(path.doubts))
        # A row that is new starts from its neighbour, so those go from the middle outward.
        outward = np.linalg.norm(path.values - path.values[self.sweep.middle], axis=1)
        order = np.lexsort([outward, -np.log1p(path.doubts) / (1 + calls), outward > 0])
        rows: dict[int, BoxBelief] = {}
        urgencies = {}
        may_stop = self.claims.has_rule
        for row in order.tolist():
            if len(rows) >= _ASSESSED and not (every or may_stop or np.isinf(path.doubts[row])):
                break
            rows[row] = self._assessed(path.for_row(row), row, rng)
            doubt = rows[row].estimate.doubt
            may_stop &= doubt <= 1
            urgencies[row] = (doubt > 1, np.log1p(doubt) / (1 + calls[row]))
        chosen = max(rows, key=lambda row: urgencies[row])
        estimate = self._summary(rows, chosen)
        return SweepBelief(model, estimate, rows[chosen].probes, rows=rows, chosen=chosen)

    def _summary(self, rows: dict[int, BoxBelief], chosen: int) -> Estimate:
        """Return the middle row's estimate, with the greatest regrets and bounds of all rows."""
        estimates = [rows[row].estimate for row in sorted(rows)]
        greatest = {
            name: np.max([getattr(estimate, name) for estimate in estimates], axis=0)
            for name in ("regret", "bound", "local_bound", "tolerance")
        }
        return replace(
            rows[self.sweep.middle].estimate,
            **greatest,
            probability=min(estimate.probability for estimate in estimates),
            untested=rows[chosen].estimate.untested,
            retry=next((row.retry for row in estimates if row.retry is not None), None),
            checks={},
            obstacles=[],
            outputs={},
            output_ends={},
            rows=estimates,
        )

    def belief(self, calls: Calls, every: bool = False) -> SweepBelief:
        """Fit the models of the sweep, assess rows, and check each row against the calls."""
        model = self._scales.divided(self.fit_surrogate(calls), calls)
        belief = self.believe(model, self.plan.rng("estimate", calls.spent), every)
        for row, row_belief in belief.rows.items():
            self.search_of(row).claims.require_support(
                row_belief.estimate, row_belief.probes, calls
            )
        return replace(belief, estimate=self._summary(belief.rows, belief.chosen))

    def choose(self, belief: SweepBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        return self.search_of(belief.chosen).choose(belief.rows[belief.chosen], visited, rng)

    def least_tested_move(self, belief: SweepBelief) -> tuple[float, Array | None]:
        return self.search_of(belief.chosen).least_tested_move(belief.rows[belief.chosen])

    def reason_to_stop(self, belief: SweepBelief, calls: Calls) -> str | None:
        """Return a reason only if every row has been assessed and may stop."""
        reasons = [
            self.search_of(row).reason_to_stop(belief.rows[row], calls) for row in belief.rows
        ]
        return reasons[0] if len(reasons) == len(self.sweep.rows) and all(reasons) else None

    def conclude(self, calls: Calls) -> tuple[Estimate, Surrogate]:
        """Return the summary of every row's final estimate, and the middle row's model.

        The middle row gets a full answer. The other rows get their stability and their intervals.
        """
        calls = calls.evidence()
        belief = self.belief(calls, every=True)
        rows = belief.rows
        middle = self.sweep.middle
        rng = self.plan.rng("estimate", calls.spent, 3)
        unsettled = {row: rows[row] for row in rows if rows[row].estimate.status != FOUND}
        for row in unsettled:
            self.search_of(row).claims.allow_for_untested(rows[row].estimate, rows[row].probes)
        self.search_of(middle).finish(rows[middle], calls)
        for row in sorted(set(rows) - {middle}):
            search = self.search_of(row)
            search.judge_stability(rows[row].concept, rows[row].assessments[:1])
            draws = search.draws(rows[row], rng)
            add_intervals(search.plan, rows[row].estimate, rows[row].probes, draws, rng)
        self._number_branches(rows)
        estimate = self._summary(rows, belief.chosen)
        estimate.remarks = tuple(text for text in estimate.remarks if text != notes.NOT_LOCATED)
        if any(notes.NOT_LOCATED in row.remarks for row in estimate.rows):
            estimate.remarks += (notes.ROWS_NOT_LOCATED,)
        if unsettled:
            estimate.checks[Reason.OTHERS_UNSETTLED] = self._note_on(unsettled, calls)
        return estimate, rows[middle].model

    def _note_on(self, unsettled: dict[int, BoxBelief], calls: Calls) -> str:
        """Return a note that counts the rows not yet `found`, and says what the worst one lacks."""
        row = max(sorted(unsettled), key=lambda row: unsettled[row].assessments[0].excess)
        worst = unsettled[row]
        label = self.sweep.label(self.sweep.rows[row])
        advice = self.search_of(row).claims.advice(worst.estimate, worst.probes, calls)
        cause = replace(worst.estimate, advice=advice, remarks=()).note
        return notes.unsettled_rows(len(unsettled), len(self.sweep.rows), label, cause)

    def _number_branches(self, rows: dict[int, BoxBelief]) -> None:
        """Number the branches of equilibria from 1, and set each row's `estimate.branch`.

        Neighbouring rows share a branch if the equilibrium moves between them without a jump. A row
        whose estimate is no equilibrium of the mean game is on no branch.
        """

        def is_joined(pair: list[int]) -> bool:
            first, second = (rows[row] for row in pair)
            assert isinstance(first.concept, Nash)
            exist = first.estimate.is_equilibrium and second.estimate.is_equilibrium
            ends = np.array([first.point, second.point])
            return exist and is_continuous(first.concept, ends, self.game.columns[-1])

        joined = np.array(
            [pair for pair in self.sweep.neighbours().tolist() if is_joined(pair)], int
        )
        numbers = dict[int, int]()
        for row, branch in enumerate(branches(len(rows), joined.reshape(-1, 2))):
            if rows[row].estimate.is_equilibrium:
                rows[row].estimate.branch = numbers.setdefault(branch, len(numbers) + 1)
