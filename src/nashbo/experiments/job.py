"""The start of every script, and the job that solves."""

import os
import sys
from pathlib import Path
from typing import Any

from nashbo.base.exits import plain_errors


def start_job(namespace: dict[str, Any]) -> Any:
    """Send all output to the job's log, and return the job that Snakemake put in the globals."""
    job = namespace["snakemake"]
    descriptor = os.open(job.log[0], os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(descriptor, stream.fileno())
    return job


def run_folders(files: list[str]) -> dict[Path, int]:
    """The folders, METHOD/seedN, that hold these files, with their seeds."""
    return {(folder := Path(f).parent): int(folder.name.removeprefix("seed")) for f in files}


@plain_errors()
def solve_runs(study: str, overrides: dict[str, Any], files: list[str], solver: str | None) -> None:
    """Run a study into each of the files' folders, as `nashbo solve --restart` would."""
    from nashbo.cli.solving import solve_study  # most jobs do not need the solver
    from nashbo.study.study import Study

    for folder, seed in run_folders(files).items():
        seeded = Study(Path(study), {**overrides, "seed": seed})
        solve_study(seeded, folder, "restart", solver)
