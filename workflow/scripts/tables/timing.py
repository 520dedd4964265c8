"""Time per iteration: the paper's, its method's here, and that of nashbo's best way."""

from common import paper
from common.lineups import lineups
from common.summaries import number
from nashbo.experiments import METHODS, read_runs, start_job, write_table

job = start_job(globals())
rows = [
    {
        "problem": lineup.problem,
        "method": METHODS[lineup.method],
        "the paper": paper.SECONDS.get((lineup.role, lineup.variables), {}).get(lineup.method),
        "its method here": number(lineup.here.seconds_per_iteration.mean()),
        "nashbo's best way": lineup.best_name,
        "its time": number(lineup.best.seconds_per_iteration.mean()),
    }
    for lineup in lineups(read_runs(job.input.scores))
    if lineup.method in ("pe", "sur")
]
write_table(rows, job.output)
