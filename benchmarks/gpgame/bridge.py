"""Handing matrices to tasks.R, and reading its answers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.grid import Grid


def ask_gpgame(task: str, grid: Grid, **matrices: Array) -> dict[str, Array]:
    """Profiles are numbered from 0 in the grid's own order, in both directions."""
    probe = ["Rscript", "-e", "library(GPGame)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        sys.exit("error: this needs R with the package GPGame. Install both, and try again.")
    matrices |= {"profiles": grid.profiles() + 1, "grid": grid.points(grid.profiles())}
    with TemporaryDirectory() as folder:
        for name, matrix in matrices.items():
            np.savetxt(Path(folder, f"{name}.in"), np.atleast_1d(matrix))
        script = Path(__file__).with_name("tasks.R")
        settings = os.environ | {"RGL_USE_NULL": "TRUE"}  # or a package looks for a screen
        subprocess.run(["Rscript", script.resolve(), task], cwd=folder, env=settings, check=True)
        return {file.stem: np.loadtxt(file) for file in Path(folder).glob("*.out")}
