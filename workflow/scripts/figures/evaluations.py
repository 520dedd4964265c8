"""The evaluations that each method needs: the paper's range, beside each run here."""

import numpy as np

from common.lineups import evaluations, lineups
from nashbo.experiments import METHODS, figure, read_runs, start_job

job = start_job(globals())
rows = [lineup for lineup in lineups(read_runs(job.input.scores)) if lineup.reported]
with figure(job.output, 1, size=(8.0, 0.9 + 0.36 * len(rows))) as (_, (axes,)):
    for place, lineup in enumerate(rows):
        axes.plot(
            lineup.reported, [place] * 2, "0.8", lw=15, solid_capstyle="butt", label="the paper"
        )
        for runs, shift, colour, label in (
            (lineup.here, -0.1, "C0", "its method here"),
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
