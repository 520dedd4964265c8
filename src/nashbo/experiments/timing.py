"""Timing a study's first iterations, by phase."""

import os
import resource
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.experiments.experiment import Timing
from nashbo.frontend.study.study import Study
from nashbo.frontend.study.yaml_reader import read_yaml
from nashbo.game.plan import Plan
from nashbo.run.calling import Caller
from nashbo.run.run import Run
from nashbo.simulator.evaluator import Evaluator
from nashbo.simulator.fingerprint import Fingerprint

_PHASES = ("fit", "predict", "subsets", "draws", "criterion")


def load(case: Timing, **overrides: int) -> tuple[Plan, Evaluator]:
    """Return a case's plan and evaluator. With overrides, for a warm-up, ignore `actions`."""
    changes = {**case.set, **overrides}
    if case.actions and not overrides:
        players = read_yaml(Path(case.study))["players"]
        changes["players"] = [{**player, "actions": case.actions} for player in players]
    return Study(Path(case.study), changes).load_simulator()[:2]


def iterate(plan: Plan, evaluator: Evaluator, count: int) -> tuple[list[float], dict[str, float]]:
    """Return the seconds that each of `count` iterations takes to ask, and each phase's mean."""
    seconds = []
    with Run(plan, None, Fingerprint()) as run, Caller(run, evaluator) as caller:
        run.search.tests_moves = False  # so that every iteration pays for the whole criterion
        calls = run.ask()
        for _ in range(count):
            caller.make(calls)
            start = time.perf_counter()
            calls = run.ask()
            seconds.append(time.perf_counter() - start)
        return seconds, {phase: run.search.stopwatch.seconds[phase] / count for phase in _PHASES}


def time_case(settings: dict[str, Any]) -> dict[str, Any]:
    """Return a case's seconds per iteration, and the peak memory of this process."""
    case = Timing(**settings)
    os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], str(case.threads))
    iterate(*load(case, initial=4, seed=1), 1)  # loads the compiled loops
    plan, evaluator = load(case)
    seconds, phases = iterate(plan, evaluator, case.iterations)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "name": case.name,
        "method": plan.method,
        "variables": len(plan.game.space.names),
        "profiles": plan.profiles if plan.on_grid else None,
        "points": plan.initial,
        "threads": case.threads,
        "phases": phases,
        "mean": float(np.mean(seconds)),
        "first": seconds[0],
        "worst": max(seconds),
        "peak_mb": peak / (2**20 if sys.platform == "darwin" else 2**10),
    }
