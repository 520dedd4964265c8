"""A search joined to its ledger: the steps that solving, and asking and telling, both take."""

import time
from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path

from nashbo.errors import NashboError
from nashbo.history import Call
from nashbo.identity import Identity
from nashbo.imports import Row
from nashbo.ledger import Ledger, OnChange
from nashbo.result import Result, build_result, summary
from nashbo.searches.plan import Plan
from nashbo.searches.search import Search
from nashbo.threads import serial_blas

SUSPICIOUS_STREAK = 8


class Run:
    def __init__(
        self, plan: Plan, folder: Path | None, simulator: Identity, on_change: OnChange = "stop"
    ) -> None:
        if on_change not in ("stop", "keep", "restart"):
            raise NashboError(f"on_change must be stop, keep or restart, not {on_change!r}.")
        self.folder = folder and folder.absolute()  # a simulator may change the directory
        self.ledger = Ledger(plan, self.folder, simulator, on_change)
        seeded = self.ledger.identity.get("simulator takes a seed", plan.takes_seed)
        self.plan = replace(plan, takes_seed=seeded)
        self.stopped_because = "the budget is spent; a larger one extends the run"

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *_: object) -> None:
        self.ledger.journal.close()

    @cached_property
    def search(self) -> Search:
        return self.plan.search()

    @property
    def pending(self) -> list[Call]:
        """A round is recorded whole; what lies past the budget waits for a larger one."""
        return [c for c in self.ledger.history.pending if c.number <= self.plan.options.budget]

    def ask(self, count: int | None = None) -> list[Call]:
        """Record and return the calls of the next round; none once the run is over."""
        history, options = self.ledger.history, self.plan.options
        left = options.budget - len(history.asked)
        if left <= 0:
            return []
        if count is None and (control := self._control_call()):
            return self.ledger.ask([control.codes], None, 0.0)
        search = self.search
        start = time.process_time()
        with serial_blas():
            step = search.ask(history, count and min(count, -(-left // options.replicates)))
        seconds = time.process_time() - start
        if not step.codes:
            self.stopped_because = step.stop or "the search is waiting for pending calls"
            return []
        estimate = None
        if step.estimate is not None:
            estimate = {"evaluations": history.spent, **summary(self.plan.game, step.estimate)}
        codes = [row for row in step.codes for _ in range(options.replicates)]
        return self.ledger.ask(codes, estimate, seconds)[:left]

    @property
    def failures_in_a_row(self) -> int:
        return sum(
            1 for _ in takewhile(lambda call: call.error, reversed(self.ledger.history.asked))
        )

    def _control_call(self) -> Call | None:
        """After many failures, a call that worked before tells an outage from a bad region."""
        streak = self.failures_in_a_row
        if not streak or streak % SUSPICIOUS_STREAK or self.plan.method == "fixed_point":
            return None
        return next((call for call in self.ledger.history.asked if call.costs is not None), None)

    def use_data(self, rows: list[Row]) -> None:
        """Import earlier evaluations. With none given, those imported before stay in use."""
        for row in rows:
            if row.outcome is None:
                raise NashboError(
                    f"{row.place}: the costs are blank. Fill them in, write NaN for a failure, "
                    "or delete the row."
                )
        if rows:
            self.ledger.mirror([(r.codes, r.outcome) for r in rows if r.outcome is not None])

    def result(self) -> Result:
        history = self.ledger.history
        if not history.succeeded:
            cause = f" The last error: {history.failed[-1].error}" if history.failed else ""
            raise NashboError(f"No call has returned costs yet, so there is no estimate.{cause}")
        with serial_blas():
            estimate, model = self.search.conclude(history)
        return build_result(self.plan, history, self.ledger.trace, estimate, model)
