"""Solving a game, or verifying a point, for a Python function."""

from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError, quote
from nashbo.base.files import Paths, as_path
from nashbo.evaluators.dask import OnDask, is_dask
from nashbo.evaluators.evaluator import Evaluator
from nashbo.evaluators.executors import OnExecutor
from nashbo.evaluators.fingerprint import Fingerprint, Version
from nashbo.evaluators.function import FunctionEvaluator
from nashbo.evaluators.function_fingerprint import FunctionFingerprint
from nashbo.interface.progress import progress as shown_progress
from nashbo.interface.session import close_session_in, write_report_of
from nashbo.planning.checks import checked
from nashbo.planning.keywords import make_plan
from nashbo.planning.plan import Plan
from nashbo.problem.game import Game
from nashbo.running.loop import drive
from nashbo.running.result import Result
from nashbo.running.run import Run
from nashbo.storage.csv_reader import read_data
from nashbo.storage.journal import OnChange


def solve(
    costs: Callable[..., Any],
    game: Game,
    *,
    budget: int,
    out: str | Path | None = None,
    data: Paths | None = None,
    on_change: OnChange = "stop",
    executor: Executor | None = None,
    version: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Search for an equilibrium, calling `costs` at most `budget` times.

    `costs` takes the variables by name, or as one array in their declared order. It returns one
    value per player, or named outputs. Parameters named `rng`, `seed` and `folder` are filled in.
    With `out`, each call is saved there as it ends, the same call of `solve` resumes, and the
    result and its report are written there. `data` is a CSV file of earlier evaluations. Calls run
    on `executor`, if given. `version` is your own word for which simulator this is, and replaces
    its inspection. `progress` is shown by default on a terminal or in a notebook. docs/study.md
    lists the options: `method`, `equilibrium`, `seed`, `noise`, `tolerance`, `workers` and more.
    """
    plan = make_plan(game, {"budget": budget, **options})
    return _run_function(costs, plan, out, data, on_change, executor, version, progress)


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
    version: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Test whether `x`, given by name or in order, is an equilibrium. It takes `solve`'s options.

    The status is `found`, `refuted` or `uncertain`, and `replies` says who could gain how much, by
    moving where. Calls that `out` already holds are used, and count toward the budget. With
    `equilibrium="mixed"`, `x` may be a Result, or a dictionary with its `actions` and `mixed`.
    """
    plan = make_plan(game, {"budget": budget, **options})
    return _run_function(
        costs, checked(plan.verifying(x)), out, data, on_change, executor, version, progress
    )


def _run_function(
    costs: Callable[..., Any],
    plan: Plan,
    out: str | Path | None,
    data: Paths | None,
    on_change: OnChange,
    executor: Executor | None,
    version: str | None,
    progress: bool | None,
) -> Result:
    if not callable(costs):
        raise NashboError(f"costs must be a function, not {quote(costs)}.")
    if not isinstance(progress, bool | None):
        raise NashboError(f"progress must be True, False or None, not {quote(progress)}.")
    evaluator: Evaluator = FunctionEvaluator(costs, plan.game.space)
    plan = plan.with_simulator(evaluator.takes_seed)
    if executor is not None:
        if not isinstance(executor, Executor):
            raise NashboError(
                f"executor must be a concurrent.futures.Executor, not {quote(executor)}."
            )
        evaluator = (OnDask if is_dask(executor) else OnExecutor)(evaluator, executor)
    earlier, folder = read_data(data, plan.game), None if out is None else as_path(out, "out")
    close_session_in(folder)
    if version is not None:
        if not isinstance(version, str | int) or not str(version):
            raise NashboError(f"version must be text, such as '1.10', not {quote(version)}.")
        simulator: Fingerprint = Version(str(version), lambda: FunctionFingerprint(costs, False))
    elif folder or plan.at_once > 1:
        simulator = FunctionFingerprint(costs, bool(folder))
    else:
        simulator = Fingerprint()
    with Run(plan, folder, simulator, on_change) as run:
        run.use_data(earlier)
        with shown_progress(run, progress) as on_call:
            result = drive(run, evaluator, on_call)
        write_report_of(run, result)
        return result
