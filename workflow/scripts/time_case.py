"""Time a study's first iterations by phase, and GPGame's on the same problem."""

import json
import os
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from common.experiment import Timing
from common.job import start_job
from nashbo.evaluators.evaluator import Evaluator
from nashbo.loop import make_calls
from nashbo.run import Run
from nashbo.searches.plan import Plan
from nashbo.searches.sequential import SequentialSearch
from nashbo.study.study import Study
from nashbo.study.yaml_reader import read_yaml

PHASES = ("fit", "predict", "subsets", "draws", "criterion")


def load(case: Timing, **overrides: int) -> tuple[Plan, Evaluator]:
    changes = {**case.set, **overrides}
    if case.actions and not overrides:
        players = read_yaml(Path(case.study))["players"]
        changes["players"] = [{**player, "actions": case.actions} for player in players]
    return Study(Path(case.study), changes).load_simulator()[:2]


def iterate(plan: Plan, evaluator: Evaluator, count: int) -> tuple[list[float], dict[str, float]]:
    seconds = []
    with Run(plan, None, {}) as run:
        assert isinstance(run.search, SequentialSearch)
        run.search.probes = False  # so that every iteration pays for the whole criterion
        calls = run.ask()
        for _ in range(count):
            list(make_calls(run, evaluator, None, calls))
            start = time.perf_counter()
            calls = run.ask()
            seconds.append(time.perf_counter() - start)
        return seconds, {phase: run.search.stopwatch.seconds[phase] / count for phase in PHASES}


def time_gpgame(plan: Plan) -> float | str:
    probe = ["Rscript", "-e", "library(GPGame)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return "not installed"
    arguments = [len(plan.game.space.names), plan.method, plan.initial, 1]
    command = ["Rscript", job.input.gpgame, *map(str, arguments)]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    print("GPGame's version and seconds:", printed.split()[-2:])
    return float(printed.split()[-1])


job = start_job(globals())
case = Timing(**job.params.case)
os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], str(case.threads))
os.environ["RGL_USE_NULL"] = "TRUE"  # GPGame loads a package that would look for a screen
iterate(*load(case, initial=4, seed=1), 1)  # loads the compiled loops, as R loads its libraries
plan, evaluator = load(case)
seconds, phases = iterate(plan, evaluator, case.iterations)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
measured = {
    "name": case.name,
    "method": plan.method,
    "profiles": plan.profiles if plan.on_grid else None,
    "points": plan.initial,
    "threads": case.threads,
    "phases": phases,
    "mean": float(np.mean(seconds)),
    "first": seconds[0],
    "worst": max(seconds),
    "peak_mb": peak / (2**20 if sys.platform == "darwin" else 2**10),
    "gpgame": time_gpgame(plan) if case.gpgame else "",
}
Path(job.output[0]).write_text(json.dumps(measured))
