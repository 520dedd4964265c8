"""Running a study file from start to report, or for one trial call."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError
from nashbo.frontend.cli.describing import describe_call, describe_result
from nashbo.frontend.python.progress import progress
from nashbo.frontend.study.study import Study
from nashbo.game.checks import checked
from nashbo.run.calling import Caller
from nashbo.run.loop import (
    drive,
    leave_evaluations,
    only_failed,
    read_calls_again,
    start_over_if_useless,
)
from nashbo.run.run import Run
from nashbo.run.storage.journal_file import CALLS, NAME
from nashbo.run.storage.opening import OnChange
from nashbo.simulator.evaluator import Evaluator


def _trial_folder(study: Study) -> Path:
    return Path(f"{study.path.stem}-check")


@contextmanager
def _opened(
    study: Study, out: Path, on_change: OnChange, solver: str | None = None, at: Any = None
) -> Iterator[tuple[Run, Evaluator]]:
    """Open the study's run in `out`, and yield the run and the evaluator that makes its calls.
    `solver` and `at` are as for `solve_study`."""
    plan, evaluator, fingerprint = study.load_simulator()
    earlier = study.earlier_evaluations(plan)
    trial = _trial_folder(study)
    if solver:
        options = plan.options.model_dump(exclude={"budget"}, exclude_defaults=True)
        fingerprint.facts |= {"solver digest": solver, "options": options}
    elif (trial / NAME).exists() and not (out.exists() and any(out.iterdir())):
        # A new run starts from the calls of `check --call`, if they are of the same study.
        with suppress(NashboError):
            with Run(plan, trial, fingerprint) as run:
                read_calls_again(run, evaluator)
                has_costs = any(call.costs is not None for call in run.journal.calls.asked)
            if has_costs and not out.resolve().is_relative_to(trial.resolve()):
                shutil.copytree(trial, out, dirs_exist_ok=True)
                shutil.rmtree(trial)
    run_plan = plan if at is None else checked(plan.verifying(at))
    with Run(run_plan, out, fingerprint, on_change) as run:
        if solver and run.journal.calls.spent > plan.options.budget:
            run.journal.start_again("The budget is now below the calls made.")
        run.use_data(earlier)
        read_calls_again(run, evaluator)
        with study.placed(evaluator) as placed:
            yield run, placed


def solve_study(
    study: Study,
    out: Path,
    on_change: OnChange,
    solver: str | None = None,
    at: Any = None,
    is_retry: bool = False,
) -> None:
    """Run or resume a study in `out`, print its result and write its report.

    With `solver`, a digest of the solver's version, old calls stand only if a fresh run would have
    made them, and no report is written. With `at`, that point is verified. `is_retry` says that the
    workflow is repeating a failed job, which makes no call if every call so far failed.
    """
    folder = out.absolute()
    with _opened(study, folder, on_change, solver=solver, at=at) as (run, evaluator):
        if is_retry and only_failed(run):
            raise NashboError(
                "Every call so far failed, so this retry makes none. Mend the simulator and run it "
                f"again. Its last error:\n{run.journal.calls.failed[-1].error}"
            )
        with progress(run) as on_call:
            result = drive(run, evaluator, on_call)
        print(describe_result(result, f"Stopped because {run.stopped_because}."))
        if not solver:
            from nashbo.frontend.report.page import write_report  # Matplotlib is slow to import

            write_report(result, study.path.stem, folder / "report.html")
            print(f"Report: {out / 'report.html'}")


def try_one_call(study: Study, out: Path | None) -> None:
    """Make the run's next call, which stays in its journal."""
    folder = out or _trial_folder(study)
    with _opened(study, folder.absolute(), "stop" if out else "restart") as (run, evaluator):
        start_over_if_useless(run)
        calls = run.pending or run.ask()
        if not calls:
            raise NashboError(f"There is no call left to make in {folder}: {run.stopped_because}.")
        with Caller(run, evaluator.isolated() or evaluator) as caller:
            caller.make(calls[:1])
        call = calls[0]
        leave_evaluations(run)
    place = f"Its files are in {folder / CALLS / f'{call.number:05}'}."
    print(f"\n{describe_call(study.game, call)}")
    run.check_names(call)
    if call.error is not None:
        raise NashboError(f"The call failed: {call.error}\n{place}")
    run_after = f"nashbo solve with --out {out}" if out else "the next new run from this folder"
    print(f"{place} It is kept, and {run_after} goes on from it.")
