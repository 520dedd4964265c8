"""A search joined to its journal: the steps that solving, and asking and telling, both take."""

import time
from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path

from nashbo.base.errors import NashboError
from nashbo.base.threads import serial_blas
from nashbo.problem.calls import Call
from nashbo.problem.plan import Plan
from nashbo.running.result import Result, build_result, summary
from nashbo.searches.search import Search
from nashbo.storage.csv_reader import Row
from nashbo.storage.identity import Identity
from nashbo.storage.journal import Journal, OnChange

FAILURES_TO_CHECK = 8  # in a row: more than chance or a search near a failing region gives


class Run:
    def __init__(
        self, plan: Plan, folder: Path | None, simulator: Identity, on_change: OnChange = "stop"
    ) -> None:
        if on_change not in ("stop", "keep", "restart"):
            raise NashboError(f"on_change must be stop, keep or restart, not {on_change!r}.")
        self.folder = folder and folder.absolute()  # a simulator may change the directory
        self.journal = Journal(plan, self.folder, simulator, on_change)
        seeded = self.journal.identity.get("simulator takes a seed", plan.takes_seed)
        self.plan = replace(plan, takes_seed=seeded)
        self.stopped_because = "the budget is spent; a larger one extends the run"

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *_: object) -> None:
        self.journal.file.close()

    @cached_property
    def search(self) -> Search:
        from nashbo.searches.table import search_for  # GPy and Numba take seconds to import

        return search_for(self.plan)

    @property
    def pending(self) -> list[Call]:
        """A round is recorded whole; what lies past the budget waits for a larger one."""
        return [c for c in self.journal.calls.pending if c.number <= self.plan.options.budget]

    def ask(self, count: int | None = None) -> list[Call]:
        """Record and return the calls of the next round; none once the run is over."""
        calls, options = self.journal.calls, self.plan.options
        left = options.budget - len(calls.asked)
        if left <= 0:
            return []
        if count is None and (control := self._control_call()):
            return self.journal.ask([control.codes], None, 0.0)
        search = self.search
        start = time.process_time()
        with serial_blas():
            step = search.ask(calls, count and min(count, -(-left // options.replicates)))
        seconds = time.process_time() - start
        if not step.codes:
            self.stopped_because = step.stop or "the search is waiting for pending calls"
            return []
        estimate = None
        if step.estimate is not None:
            estimate = {"evaluations": calls.spent, **summary(self.plan.game, step.estimate)}
        codes = [row for row in step.codes for _ in range(options.replicates)]
        return self.journal.ask(codes, estimate, seconds)[:left]

    @property
    def failures_in_a_row(self) -> int:
        return sum(
            1 for _ in takewhile(lambda call: call.error, reversed(self.journal.calls.asked))
        )

    def _control_call(self) -> Call | None:
        """After many failures, a call that worked before tells an outage from a bad region."""
        streak = self.failures_in_a_row
        if not streak or streak % FAILURES_TO_CHECK or self.plan.method == "fixed_point":
            return None
        return next((call for call in self.journal.calls.asked if call.costs is not None), None)

    def use_data(self, rows: list[Row]) -> None:
        """Import earlier evaluations. With none given, those imported before stay in use."""
        for row in rows:
            if row.outcome is None:
                raise NashboError(
                    f"{row.place}: the costs are blank. Fill them in, write NaN for a failure, "
                    "or delete the row."
                )
        if rows:
            self.journal.follow_data([(r.codes, r.outcome) for r in rows if r.outcome is not None])

    def result(self) -> Result:
        calls = self.journal.calls
        if not calls.succeeded:
            cause = f" The last error: {calls.failed[-1].error}" if calls.failed else ""
            raise NashboError(f"No call has returned costs yet, so there is no estimate.{cause}")
        with serial_blas():
            estimate, model = self.search.conclude(calls)
        return build_result(self.plan, calls, self.journal.trace, estimate, model)
