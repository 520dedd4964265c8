"""The paper's table of time per iteration, beside ours."""

from common import paper
from common.summaries import number
from nashbo.experiments import METHODS, read_runs, start_job, write_table

job = start_job(globals())
runs = read_runs(job.input.scores)
rows = []
for (name, role, variables), own in runs.groupby(["experiment", "role", "variables"], sort=False):
    rows.append({"experiment": name})
    for method in ("pe", "sur"):
        rows[-1][METHODS[method]] = number(own[own.method == method].seconds_per_iteration.mean())
        rows[-1][f"paper: {METHODS[method]}"] = paper.SECONDS.get((role, variables), {}).get(method)
write_table(rows, job.output)
