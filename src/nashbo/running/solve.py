"""The loop that joins a run to a simulator."""

from collections.abc import Callable, Generator
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    Future,
    ThreadPoolExecutor,
    as_completed,
    wait,
)
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError, quote
from nashbo.base.files import Paths, as_path, write_atomically
from nashbo.evaluators.evaluator import Evaluator, Job
from nashbo.evaluators.function import FunctionEvaluator
from nashbo.evaluators.outcome import Outcome
from nashbo.problem.calls import Call
from nashbo.problem.game import Game
from nashbo.problem.options import Options, validated
from nashbo.problem.plan import Plan
from nashbo.running.result import Result, evaluations_table
from nashbo.running.run import FAILURES_TO_CHECK, Run
from nashbo.storage.columns import csv_text
from nashbo.storage.csv_reader import read_data
from nashbo.storage.journal import OnChange
from nashbo.storage.journal_file import EVALUATIONS, OUTPUTS

_FAILURES_TO_GIVE_UP = 6  # failures from the start, with no success, after which a run gives up


def solve(
    costs: Callable[..., Any],
    game: Game,
    *,
    budget: int,
    out: str | Path | None = None,
    data: Paths | None = None,
    on_change: OnChange = "stop",
    executor: Executor | None = None,
    **options: Any,
) -> Result:
    """Search for an equilibrium, calling `costs` at most `budget` times.

    `costs(x)` takes the variables in their declared order and returns one value per player. If it
    has an `rng` parameter, it gets a seeded generator. With `out`, each call is saved there as it
    ends, and the same call of `solve` resumes. `data` is a CSV file of earlier evaluations. Calls
    run on `executor`, if given. docs/study.md lists the options: `method`, `equilibrium`,
    `initial`, `seed`, `replicates`, `noise`, `tolerance`, `batch` and more.
    """
    plan = Plan(game, validated(Options, {"budget": budget, **options}))
    return _run_function(costs, plan, out, data, on_change, executor)


def verify(
    costs: Callable[..., Any],
    game: Game,
    x: Any,
    *,
    budget: int,
    out: str | Path | None = None,
    data: Paths | None = None,
    on_change: OnChange = "stop",
    executor: Executor | None = None,
    **options: Any,
) -> Result:
    """Test whether `x`, given by name or in order, is an equilibrium. It takes `solve`'s options.

    The status is `found`, `refuted` or `uncertain`, and `replies` says who could gain how much, by
    moving where. Calls that `out` already holds are used, and count toward the budget.
    """
    plan = Plan(game, validated(Options, {"budget": budget, **options}))
    return _run_function(
        costs, replace(plan, at=game.space.read(x)), out, data, on_change, executor
    )


def _run_function(
    costs: Callable[..., Any],
    plan: Plan,
    out: str | Path | None,
    data: Paths | None,
    on_change: OnChange,
    executor: Executor | None,
) -> Result:
    if not callable(costs):
        raise NashboError(f"costs must be a function, not {quote(costs)}.")
    evaluator = FunctionEvaluator(costs)
    plan = plan.with_simulator(evaluator.takes_seed)
    if executor is not None and not isinstance(executor, Executor):
        raise NashboError(f"executor must be a concurrent.futures.Executor, not {quote(executor)}.")
    earlier, folder = read_data(data, plan.game), None if out is None else as_path(out, "out")
    with Run(plan, folder, evaluator.identity() if folder else {}, on_change) as run:
        run.use_data(earlier)
        return drive(run, evaluator, executor)


