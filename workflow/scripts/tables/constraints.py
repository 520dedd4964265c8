"""The games with constraints, known and learnt."""

from common.summaries import number, share, span
from nashbo.experiments import read_runs, start_job, write_table

job = start_job(globals())
rows = [
    {
        "experiment": name,
        "evaluations": span(own.evaluations),
        "median distance": number(own.distance.median()),
        "median error of the multipliers": number(own.multiplier_error.median()),
        "feasible": share(own.feasible),
        "covered": share(own.covered),
        "found": share(own.status == "found"),
    }
    for name, own in read_runs(job.input.scores).groupby("experiment", sort=False)
]
write_table(rows, job.output)
