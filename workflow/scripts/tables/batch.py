"""What batches save."""

from common.summaries import batch_pairs, median_required, number, share
from nashbo.experiments import METHODS, read_runs, start_job, write_table

job = start_job(globals())
runs = read_runs(job.input.scores)
rows = []
for (name, method), pairs in batch_pairs(runs).groupby(["experiment", "method"], sort=False):
    long = pairs[~(pairs.rounds_required_alone < 4)]
    alone = long.rounds_required_alone.fillna(float("inf"))
    rows.append(
        {
            "experiment": name,
            "method": METHODS[method],
            "initial": pairs.initial.iloc[0],
            "batch": pairs.batch.iloc[0],
            "success": share(pairs.success),
            "median rounds alone": number(median_required(pairs, "rounds_required_alone"), 3),
            "median rounds batched": number(median_required(pairs, "rounds_required"), 3),
            "halved": share(2 * long.rounds_required <= alone),
        }
    )
write_table(rows, job.output)
