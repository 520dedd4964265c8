"""Run one method on one study, for one seed or several."""

from nashbo.experiments import solve_runs, start_job

if __name__ == "__main__":  # the workers of a simulator's own pool may import this file
    job = start_job(globals())
    solver = job.params.solver if job.params.cheap else None
    overrides, attempt = job.params.overrides[job.wildcards.method], job.resources.attempt
    solve_runs(job.input[0], overrides, job.output, solver, job.params.on_change, attempt)
