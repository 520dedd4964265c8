"""The games with roles, with a leader, and with mixed play off a grid."""

from common.summaries import number, share
from nashbo.experiments import read_runs, start_job, write_table

job = start_job(globals())
rows = [
    {
        "experiment": name,
        "kind": own.role.iloc[0],
        "evaluations": number(own.evaluations.median(), 4),
        "relative regret": number(own.relative_regret.median()),
        "distance": number(own.distance.median()),
        "covered": share(own.covered),
        "found": share(own.status == "found"),
        "seconds per iteration": number(own.seconds_per_iteration.median()),
    }
    for name, own in read_runs(job.input.scores).groupby("experiment", sort=False)
]
write_table(rows, job.output)