def drive(
    run: Run,
    evaluator: Evaluator,
    executor: Executor | None = None,
    on_call: Callable[[Call], None] = lambda call: None,
) -> Result:
    """Make the run's calls until it is over, and save its result."""

    def make(evaluator: Evaluator, batch: list[Call]) -> None:
        with closing(make_calls(run, evaluator, executor, batch)) as finished:
            for call in finished:
                on_call(call)
                if call.error:
                    _stop_if_broken(run, call)

    calls = run.journal.calls
    all_failed = calls.failed and not calls.succeeded and calls.spent >= run.plan.options.budget
    if all_failed or _never_worked(run):
        data = [(c.codes, c.error or c.costs * run.plan.game.signs) for c in calls.imported]
        run.journal.start_again("Every call so far failed, so the run starts over.")
        run.journal.add(data, "data")
    try:
        # An interrupted call may be what brought the process down, so it gets one of its own.
        if run.pending and (isolated := evaluator.isolated()):
            make(isolated, run.pending[:1])
        while batch := run.pending or run.ask():
            make(evaluator, batch)
        result = run.result()
    except BaseException:
        _leave_evaluations(run)
        raise
    if run.folder is not None:
        result.save(run.folder)
    return result


def _never_worked(run: Run) -> bool:
    asked = run.journal.calls.asked
    failed = {call.codes.tobytes() for call in asked if call.error is not None}
    return len(failed) >= _FAILURES_TO_GIVE_UP and all(call.costs is None for call in asked)


def _stop_if_broken(run: Run, failed: Call) -> None:
    calls = run.journal.calls
    if _never_worked(run):
        cause = f"The first {calls.spent} calls all failed"
    elif run.failures_in_a_row > FAILURES_TO_CHECK and any(
        (call.codes == failed.codes).all() for call in calls.succeeded
    ):
        cause = f"{run.failures_in_a_row} calls in a row failed, the last where one worked before"
    else:
        return
    raise NashboError(
        f"{cause}, so the run has stopped. Mend the simulator and run it again. "
        f"Its last error:\n{failed.error}"
    )


def _leave_evaluations(run: Run) -> None:
    """A readable copy of the journal, and no result from before that might pass for this run's."""
    if run.folder is not None:
        with suppress(NashboError, OSError):
            for name in set(OUTPUTS) - {EVALUATIONS}:
                (run.folder / name).unlink(missing_ok=True)
            table = evaluations_table(run.plan, run.journal.calls)
            write_atomically(run.folder / EVALUATIONS, csv_text(table))


def _job(run: Run, call: Call) -> Job:
    space, names = run.plan.game.space, run.plan.game.names
    folder = run.folder and run.folder / "calls" / f"{call.number:05}"
    return Job(
        space.array(call.codes), space.values(call.codes), names, run.plan.seed(call.number), folder
    )


def make_calls(
    run: Run, evaluator: Evaluator, executor: Executor | None, calls: list[Call]
) -> Generator[Call, None, None]:
    """Make the calls, a batch at a time, and yield each once it is in the journal."""
    journal, batch = run.journal, run.plan.options.batch
    if executor is None and batch == 1:
        for call in calls:
            journal.file.reserve()
            journal.tell([(call, call.codes, evaluator(_job(run, call)))])
            yield call
        return

    pool = executor or ThreadPoolExecutor(batch)
    at_once = batch * run.plan.options.replicates if executor else batch
    waiting, running = list(reversed(calls)), dict[Future[Outcome], Call]()
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                journal.file.reserve()
                call = waiting.pop()
                running[pool.submit(evaluator, _job(run, call))] = call
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                journal.tell([(running[future], running[future].codes, _outcome(future))])
                yield running.pop(future)
    finally:
        evaluator.stop()
        # A function cannot be stopped halfway, so what it goes on to return is kept.
        # A second interruption gives up on those.
        started = [future for future in running if not future.cancel()]
        for future in as_completed(started):
            if future.exception() is None and running[future].pending:
                journal.tell([(running[future], running[future].codes, future.result())])
        if executor is None:
            pool.shutdown()


def _outcome(future: "Future[Outcome]") -> Outcome:
    """An evaluator catches the simulator's errors, so anything raised here is the executor's."""
    try:
        return future.result()
    except NashboError:
        raise
    except Exception as error:
        raise NashboError(
            f"The executor could not make a call: {type(error).__name__}: {error}\n"
            "To go to another process, the cost function must be one that can be pickled."
        ) from None
