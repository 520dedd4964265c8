"""Time a study's first iterations by phase, and GPGame's on the same problem."""

import json
import os
import shutil
import subprocess
from pathlib import Path

from nashbo.experiments import start_job, time_case

GPGAME_ITERATIONS = 3


def time_gpgame() -> float | str:
    probe = ["Rscript", "-e", "library(GPGame)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return "not installed"
    arguments = [measured["variables"], measured["method"], measured["points"], GPGAME_ITERATIONS]
    command = ["Rscript", job.input.gpgame, *map(str, arguments)]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    print("GPGame's version and seconds:", printed.split()[-2:])
    return float(printed.split()[-1])


job = start_job(globals())
os.environ["RGL_USE_NULL"] = "TRUE"  # GPGame loads a package that would look for a screen
measured = time_case(job.params.case)
measured["gpgame"] = time_gpgame() if job.params.case["gpgame"] else ""
Path(job.output[0]).write_text(json.dumps(measured))
