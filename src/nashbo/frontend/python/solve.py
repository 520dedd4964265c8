"""Solving a game, or verifying a point, for a Python function."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError, quote
from nashbo.base.files import as_path
from nashbo.frontend.python.progress import progress as shown_progress
from nashbo.frontend.python.session import close_session_in, write_report_of
from nashbo.game.checks import checked
from nashbo.game.game import Game
from nashbo.game.keywords import make_plan
from nashbo.game.plan import Plan
from nashbo.run.loop import drive
from nashbo.run.result import Result
from nashbo.run.run import Run
from nashbo.run.storage.data import read_data
from nashbo.run.storage.opening import OnChange
from nashbo.simulator.dask import OnDask, is_dask
from nashbo.simulator.evaluator import Evaluator
from nashbo.simulator.executors import OnExecutor
from nashbo.simulator.fingerprint import Fingerprint, Version
from nashbo.simulator.function import FunctionEvaluator, with_parameters
from nashbo.simulator.function_fingerprint import FunctionFingerprint
from nashbo.simulator.signature import Inputs, scalars
from nashbo.simulator.sources import digest
from nashbo.simulator.state import StateReader


def solve(
    costs: Callable[..., Any],
    game: Game,
    *,
    budget: int,
    out: str | Path | None = None,
    data: Any = None,
    parameters: Mapping[str, Any] | None = None,
    on_change: OnChange = "stop",
    executor: Executor | None = None,
    version: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Search for an equilibrium, calling `costs` at most `budget` times.

    `costs` takes the variables by name, or as one array in their declared order. It returns one
    value per player, or named outputs. Parameters named `rng`, `seed` and `folder` are filled in.
    `parameters` are further keywords for it.

    With `out`, each call is saved there as it ends, the same call of `solve` resumes, and the
    result and its report are written there. `data` is a CSV file or a data frame of earlier
    evaluations, or {"file": ..., "columns": ..., "values": ...} for another tool's. Calls run on
    `executor`, if given. `version` is your own word for which simulator this is, and replaces its
    inspection. `progress` is shown by default on a terminal or in a notebook. docs/study.md lists
    the options: `method`, `equilibrium`, `seed`, `noise`, `tolerance`, `workers` and more.
    """
    plan = make_plan(game, {"budget": budget, **options})
    simulator = _Simulator(costs, parameters or {}, version, executor)
    return _run(simulator, plan, out=out, data=data, on_change=on_change, progress=progress)


def verify(
    costs: Callable[..., Any],
    game: Game,
    x: Any,
    *,
    budget: int,
    out: str | Path | None = None,
    data: Any = None,
    parameters: Mapping[str, Any] | None = None,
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
    simulator = _Simulator(costs, parameters or {}, version, executor)
    plan = checked(plan.verifying(x))
    return _run(simulator, plan, out=out, data=data, on_change=on_change, progress=progress)


@dataclass(frozen=True)
class _Simulator:
    """The arguments of `solve` that say what is called, and where."""

    costs: Callable[..., Any]
    parameters: Mapping[str, Any]
    version: str | None
    executor: Executor | None

    def __post_init__(self) -> None:
        if not callable(self.costs):
            raise NashboError(f"costs must be a function, not {quote(self.costs)}.")
        keywords = self.parameters
        if not isinstance(keywords, Mapping) or not all(isinstance(key, str) for key in keywords):
            raise NashboError(f"parameters must map keywords to values, not {quote(keywords)}.")
        if not isinstance(self.version, str | int | None) or self.version == "":
            raise NashboError(f"version must be text, such as '1.10', not {quote(self.version)}.")
        if not isinstance(self.executor, Executor | None):
            raise NashboError(
                f"executor must be a concurrent.futures.Executor, not {quote(self.executor)}."
            )

    def evaluator(self, game: Game) -> FunctionEvaluator:
        function = self.costs
        if self.parameters:
            function = with_parameters(function, self.parameters, "the function")
        return FunctionEvaluator(function, Inputs.of(game))

    def placed(self, evaluator: Evaluator) -> Evaluator:
        """Return the evaluator, wrapped to run on the executor if one was given."""
        if self.executor is None:
            return evaluator
        wrapper = OnDask if is_dask(self.executor) else OnExecutor
        return wrapper(evaluator, self.executor)

    def fingerprint(self, evaluator: FunctionEvaluator) -> Fingerprint:
        """Return what identifies the simulator: its parameters, and its version or its code."""
        simple = scalars(self.parameters)
        compound = {name: value for name, value in self.parameters.items() if name not in simple}
        facts = ({"parameters": simple} if simple else {}) | dict(evaluator.facts)
        inspected = partial(FunctionFingerprint, self.costs, facts, compound)
        if self.version is None:
            return inspected()
        if compound:  # a version stands for the code, and not for the parameters
            digests = StateReader().facts("", compound)
            facts = facts | {"other parameters": digest(repr(sorted(digests.items())).encode())}
        return Version(str(self.version), inspected, facts)


def _run(
    simulator: _Simulator,
    plan: Plan,
    out: str | Path | None,
    data: Any,
    on_change: OnChange,
    progress: bool | None,
) -> Result:
    """Run or resume the plan to its end, and return the result. The arguments are `solve`'s."""
    if not isinstance(progress, bool | None):
        raise NashboError(f"progress must be True, False or None, not {quote(progress)}.")
    evaluator = simulator.evaluator(plan.game)
    plan = plan.with_simulator(evaluator.takes_seed, evaluator.settings)
    earlier = read_data(data, plan)
    folder = None if out is None else as_path(out, "out")
    close_session_in(folder)
    # With no folder there is no change to notice, and only calls side by side need watching.
    fingerprint = simulator.fingerprint(evaluator) if folder or plan.at_once > 1 else Fingerprint()
    with Run(plan, folder, fingerprint, on_change) as run:
        run.use_data(earlier)
        with shown_progress(run, progress) as on_call:
            result = drive(run, simulator.placed(evaluator), on_call)
        write_report_of(run, result)
        return result
