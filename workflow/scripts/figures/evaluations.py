"""The evaluations that each method needs: the paper's range, beside each run here."""

import numpy as np

from common.lineups import BASELINE, evaluations, lineups
from nashbo.experiments import METHODS, figure, read_runs, start_job

job = start_job(globals())
rows = [
    row for row in lineups(read_runs(job.input.scores)) if row.reported or row.method == BASELINE
]
with figure(job.output, 1, size=(8.0, 0.9 + 0.29 * len(rows))) as (_, (axes,)):
    for place, lineup in enumerate(rows):
        ends = lineup.reported
        axes.plot(ends, [place] * len(ends), "0.8", lw=12, solid_capstyle="butt", label="the paper")
        here = ("C2", "quasi-Newton") if lineup.method == BASELINE else ("C0", "its method here")
        for runs, shift, colour, label in (
            (lineup.here, -0.1, *here),
            (lineup.best, 0.1, "C1", "nashbo's best way"),
        ):
            failed = np.isinf(counts := evaluations(runs))
            height = np.full(len(runs), place + shift)
            axes.plot(counts[~failed], height[~failed], "o", c=colour, ms=4, alpha=0.8, label=label)
            if failed.any():
                axes.plot(runs.evaluations[failed], height[failed], "x", c=colour, ms=6)
                axes.plot([], [], "kx", label="ended without success")
        if place and lineup.problem != rows[place - 1].problem:
            axes.axhline(place - 0.5, color="0.85", lw=0.6)
    axes.set_yticks(range(len(rows)), [f"{row.problem}: {METHODS[row.method]}" for row in rows])
    axes.set(xscale="log", xlabel="simulator calls", ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_formatter("{x:,.0f}")
