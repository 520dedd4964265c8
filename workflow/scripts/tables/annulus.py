"""The annulus: the paper's words, its method here, and nashbo's best way."""

import pandas as pd

from common import paper
from common.lineups import BASELINE, lineups
from common.summaries import number, span
from nashbo.experiments import METHODS, read_runs, start_job, write_table

REPORTED = {
    "sur": f"near 0 after {paper.ANNULUS_SETTLED_BY} calls",
    "fixed_point": f"about {paper.ANNULUS_FIXED_POINT} calls",
    BASELINE: "not tried",
}


def ending(runs: pd.DataFrame) -> str:
    if runs.empty:
        return ""
    return f"{span(runs.costs.map(max))} after {span(runs.evaluations)} calls"


job = start_job(globals())
rows = [
    {
        "noise": "yes" if lineup.role == "annulus" else "no",
        "method": METHODS[lineup.method],
        "the paper": REPORTED.get(lineup.method, ""),
        "its method here": ending(lineup.here),
        "regret": number(lineup.here.regret.median()),
        "nashbo's best way": lineup.best_name,
        "its result": ending(lineup.best),
        "its regret": number(lineup.best.regret.median()),
    }
    for lineup in lineups(read_runs(job.input.scores))
]
write_table(rows, job.output)
