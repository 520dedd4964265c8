"""P1: the paper's figures, its method here, and nashbo's best way."""

from common import paper
from common.lineups import lineups, side_by_side
from common.summaries import span
from nashbo.experiments import read_runs, start_job, write_table

job = start_job(globals())
rows = [
    side_by_side(lineup, f"{paper.P1_SUCCESSES.get(lineup.method)}, after {span(lineup.reported)}")
    for lineup in lineups(read_runs(job.input.scores))
]
write_table(rows, job.output)
