"""A search of the reduced game, in the names of all the players."""

import logging
from dataclasses import replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.evidence.estimate import Estimate, Reply
from nashbo.evidence.symmetry import contradiction
from nashbo.problem.calls import Calls
from nashbo.problem.plan import Plan
from nashbo.problem.roles import ReducedGame
from nashbo.searches.search import Round, Search
from nashbo.surrogate.surrogate import Surrogate


class ByRole(Search):
    def __init__(self, plan: Plan, inner: Search) -> None:
        super().__init__(plan)
        assert isinstance(inner.game, ReducedGame)
        self.inner, self.reduced, self.stopwatch = inner, inner.game, inner.stopwatch
        self._has_warned = False

    def _whole(self, estimate: Estimate) -> Estimate:
        def each(values: Array) -> Array:
            return np.repeat(values, self.reduced.counts)

        return replace(
            estimate,
            codes=self.reduced.whole_codes(estimate.codes),
            costs=each(estimate.costs),
            regret=each(estimate.regret),
            bound=each(estimate.bound),
            tolerance=None if estimate.tolerance is None else each(estimate.tolerance),
            others=[*map(self._whole, estimate.others)],
            by_role=estimate,
        )

    def _contradiction(self, estimate: Estimate, calls: Calls) -> str:
        assert estimate.tolerance is not None
        return contradiction(self.plan, calls.evidence().succeeded, estimate.tolerance)

    def ask(self, calls: Calls, count: int | None = None) -> Round:
        step = self.inner.ask(self.reduced.reduced_calls(calls), count)
        if (
            step.estimate
            and not self._has_warned
            and (note := self._contradiction(step.estimate, calls))
        ):
            logging.getLogger("nashbo").warning(f"Warning: {note}")
            self._has_warned = True
        codes = [self.reduced.whole_codes(row) for row in step.codes]
        return replace(step, codes=codes, estimate=step.estimate and self._whole(step.estimate))

    def conclude(self, calls: Calls) -> tuple[Estimate, Surrogate]:
        estimate, model = self.inner.conclude(self.reduced.reduced_calls(calls))
        if note := self._contradiction(estimate, calls):
            for own in (estimate, *estimate.others):
                own.withhold(note)
        whole = self._whole(estimate)
        whole.replies = [
            Reply(self.reduced.whole_codes(reply.codes, member), reply.gain)
            for reply, count in zip(estimate.replies, self.reduced.counts, strict=True)
            for member in range(count)
        ]
        return whole, model
