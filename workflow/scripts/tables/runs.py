"""A row for every run."""

from pathlib import Path

from nashbo.experiments import read_runs, start_job

job = start_job(globals())
runs = read_runs(job.input.scores).drop(columns=["x", "costs", "errors", "curve"])
runs.to_csv(Path(job.output[0]), index=False, float_format="%.6g")
