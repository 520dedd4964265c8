"""Each run on the annulus."""

from common.summaries import number
from nashbo.experiments import METHODS, read_runs, start_job, write_table

job = start_job(globals())
runs = read_runs(job.input.scores)
rows = [
    {
        "problem": "noisy" if run.role == "annulus" else "noiseless",
        "method": METHODS[run.method],
        "seed": run.seed,
        "evaluations": run.evaluations,
        "required": number(run.evaluations_required),
        "J1": number(run.costs[0], 3),
        "J2": number(run.costs[1], 3),
        "regret on the grid": number(run.grid_regret),
        "regret in the box": number(run.regret),
        "status": run.status,
    }
    for run in runs.itertuples()
]
write_table(rows, job.output)
