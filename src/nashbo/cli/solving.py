"""Running a study file from start to report."""

from dataclasses import replace
from pathlib import Path

from nashbo.base.arrays import Array
from nashbo.cli.describing import describe_result
from nashbo.cli.progress import progress
from nashbo.running.run import Run
from nashbo.running.solve import drive
from nashbo.storage.journal import OnChange
from nashbo.study.study import Study


def solve_study(
    study: Study, out: Path, on_change: OnChange, solver: str | None = None, at: Array | None = None
) -> None:
    """With `solver`, a version, old calls stand only if a fresh run would have made them, and no
    report is written. With `at`, that point is verified."""
    plan, evaluator, identity = study.load_simulator()
    earlier = study.earlier_evaluations()
    shown, out = out, out.absolute()
    if solver:
        steering = plan.options.model_dump(exclude={"budget"}, exclude_defaults=True)
        identity |= {"solver digest": solver, "options": steering}
    with Run(replace(plan, at=at), out, identity, on_change) as run:
        if solver and run.journal.calls.spent > plan.options.budget:
            run.journal.start_again("The budget is now below the calls made.")
        run.use_data(earlier)
        with progress(run) as on_call:
            result = drive(run, evaluator, on_call=on_call)
        print(describe_result(result, f"Stopped because {run.stopped_because}."))
        if not solver:
            from nashbo.report.page import write_report  # Matplotlib is slow to import

            write_report(result, study.path.stem, out / "report.html")
            print(f"Report: {shown / 'report.html'}")
