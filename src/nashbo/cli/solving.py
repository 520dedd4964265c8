"""Running a study file from start to report."""

from pathlib import Path

from nashbo.cli.describing import describe_result
from nashbo.cli.progress import progress
from nashbo.evaluators.function import FunctionEvaluator
from nashbo.evaluators.named_function import IsolatedEvaluator
from nashbo.ledger import OnChange
from nashbo.loop import drive, make_calls
from nashbo.run import Run
from nashbo.study.study import Study


def solve_study(
    study: Study, out: Path, on_change: OnChange, solver: str | None = None, report: bool = True
) -> None:
    """With `solver`, a version, old calls stand only if a fresh run would have made them."""
    plan, evaluator, identity = study.load_simulator()
    earlier = study.earlier_evaluations()
    shown, out = out, out.absolute()
    if solver:
        steering = plan.options.model_dump(exclude={"budget"}, exclude_defaults=True)
        identity |= {"solver": solver, "options": steering}
    with Run(plan, out, identity, on_change) as run:
        if solver and run.ledger.history.spent > plan.options.budget:
            run.ledger.start_again("The budget is now below the calls made.")
        run.use_data(earlier)
        with progress(run) as on_call:
            if run.pending and study.simulator and isinstance(evaluator, FunctionEvaluator):
                # The interrupted call may be what brought the process down, so it gets its own.
                isolated = IsolatedEvaluator(study.simulator.function, None)
                for call in make_calls(run, isolated, None, run.pending[:1]):
                    on_call(call)
            result = drive(run, evaluator, on_call=on_call)
        print(describe_result(result, f"Stopped because {run.stopped_because}."))
        if report:
            from nashbo.report.page import write_report  # Matplotlib is slow to import

            write_report(result, study.path.stem, out / "report.html")
            print(f"Report: {shown / 'report.html'}")
