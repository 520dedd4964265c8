"""The calls that `regret` needs where players have many variables, beside quasi-Newton's."""

from common.lineups import BASELINE
from common.summaries import median_required, number, share
from nashbo.experiments import read_runs, start_job, write_table

job = start_job(globals())
rows = []
for name, runs in read_runs(job.input.scores).groupby("experiment", sort=False):
    own, baseline = (runs[runs.method == method] for method in ("regret", BASELINE))
    calls, theirs = median_required(own), median_required(baseline)
    rows.append(
        {
            "game": name,
            "variables": runs.variables.iloc[0],
            "success": share(own.success),
            "calls": number(calls, 4),
            "quasi-Newton's success": share(baseline.success),
            "its calls": number(theirs, 4),
            "ratio": number(calls / theirs) if max(calls, theirs) < float("inf") else "",
        }
    )
write_table(rows, job.output)
