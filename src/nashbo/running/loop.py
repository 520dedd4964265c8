"""The loop that joins a run to a simulator."""

from collections.abc import Callable
from contextlib import closing, suppress

from nashbo.base.errors import NashboError
from nashbo.base.files import write_atomically
from nashbo.evaluators.evaluator import Evaluator
from nashbo.problem.calls import Call
from nashbo.running.calling import Caller
from nashbo.running.result import Result
from nashbo.running.run import FAILURES_TO_CHECK, Run
from nashbo.running.tables import evaluations_table
from nashbo.storage.columns import csv_text
from nashbo.storage.journal import Evaluation
from nashbo.storage.journal_file import EVALUATIONS, OUTPUTS


def only_failed(run: Run) -> bool:
    """Whether it gave up, or spent its budget, without one success."""
    calls = run.journal.calls
    is_spent = calls.spent >= run.plan.options.budget
    return run.never_worked or bool(is_spent and calls.failed and not calls.succeeded)


def start_over_if_only_failed(run: Run) -> None:
    if only_failed(run):
        journal = run.journal
        data = [Evaluation(c.codes, journal.outcome(c), c.seed) for c in journal.calls.imported]
        journal.start_again("Every call so far failed, so the run starts over.")
        journal.add(data, "data")


def drive(
    run: Run, evaluator: Evaluator, on_call: Callable[[Call], None] = lambda call: None
) -> Result:
    """Make the run's calls until it is over, and save its result."""

    def make(caller: Caller, batch: list[Call], refill: bool = False) -> None:
        with closing(caller.make(batch, refill)) as finished:
            for call in finished:
                on_call(call)
                run.check_names(call)
                if call.error and caller.is_idle:
                    _stop_if_broken(run, call)

    start_over_if_only_failed(run)
    try:
        # An interrupted call may be what brought the process down, so it gets one of its own.
        if run.pending and (isolated := evaluator.isolated()):
            with Caller(run, isolated) as caller:
                make(caller, suspect := run.pending[:1])
            if suspect[0].error is not None:
                evaluator = evaluator.isolated() or evaluator
        with Caller(run, evaluator) as caller:
            if refill := (run.plan.options.workers or 1) > 1:
                make(caller, run.pending, refill)
            while not refill and (batch := run.pending or run.ask()):
                make(caller, batch)
        result = run.result()
    except BaseException:
        leave_evaluations(run)
        raise
    if run.folder is not None:
        result.save(run.folder)
    return result


def _stop_if_broken(run: Run, failed: Call) -> None:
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
    """A readable copy of the journal, and no result from before that might pass for this run's."""
    if run.folder is not None:
        with suppress(NashboError, OSError):
            for name in set(OUTPUTS) - {EVALUATIONS}:
                (run.folder / name).unlink(missing_ok=True)
            table = evaluations_table(run.plan, run.journal.calls)
            write_atomically(run.folder / EVALUATIONS, csv_text(table))
