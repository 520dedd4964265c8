"""What `target` saves over squaring by hand."""

from common.summaries import concept_error, counts, number, share
from nashbo.experiments import read_runs, start_job, write_table

job = start_job(globals())
rows = [
    {
        "experiment": name,
        "budget": own.evaluations.max(),
        **counts(own),
        "error": number(concept_error(own)),
        "covered": share(own.covered),
        "found": share(own.status == "found"),
    }
    for name, own in read_runs(job.input.scores).groupby("experiment", sort=False)
]
write_table(rows, job.output)
