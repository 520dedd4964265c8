"""Every method on every benchmark game."""

from common.summaries import number
from nashbo.experiments import METHODS, read_runs, start_job, write_table

job = start_job(globals())
runs = read_runs(job.input.scores)
rows = []
for name, own in runs.groupby("experiment", sort=False):
    medians = own.groupby("method", sort=False).relative_regret.median()
    cells = {METHODS[method]: number(median) for method, median in medians.items()}
    best = ", ".join(METHODS[method] for method in medians.index[medians == medians.min()])
    rows.append({"game": name, "budget": own.evaluations.max(), **cells, "best": best})
write_table(rows, job.output)
