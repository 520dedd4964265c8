"""The paper's table for the differential game, beside ours."""

from common import paper
from common.summaries import counts, number, span
from nashbo.experiments import METHODS, read_runs, start_job, write_table

job = start_job(globals())
runs = read_runs(job.input.scores)
rows = [
    {
        "variables": variables,
        "method": METHODS[method],
        **counts(own),
        "regret": number(own.regret.median()),
        "paper: required": span(paper.EVALUATIONS.get((variables, method), [])),
    }
    for (variables, method), own in runs.groupby(["variables", "method"], sort=False)
]
write_table(rows, job.output)
