"""Whole runs of GPGame on P1, and its estimates from the calls of runs that were made here."""

from collections.abc import Iterator
from pathlib import Path
from runpy import run_path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.gpgame.bridge import ask_gpgame
from nashbo.base.arrays import Array
from nashbo.frontend.study.study import Study
from nashbo.game.plan import Plan
from nashbo.run.run import Run
from nashbo.simulator.fingerprint import Fingerprint
from nashbo.solver.finite_games.nash import pure_equilibria
from simulators import differential_game, p1

METHODS = "pe", "sur"
PAPER = run_path(str(Path(__file__).parents[2] / "workflow/scripts/common/paper.py"))


def study(name: str, **settings: Any) -> Study:
    return Study(Path(f"config/studies/{name}.yaml"), {"surrogate": "paper", **settings})


def _truth(plan: Plan, simulator: Any) -> tuple[Array, Array]:
    """The costs at every profile, and the numbers of the equilibria."""
    profiles = plan.grid.profiles()
    table = simulator(np.hstack([own[k] for own, k in zip(plan.actions, profiles.T, strict=True)]))
    return table, plan.grid.flat(pure_equilibria(table.T.reshape(-1, *plan.grid.shape)))


def _numbers(plan: Plan, table: pd.DataFrame) -> Array:
    """Of the profile in each row."""
    points = plan.game.space.encode(table[plan.game.space.names].to_numpy(float))
    return plan.grid.flat(plan.grid.nearest(points)[0])


def _data(plan: Plan, table: Array, called: Array) -> dict[str, Array]:
    points = plan.grid.points(plan.grid.profiles(called))
    return {"points": points, "costs": table[called], "seed": np.array(plan.options.seed)}


def _required(counts: Array, is_right: Array) -> int | None:
    """The count from which the estimate stays right."""
    stays = np.logical_and.accumulate(is_right[::-1])[::-1]
    return int(counts[stays][0]) if stays.any() else None


def p1_runs(*seeds: str) -> Iterator[tuple[str, Any]]:
    """Each starts from the initial design of the workflow's run with the same seed."""
    for seed, method in ((int(seed), method) for seed in seeds for method in METHODS):
        plan = study("p1", method=method, seed=seed).plan
        with Run(plan, None, Fingerprint()) as run:
            design = plan.grid.locate(np.array([call.point for call in run.ask()]))
        table, (equilibrium,) = _truth(plan, p1.costs)
        data = _data(plan, table, design)
        data |= {
            "table": table,
            "equilibrium": equilibrium,
            "budget": np.array(plan.options.budget),
        }
        theirs = np.atleast_1d(ask_gpgame(method, plan.grid, **data)["estimates"])
        required = _required(plan.initial + np.arange(len(theirs)), theirs == equilibrium)
        yield f"{method} {seed}", {"method": method, "seed": seed, "required": required}


def estimates() -> Iterator[tuple[str, Any]]:
    """On the differential game, after as many calls as the paper's slowest run needed."""
    for variables, method in ((d, method) for d in (8, 16) for method in METHODS):
        calls, theirs, ours = max(PAPER["EVALUATIONS"][variables, method]), 0, 0
        for seed in range(PAPER["RUNS"]):
            plan = study(name := f"differential_{variables}", seed=seed).plan
            folder = Path(f"results/paper/runs/{name}/{method}/seed{seed}")
            table, equilibria = _truth(plan, differential_game.costs)
            called = _numbers(plan, pd.read_csv(folder / "evaluations.csv"))[:calls]
            estimate = ask_gpgame("estimate", plan.grid, **_data(plan, table, called))["estimate"]
            trace = pd.read_csv(folder / "trace.csv")
            theirs += estimate in equilibria
            ours += _numbers(plan, trace[trace.evaluations <= calls])[-1] in equilibria
        case = {"variables": variables, "method": method, "calls": calls}
        yield f"{method} {variables}", {**case, "theirs": theirs, "ours": ours}
