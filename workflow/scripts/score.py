"""Score every run of one experiment."""

from nashbo.experiments import score_runs, start_job

job = start_job(globals())
score_runs(job.params.experiment, job.input.runs, job.output[0])
