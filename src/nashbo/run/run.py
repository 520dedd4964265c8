"""A search joined to its journal: the steps that solving, and asking and telling, both take."""

import math
import time
import zlib
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from nashbo.base.errors import NashboError, faults_in, warn
from nashbo.base.threads import serial_blas
from nashbo.game.calls import Call, Calls
from nashbo.game.plan import Plan
from nashbo.run.assembly import build_result
from nashbo.run.facts import summary
from nashbo.run.output_names import NameCheck
from nashbo.run.result import Result
from nashbo.run.storage.csv_reader import Row
from nashbo.run.storage.journal import Evaluation
from nashbo.run.storage.journal_file import FITS
from nashbo.run.storage.opening import OnChange, open_journal
from nashbo.simulator.fingerprint import Fingerprint
from nashbo.simulator.returned import table_cells
from nashbo.solver.searches.fallback import numerical_failures
from nashbo.solver.searches.search import Round, Search

if TYPE_CHECKING:
    from nashbo.run.confirmation import Confirmation

FAILURES_TO_CHECK = 8  # in a row: more than chance or a search near a failing region gives
_FAILURES_TO_GIVE_UP = 6  # failures from the start, with no success, after which a run gives up


class Run:
    """A study's search and journal. The run holds the lock on its folder until it exits."""

    def __init__(
        self, plan: Plan, folder: Path | None, simulator: Fingerprint, on_change: OnChange = "stop"
    ) -> None:
        self.folder = folder.absolute() if folder else None  # a simulator may change the directory
        self.simulator = simulator
        self.on_change = on_change
        self.journal = open_journal(plan, self.folder, simulator, on_change)
        fit_cache = self.folder / FITS if self.folder else None
        self.plan = replace(self.journal.plan, fit_cache=fit_cache)
        self.check_names = NameCheck(self.journal)
        self.stopped_because = "the budget is spent; a larger one extends the run"

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *_: object) -> None:
        self.journal.file.close()

    @cached_property
    def search(self) -> Search:
        from nashbo.solver.searches.table import search_for  # Numba takes a second or two to import

        return search_for(self.plan)

    @cached_property
    def confirmation(self) -> "Confirmation":
        from nashbo.run.confirmation import Confirmation  # as slow to import

        return Confirmation(self.plan, self.journal)

    @property
    def pending(self) -> list[Call]:
        """The pending calls within the budget. A round is recorded whole, so it may have more."""
        calls = self.journal.calls
        if not calls.pending:
            return []
        counted = [call for call in calls.asked if not call.withdrawn]
        return [call for call in counted[: self.plan.options.budget] if call.pending]

    def ask(self, count: int | None = None) -> list[Call]:
        """Record and return the next round's calls, at `count` points if given; none at the end."""
        calls = self.journal.calls
        options = self.plan.options
        left = options.budget - calls.spent - len(calls.pending)
        if left <= 0:
            return []
        if count is None and (control := self._control_call()):
            return self.journal.ask([control.codes], estimate=None, seconds=0.0)
        if count:
            count = min(count, math.ceil(left / options.replicates))
        search, confirmation = self.search, self.confirmation  # imported before the clock starts
        start = time.process_time()
        # With workers, the simulator runs meanwhile and needs its threads, and no run repeats.
        with nullcontext() if (options.workers or 1) > 1 else serial_blas():
            confirmation.require_agreement()
            step = search.ask(calls, count)
            if confirmation.inherited:
                step = self._confirming(step)
        seconds = time.process_time() - start
        if not step.codes:
            self.stopped_because = step.stop or "the search is waiting for pending calls"
            return []
        estimate = None
        if step.estimate is not None:
            estimate = {"evaluations": calls.spent, **summary(self.plan.game, step.estimate)}
            if rows := step.estimate.rows:
                values = self.plan.game.space.values
                estimate["sweep"] = [{"x": values(row.codes), "doubt": row.doubt} for row in rows]
        codes = [row for row in step.codes for _ in range(options.replicates)]
        return self.journal.ask(codes, estimate, seconds, step.fallback)[:left]

    def _confirming(self, step: Round) -> Round:
        """Return the round or, in its place, one call that tests the inherited calls."""
        estimate = step.estimate
        if self.plan.uses_differences:  # which judges its point only at the end
            estimate = None if not step.stop else self.search.conclude(self.journal.calls)[0]
        codes = self.confirmation.next_call(estimate)
        return step if codes is None else replace(step, codes=[codes])

    def _control_call(self) -> Call | None:
        """After many failures, return a call that worked, to tell an outage from a bad region."""
        calls = self.journal.calls
        if calls.failures_in_a_row < FAILURES_TO_CHECK or self.plan.uses_differences:
            return None
        worked = [c for c in calls.asked if c.costs is not None and self.plan.may_call(c)]
        return worked[0] if worked and not calls.asked[-1].pending else None

    @property
    def never_worked(self) -> bool:
        """Whether the simulator has failed at several points, and has never returned costs."""
        asked = self.journal.calls.asked
        failed = {call.place for call in asked if call.error is not None}
        return len(failed) >= _FAILURES_TO_GIVE_UP and all(call.costs is None for call in asked)

    @property
    def seems_broken(self) -> bool:
        """Whether the simulator has never worked, or has just failed many times in a row."""
        has_long_streak = self.journal.calls.failures_in_a_row >= FAILURES_TO_CHECK
        return self.never_worked or (has_long_streak and not self.plan.uses_differences)

    def use_data(self, rows: list[Row]) -> None:
        """Use these earlier evaluations, in place of any that `data` has named before."""
        data = []
        for row in rows:
            if row.outcome is None:
                raise NashboError(
                    f"{row.place}: the costs are blank. Fill them in, write NaN for a failure, "
                    "or delete the row."
                )
            if row.outcome.costs is not None:
                with faults_in(row.place, "Give a number, NaN or a blank."):
                    table_cells(row.outcome, self.plan.game)
            data.append(Evaluation(row.codes, row.outcome, row.seed, row.settings))
            # Outside the bounds, only a call from a run's table is taken to be no typing error.
            if row.fault and row.call is None and self.journal.unknown(data[-1:]):
                raise NashboError(row.fault)
        self.journal.follow_data(data)
        if imported := [c for c in self.journal.calls.imported if c in self.journal.from_data]:
            key = zlib.crc32(b"".join(call.place for call in imported))
            self.plan = self.journal.plan = replace(self.plan, data_key=key)
        if unused := [call for call in self.journal.calls.all if call.ended and call.is_remote]:
            values = self.plan.game.space.values(unused[0].codes) | unused[0].settings
            warn(
                f"{len(unused)} earlier calls were made with other parameters, or with values that "
                f"the variables cannot come near, so they are kept but not used. "
                f"One is at {values}."
            )

    def result(self) -> Result:
        """Return the result. After a numerical failure, use fewer calls and claim nothing."""
        calls = self.journal.calls
        if calls.succeeded and not calls.evidence().succeeded:
            raise NashboError("No call lies near the present bounds yet. Raise the budget.")
        if not calls.succeeded:
            cause = f" The last error: {calls.failed[-1].error}" if calls.failed else ""
            raise NashboError(f"No call has returned costs yet, so there is no estimate.{cause}")
        if self.plan.moves_roles_together and not self.plan.usable(calls).succeeded:
            raise NashboError(
                "A social optimum needs calls at which identical players make one move, and there "
                "are none yet. Make more calls."
            )
        with serial_blas():
            self.confirmation.require_agreement()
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
        """Build the result from `calls`. `is_fallback` says that the latest calls are left out."""
        # These are slow to import, as the searches are.
        from nashbo.solver.evidence.notes import LATEST_CALLS_LEFT_OUT, UNCONFIRMED
        from nashbo.solver.evidence.outputs import OutputReader
        from nashbo.solver.evidence.verdict import UNCERTAIN, Reason

        with serial_blas():
            estimate, model = self.search.conclude(calls)
            reduced = self.plan.reduced.zoomed(model.zooms)
            seen = self.plan.reduced.game.reduced_calls(calls.evidence())
            reader = OutputReader(reduced, seen.zoomed(reduced.game.space).evidence(), model)
            for part in (estimate, *estimate.rows):
                modelled = part.by_role or part
                reader.add_to(modelled)
                part.outputs, part.output_ends = modelled.outputs, modelled.output_ends
                part.remarks = modelled.remarks
            if not self.confirmation.is_confirmed(estimate):
                for part in estimate.with_parts():
                    if part.status != UNCERTAIN:
                        part.checks[Reason.UNCONFIRMED] = UNCONFIRMED
        if is_fallback:
            for part in filter(None, (estimate, estimate.by_role)):
                part.checks[Reason.NUMERICAL_FAILURE] = LATEST_CALLS_LEFT_OUT
                part.others = []
        fallbacks = self.journal.fallbacks + is_fallback
        return build_result(self.plan, self.journal, estimate, model, fallbacks)
