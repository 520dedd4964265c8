"""The paper's table for P1, beside ours."""

from common import paper
from common.summaries import counts, number, span
from nashbo.experiments import METHODS, read_runs, start_job, write_table

job = start_job(globals())
runs = read_runs(job.input.scores)
rows = [
    {
        "method": METHODS[method],
        **counts(own),
        "regret": number(own.regret.median()),
        "paper: required": span(paper.EVALUATIONS.get((2, method), [])),
        "paper: success": paper.P1_SUCCESSES.get(method, ""),
    }
    for method, own in runs.groupby("method", sort=False)
]
write_table(rows, job.output)
