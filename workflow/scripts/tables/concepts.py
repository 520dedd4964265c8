"""The bargaining solutions and mixed equilibria."""

import numpy as np

from common.summaries import concept_error, number, share, span
from nashbo.experiments import read_runs, start_job, write_table

job = start_job(globals())
runs = read_runs(job.input.scores)
rows = [
    {
        "experiment": name,
        "equilibrium": own.equilibrium.iloc[0],
        "evaluations": span(own.evaluations),
        "error": number(concept_error(own)),
        "median true costs": " / ".join(f"{c:.4g}" for c in np.median(own.costs.tolist(), axis=0)),
        "success": share(own.success),
        "covered": share(own.covered),
        "found": share(own.status == "found"),
    }
    for name, own in runs.groupby("experiment", sort=False)
]
write_table(rows, job.output)
