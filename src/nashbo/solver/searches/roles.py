"""A search of the reduced game, in the names of all the players."""

import logging
from dataclasses import replace

import numpy as np

from nashbo.game.calls import Calls
from nashbo.game.plan import Plan
from nashbo.game.roles import ReducedGame
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.estimate import Estimate, Reply
from nashbo.solver.evidence.symmetry import contradiction
from nashbo.solver.evidence.verdict import Reason
from nashbo.solver.searches.search import Round, Search


class ByRole(Search):
    """Runs another search on the reduced game, and checks that the players of a role are alike."""

    def __init__(self, plan: Plan, inner: Search) -> None:
        super().__init__(plan)
        assert isinstance(inner.game, ReducedGame)
        self.inner, self.reduced, self.stopwatch = inner, inner.game, inner.stopwatch
        self._has_warned = False

    def _whole(self, estimate: Estimate) -> Estimate:
        roles = np.repeat(self.inner.players, self.reduced.counts)
        if intervals := estimate.intervals:
            codes = np.array([self.reduced.whole_codes(row, 0) for row in intervals.codes])
            intervals = intervals._replace(codes=codes, costs=intervals.costs[:, roles])
        return replace(
            estimate,
            codes=self.reduced.whole_codes(estimate.codes),
            costs=estimate.costs[roles],
            regret=estimate.regret[roles],
            bound=estimate.bound[roles],
            local_bound=estimate.local_bound[roles],
            tolerance=None if estimate.tolerance is None else estimate.tolerance[roles],
            mixed=estimate.mixed and [estimate.mixed[i] for i in roles],
            actions=estimate.actions and [estimate.actions[i] for i in roles],
            others=[*map(self._whole, estimate.others)],
            rows=[*map(self._whole, estimate.rows)],
            intervals=intervals,
            by_role=estimate,
        )

    def _contradiction(self, estimate: Estimate, calls: Calls) -> str:
        """The note on it, if there is one. The first time, it is a warning too."""
        assert estimate.tolerance is not None
        note = contradiction(self.plan, calls.evidence().succeeded, estimate.tolerance)
        if note and not self._has_warned:
            logging.getLogger("nashbo").warning(f"Warning: {note}")
            self._has_warned = True
        return note

    def ask(self, calls: Calls, count: int | None = None) -> Round:
        step = self.inner.ask(self.reduced.reduced_calls(calls), count)
        if step.estimate and not self._has_warned:
            self._contradiction(step.estimate, calls)
        codes = [self.reduced.whole_codes(row) for row in step.codes]
        return replace(step, codes=codes, estimate=step.estimate and self._whole(step.estimate))

    def conclude(self, calls: Calls) -> tuple[Estimate, Surrogate]:
        estimate, model = self.inner.conclude(self.reduced.reduced_calls(calls))
        if note := self._contradiction(estimate, calls):
            for own in (estimate, *estimate.others, *estimate.rows):
                own.checks[Reason.UNLIKE_PLAYERS] = note
        whole = self._whole(estimate)
        whole.replies = [
            Reply(self.reduced.whole_codes(reply.codes, member), reply.gain)
            for reply, count in zip(estimate.replies, self.reduced.counts, strict=True)
            for member in range(count)
        ]
        return whole, model
