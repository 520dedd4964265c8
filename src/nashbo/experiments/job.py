"""The start of every script, and the job that solves."""

import atexit
import gc
import os
import sys
from pathlib import Path
from typing import Any, Literal

from nashbo.base.exits import plain_errors

_USUAL_THRESHOLDS = gc.get_threshold()
_THREAD_COUNTS = [f"{name}_NUM_THREADS" for name in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")]
_THREAD_COUNTS.append("VECLIB_MAXIMUM_THREADS")


def start_job(namespace: dict[str, Any]) -> Any:
    """Send all output to the job's log, and return the job that Snakemake put in the globals."""
    job = namespace["snakemake"]
    descriptor = os.open(job.log[0], os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(descriptor, stream.fileno())
    # Searching the libraries for garbage takes a quarter of a short job's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    return job


def run_folders(files: list[str]) -> dict[Path, int]:
    """Return the seed N of each folder, METHOD/seedN, that holds one of the files."""
    folders = [Path(file).parent for file in files]
    return {folder: int(folder.name.removeprefix("seed")) for folder in folders}


def _share_threads(calls: int | None) -> None:
    """Divide the thread counts that Snakemake set for the job among `calls` simultaneous calls.
    None means that the calls run on other machines, and unsets the counts."""
    for name in _THREAD_COUNTS:
        count = os.environ.pop(name, "")
        if count.isdecimal() and calls:
            os.environ[name] = str(max(1, int(count) // calls))


@plain_errors()
def solve_runs(
    study: str,
    overrides: dict[str, Any],
    files: list[str],
    solver: str | None,
    on_change: Literal["stop", "keep", "restart"] = "restart",
    attempt: int = 1,
) -> None:
    """Run a study into each of the files' folders, as `nashbo solve` would."""
    from nashbo.frontend.cli.solving import solve_study  # most jobs do not need the solver
    from nashbo.frontend.study.study import Study

    if not solver:  # a user's simulator may have files that only garbage collection closes
        atexit.unregister(gc.freeze)
        gc.set_threshold(*_USUAL_THRESHOLDS)
    seeds = run_folders(files)
    studies = {folder: Study(Path(study), {**overrides, "seed": seeds[folder]}) for folder in seeds}
    if studies:
        first = next(iter(studies.values()))
        _share_threads(None if first.executor else first.plan.at_once)
    for folder, seeded in studies.items():
        solve_study(seeded, folder, on_change, solver, is_retry=attempt > 1)
