"""Whether the bounds of `regret` hold, and how loose they are."""

from common.summaries import bound_ratios, number, share, span
from nashbo.experiments import read_runs, start_job, write_table

job = start_job(globals())
runs = read_runs(job.input.scores)
runs = runs[runs.method == "regret"]
rows = [
    {
        "experiment": name,
        "evaluations": span(own.evaluations),
        "median relative regret": number(own.relative_regret.median()),
        "worst regret": number(own.regret.max()),
        "median relative bound": number(own.relative_bound.median()),
        "median ratio": number(bound_ratios(own).median()),
        "covered": share(own.covered),
        "found": share(own.status == "found"),
        "found past tolerance": share(own.past_tolerance[own.status == "found"]),
    }
    for name, own in [*runs.groupby("experiment", sort=False), ("all", runs)]
]
write_table(rows, job.output)
