"""Score every run of one experiment."""

from nashbo.experiments import start_job

if __name__ == "__main__":  # the workers of a simulator's own pool may import this file
    job = start_job(globals())
    from nashbo.experiments import score_runs  # which loads faster once the job has started

    score_runs(job.params.experiment, job.input.runs, job.output[0])
