"""The loop that joins a run to a simulator."""

from collections.abc import Callable
from contextlib import suppress

from nashbo.base.errors import NashboError
from nashbo.base.files import write_atomically
from nashbo.game.calls import Call
from nashbo.run.calling import Caller, job_for
from nashbo.run.migrations.journals import may_have_misread_costs
from nashbo.run.result import Result
from nashbo.run.run import FAILURES_TO_CHECK, Run
from nashbo.run.storage.columns import csv_text
from nashbo.run.storage.journal import Evaluation
from nashbo.run.storage.journal_file import CALLS, EVALUATIONS
from nashbo.run.tables import evaluations_table
from nashbo.simulator.evaluator import Evaluator


def only_failed(run: Run) -> bool:
    """Return whether the run gave up, or spent its budget, without one successful call."""
    calls = run.journal.calls
    is_spent = calls.spent >= run.plan.options.budget
    return run.never_worked or bool(is_spent and calls.failed and not calls.succeeded)


def _start_over(run: Run, reason: str) -> None:
    """Set the journal aside. Keep the study's data, and told imports unless they are the cause."""
    journal = run.journal

    def in_memory(call: Call) -> Evaluation:  # its files are about to move with the journal
        evaluation = journal.evaluation(call)
        return evaluation._replace(outcome=evaluation.outcome.in_memory())

    imported = journal.calls.imported
    keeps_told = only_failed(run)
    data = [in_memory(call) for call in imported if call in journal.from_data]
    told = [in_memory(call) for call in imported if keeps_told and call not in journal.from_data]
    journal.start_again(reason)
    journal.add(data, "data")
    journal.add(told, "tell")


def start_over_if_useless(run: Run) -> None:
    """Start over if every call failed or, under "restart", the simulator contradicts its calls."""
    if only_failed(run):
        _start_over(run, "Every call so far failed, so the run starts over.")
    elif run.on_change == "restart" and not run.journal.from_data.issuperset(
        run.confirmation.contradicted()
    ):
        _start_over(run, "The simulator disagrees with the earlier calls.")


def read_calls_again(run: Run, evaluator: Evaluator) -> None:
    """Read a program's output again where it did not fit the study or may have been misread."""
    if run.folder is None:
        return
    journal = run.journal
    may_be_misread = may_have_misread_costs(journal.format)
    for call in [call for call in journal.calls.asked if call.ended]:
        stored = journal.evaluation(call).outcome
        if stored.is_misshapen or (may_be_misread and call in journal.current):
            outcome = evaluator.read_again(job_for(run, call, run.folder / CALLS))
            if outcome is None or outcome.costs is None or outcome.unread:
                continue
            if stored.is_misshapen or (outcome.costs != stored.costs).any():
                journal.apply(journal.save(call, Evaluation(call.codes, outcome, call.seed)))


def drive(
    run: Run, evaluator: Evaluator, on_call: Callable[[Call], None] = lambda call: None
) -> Result:
    """Make the run's calls until it is over, and save its result."""

    def make(caller: Caller, batch: list[Call], refill: bool = False) -> None:
        def on_end(call: Call) -> None:
            on_call(call)
            run.check_names(call)
            _stop_if_misshapen(run, call)
            if call.error and caller.is_idle:
                _stop_if_broken(run, call)

        caller.make(batch, on_end, refill)

    start_over_if_useless(run)
    try:
        # An interrupted call may be what brought the process down, so it gets one of its own.
        if run.pending and (isolated := evaluator.isolated()):
            suspect = run.pending[0]
            with Caller(run, isolated) as caller:
                make(caller, [suspect])
            if suspect.error is not None:
                evaluator = evaluator.isolated() or evaluator
        with Caller(run, evaluator) as caller:
            if (run.plan.options.workers or 1) > 1:
                make(caller, run.pending, refill=True)
            else:
                while batch := run.pending or run.ask():
                    make(caller, batch)
        result = run.result()
    except BaseException:
        leave_evaluations(run)
        raise
    if run.folder is not None:
        result.save(run.folder)
    return result


def _stop_if_misshapen(run: Run, call: Call) -> None:
    """Raise if the call's outputs do not fit the study, and no call's outputs have fitted yet."""
    journal = run.journal
    if not journal.evaluation(call).outcome.is_misshapen:
        return
    if all(other.costs is None for other in journal.current):
        kept = " The call is kept." if run.folder else ""
        raise NashboError(
            f"What call {call.number} returned does not fit the study, so the run has stopped: "
            f"{call.error}.\nCorrect the study or the simulator, and run again.{kept} If the "
            "simulator only failed at this point, let it raise an error, exit with one or give NaN."
        )


def _stop_if_broken(run: Run, failed: Call) -> None:
    """Raise if no call has ever worked, or many failures end at a point that worked before."""
    calls = run.journal.calls
    if run.never_worked:
        cause = f"The first {calls.spent} calls all failed"
    elif calls.failures_in_a_row > FAILURES_TO_CHECK and any(
        (call.codes == failed.codes).all() for call in calls.succeeded
    ):
        cause = f"{calls.failures_in_a_row} calls in a row failed, the last where one worked before"
    else:
        return
    raise NashboError(
        f"{cause}, so the run has stopped. Mend the simulator and run it again. "
        f"Its last error:\n{failed.error}"
    )


def leave_evaluations(run: Run) -> None:
    """Write evaluations.csv, and remove any earlier result that might pass for this run's."""
    if run.folder is not None:
        with suppress(NashboError, OSError):
            run.journal.file.discard_result()
            table = evaluations_table(run.plan, run.journal.calls)
            write_atomically(run.folder / EVALUATIONS, csv_text(table))
