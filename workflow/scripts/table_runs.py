"""A row for every run."""

from pathlib import Path

from common.job import start_job
from common.scores import read_runs

job = start_job(globals())
runs = read_runs(job.input.scores).drop(columns=["x", "costs", "errors", "curve"])
runs.to_csv(Path(job.output[0]), index=False, float_format="%.6g")
