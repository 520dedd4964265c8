"""Every method on every benchmark game."""

from common.summaries import number, relative_regret_after
from nashbo.experiments import METHODS, read_runs, start_job, write_table

job = start_job(globals())
runs = read_runs(job.input.scores)
rows = []
for name, own in runs.groupby("experiment", sort=False):
    budget = own.evaluations[own.method == own.method.iloc[0]].max()
    medians = relative_regret_after(own, budget).groupby(own.method, sort=False).median()
    cells = {METHODS[method]: number(median) for method, median in medians.items()}
    best = ", ".join(METHODS[method] for method in medians.index[medians == medians.min()])
    rows.append({"game": name, "budget": budget, **cells, "best": best})
write_table(rows, job.output)
