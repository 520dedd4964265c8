"""Every experiment and method, with an interval on its rate of success."""

from scipy.stats import binomtest

from common.summaries import counts, number, share
from nashbo.experiments import METHODS, read_runs, start_job, write_table

job = start_job(globals())
runs = read_runs(job.input.scores)
rows = []
for (name, method), own in runs.groupby(["experiment", "method"], sort=False):
    interval = ""
    if own.success.notna().all():
        ends = binomtest(int(own.success.sum()), len(own)).proportion_ci(method="wilson")
        interval = f"{ends.low:.0%}–{ends.high:.0%}"
    success, *others = counts(own).items()
    rows.append(
        {
            "experiment": name,
            "method": METHODS[method],
            **dict([success, ("interval", interval), *others]),
            "found": share(own.status == "found"),
            "median regret": number(own.regret.median()),
            "median bound": number(own.regret_bound.median()),
            **({"calls set aside": own.set_aside.sum()} if runs.set_aside.any() else {}),
        }
    )
used = {key for row in rows for key, cell in row.items() if cell != ""}
write_table([{key: row[key] for key in row if key in used} for row in rows], job.output)
