"""A search joined to its ledger: the steps that solving, and asking and telling, both take."""

import time
from functools import cached_property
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


class Run:
    def __init__(
        self, plan: Plan, folder: Path | None, simulator: Identity, on_change: OnChange = "stop"
    ) -> None:
        if on_change not in ("stop", "keep", "restart"):
            raise NashboError(f"on_change must be stop, keep or restart, not {on_change!r}.")
        self.plan = plan
        self.folder = folder
        self.ledger = Ledger(plan, folder, simulator, on_change)
        self.stopped_because = "the budget is spent"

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

    def add(self, rows: list[Row]) -> int:
        """Import earlier evaluations, and say how many were new."""
        for row in rows:
            if row.outcome is None:
                raise NashboError(
                    f"{row.place}: the costs are blank. Fill them in, write NaN for a failure, "
                    "or delete the row."
                )
        return self.ledger.add([(r.codes, r.outcome) for r in rows if r.outcome is not None])

    def result(self) -> Result:
        history = self.ledger.history
        if not history.succeeded:
            cause = f" The last error: {history.failed[-1].error}" if history.failed else ""
            raise NashboError(f"No call has returned costs yet, so there is no estimate.{cause}")
        with serial_blas():
            estimate, model = self.search.conclude(history)
        return build_result(self.plan, history, self.ledger.trace, estimate, model)
