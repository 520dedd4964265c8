"""SUR's view of P1 at four iterations, replayed from a run's evaluations."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from nashbo.experiments import figure, replay_sur, start_job
from simulators import p1

STAR: dict[str, Any] = {
    "marker": "*",
    "c": "gold",
    "mec": "k",
    "ms": 11,
    "ls": "",
    "clip_on": False,
}

job = start_job(globals())
views = list(replay_sur(job.input.scores[0], job.params.runs, [0, 1, 3, 7]))
profiles = views[0]["profiles"]
first, second = np.moveaxis(p1.costs(profiles), -1, 0)
solution = profiles[(first == first.min(axis=0)) & (second == second.min(axis=1)[:, None])][0]
image = p1.costs(np.random.default_rng(0).uniform(profiles[0, 0], profiles[-1, -1], (60_000, 2)))

with figure(job.output, 8, (2.7, 2.6), per_row=4) as (drawing, axes):
    for costs, variables, view in zip(axes[:4], axes[4:], views, strict=True):
        x, chosen, fall = view["x"][:-1], view["x"][-1], view["fall"]
        costs.plot(*image.T, ".", color="0.88", ms=3, rasterized=True)
        costs.plot(*p1.costs(x).T, "k.", label="observations")
        costs.plot(*p1.costs(solution), **STAR, label="true equilibrium")
        costs.plot(*view["simulated"].T, "+", label="simulated equilibria")
        costs.set(title=f"{len(x)} evaluations", xlabel="$y_1$", ylabel="$y_2$")
        costs.set(xlim=(-70, 320), ylim=(-38, -2))

        mesh = variables.pcolormesh(*profiles.T, fall.T, cmap="Blues", rasterized=True)
        mesh.set_clim(0, max(fall.max(), 1))
        label = r"expected fall in $\log \Gamma$"
        drawing.colorbar(mesh, ax=variables, label=label, location="top", ticks=MaxNLocator(3))
        variables.plot(*x.T, "k.")
        variables.plot(*solution, **STAR)
        variables.plot(*chosen, "D", color="C1", mec="white", clip_on=False, label="next call")
        variables.set(xlabel="$x_1$", ylabel="$x_2$")
