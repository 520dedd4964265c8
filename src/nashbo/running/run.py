"""A search joined to its journal: the steps that solving, and asking and telling, both take."""

import time
import zlib
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from nashbo.base.errors import NashboError, warn
from nashbo.base.threads import serial_blas
from nashbo.evaluators.fingerprint import Fingerprint
from nashbo.evaluators.outcome import Outputs
from nashbo.evaluators.returned import with_needed_numbers
from nashbo.planning.plan import Plan
from nashbo.problem.calls import Call, Calls
from nashbo.running.assembly import build_result
from nashbo.running.facts import summary
from nashbo.running.output_names import NameCheck
from nashbo.running.result import Result
from nashbo.searches.fallback import numerical_failures
from nashbo.searches.search import Search
from nashbo.storage.csv_reader import Row
from nashbo.storage.journal import Evaluation, Journal, OnChange
from nashbo.storage.journal_file import FITS

FAILURES_TO_CHECK = 8  # in a row: more than chance or a search near a failing region gives
_FAILURES_TO_GIVE_UP = 6  # failures from the start, with no success, after which a run gives up


class Run:
    def __init__(
        self, plan: Plan, folder: Path | None, simulator: Fingerprint, on_change: OnChange = "stop"
    ) -> None:
        if on_change not in ("stop", "keep", "restart"):
            raise NashboError(f"on_change must be stop, keep or restart, not {on_change!r}.")
        self.folder = folder and folder.absolute()  # a simulator may change the directory
        self.simulator = simulator
        self.journal = Journal(plan, self.folder, simulator, on_change)
        seeded = self.journal.identity.get("simulator takes a seed", plan.takes_seed)
        self.plan = replace(plan, takes_seed=seeded, fit_cache=self.folder and self.folder / FITS)
        self.check_names = NameCheck(self.journal)
        self.stopped_because = "the budget is spent; a larger one extends the run"

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *_: object) -> None:
        self.journal.file.close()

    @cached_property
    def search(self) -> Search:
        from nashbo.searches.table import search_for  # Numba takes a second or two to import

        return search_for(self.plan)

    @property
    def pending(self) -> list[Call]:
        """A round is recorded whole; what lies past the budget waits for a larger one."""
        if not (calls := self.journal.calls).pending:
            return []
        counted = [call for call in calls.asked if not call.withdrawn]
        return [call for call in counted[: self.plan.options.budget] if call.pending]

    def ask(self, count: int | None = None) -> list[Call]:
        """Record and return the calls of the next round; none once the run is over."""
        calls, options = self.journal.calls, self.plan.options
        left = options.budget - calls.spent - len(calls.pending)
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
            if rows := step.estimate.rows:
                values = self.plan.game.space.values
                estimate["sweep"] = [{"x": values(own.codes), "doubt": own.doubt} for own in rows]
        codes = [row for row in step.codes for _ in range(options.replicates)]
        return self.journal.ask(codes, estimate, seconds, step.fallback)[:left]

    def _control_call(self) -> Call | None:
        """After many failures, a call that worked before tells an outage from a bad region."""
        calls = self.journal.calls
        if calls.failures_in_a_row < FAILURES_TO_CHECK or self.plan.is_local:
            return None
        worked = [c for c in calls.asked if c.costs is not None and self.plan.may_call(c)]
        return worked[0] if worked and not calls.asked[-1].pending else None

    @property
    def never_worked(self) -> bool:
        asked = self.journal.calls.asked
        failed = {call.place for call in asked if call.error is not None}
        return len(failed) >= _FAILURES_TO_GIVE_UP and all(call.costs is None for call in asked)

    @property
    def seems_broken(self) -> bool:
        in_a_row = self.journal.calls.failures_in_a_row * (not self.plan.is_local)
        return self.never_worked or in_a_row >= FAILURES_TO_CHECK

    def use_data(self, rows: list[Row]) -> None:
        """Import earlier evaluations. With none given, those imported before stay in use."""
        data = []
        for row in rows:
            if row.outcome is None:
                raise NashboError(
                    f"{row.place}: the costs are blank. Fill them in, write NaN for a failure, "
                    "or delete the row."
                )
            if isinstance(row.outcome, Outputs) and isinstance(
                cause := with_needed_numbers(row.outcome, self.plan.game), str
            ):
                raise NashboError(f"{row.place}: {cause}. Give a number, NaN or a blank.")
            data.append(Evaluation(row.codes, row.outcome, row.seed))
            # Outside the bounds, only a call that a run has made is taken to be no typing error.
            if row.fault and not row.call and self.journal.unknown(data[-1:]):
                raise NashboError(row.fault)
        if data:
            self.journal.follow_data(data)
        if imported := [c for c in self.journal.calls.imported if c in self.journal.from_data]:
            key = zlib.crc32(b"".join(call.place for call in imported))
            self.plan = self.journal.plan = replace(self.plan, data_key=key)
        if unused := [call for call in self.journal.calls.all if call.ended and call.is_remote]:
            warn(
                f"{len(unused)} earlier calls have values that the variables can no longer take or "
                f"come near, so they are kept but not used. One is at "
                f"{self.plan.game.space.values(unused[0].codes)}."
            )

    def result(self) -> Result:
        """After a numerical failure it rests on the earlier calls, and claims nothing."""
        calls = self.journal.calls
        if calls.succeeded and not calls.evidence().succeeded:
            raise NashboError("No call lies near the present bounds yet. Raise the budget.")
        if not calls.succeeded:
            cause = f" The last error: {calls.failed[-1].error}" if calls.failed else ""
            raise NashboError(f"No call has returned costs yet, so there is no estimate.{cause}")
        left_out = 0
        while (earlier := calls.first(len(calls.all) - left_out)).evidence().succeeded:
            with numerical_failures("the result", "The latest calls are left out.") as causes:
                return self._result_from(earlier, is_fallback=left_out > 0)
            left_out = 2 * left_out or 1
        raise NashboError(
            f"A numerical failure leaves no estimate ({causes[0]}). Please report this. A run with "
            "a folder has all its calls in evaluations.csv."
        )

    def _result_from(self, calls: Calls, is_fallback: bool) -> Result:
        # These are slow to import, as the searches are.
        from nashbo.evidence.notes import LATEST_CALLS_LEFT_OUT
        from nashbo.evidence.outputs import OutputReader
        from nashbo.evidence.verdict import Reason

        with serial_blas():
            estimate, model = self.search.conclude(calls)
            reduced = self.plan.reduced
            reader = OutputReader(reduced, reduced.game.reduced_calls(calls.evidence()), model)
            for own in (estimate, *estimate.rows):
                reader.add_to(modelled := own.by_role or own)
                own.outputs, own.output_ends = modelled.outputs, modelled.output_ends
        for own in filter(None, (estimate, estimate.by_role)) if is_fallback else ():
            own.checks[Reason.NUMERICAL_FAILURE] = LATEST_CALLS_LEFT_OUT
            own.others = []
        fallbacks = self.journal.fallbacks + is_fallback
        return build_result(self.plan, self.journal, estimate, model, fallbacks)
