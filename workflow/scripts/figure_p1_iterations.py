"""SUR's view of P1 at four iterations, replayed from a run's evaluations."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from common.experiment import Experiment
from common.figures import write_figure
from common.job import start_job
from common.scores import read_scores
from nashbo.acquisition.sur import log_spread
from nashbo.equilibria.nash import pure_equilibria
from nashbo.history import Call, History
from nashbo.imports import read_evaluations
from nashbo.report.style import COLOURS, house_style, legend_below, panels
from nashbo.searches.search import Visited
from nashbo.searches.sur import StepwiseUncertaintyReduction
from simulators import p1

job = start_job(globals())
experiment = Experiment(**read_scores(job.input.scores)[0]["experiment"])
seed = experiment.seed_list[0]
plan = experiment.load("sur", seed).plan
search, space = StepwiseUncertaintyReduction(plan), plan.game.space
folder = Path(job.params.runs, experiment.name, "sur", f"seed{seed}")
x = np.array([row.codes for row in read_evaluations(folder / "evaluations.csv", plan.game)])
calls = [Call(number, row, p1.costs(row)) for number, row in enumerate(x, 1)]

axis1, axis2 = (own[:, 0] for own in search.actions)
profiles = np.stack(np.meshgrid(axis1, axis2, indexing="ij"), axis=-1)
solution = profiles[tuple(pure_equilibria(np.moveaxis(p1.costs(profiles), -1, 0))[0])]
image = p1.costs(space.latin_hypercube(60_000, np.random.default_rng(0)))
STAR: dict[str, Any] = {
    "marker": "*",
    "color": "gold",
    "mec": "k",
    "mew": 0.6,
    "ms": 11,
    "ls": "",
    "clip_on": False,
}

with house_style():
    figure, axes = panels(8, per_row=4, size=(2.7, 2.6))
    for costs, variables, added in zip(axes[:4], axes[4:], (0, 1, 3, 7), strict=True):
        count = min(plan.initial + added, len(calls) - 1)
        history = History(asked=calls[:count])
        belief, seen = search.belief(history), search.points(history.calls)
        points, expected, simulated = search.criterion(
            belief, Visited(seen, seen), plan.rng("ask", count)
        )

        costs.plot(*image.T, ".", color="0.88", ms=3, rasterized=True)
        costs.plot(*p1.costs(x[:count]).T, "k.", label="observations")
        costs.plot(*p1.costs(solution), **STAR, label="true equilibrium")
        costs.plot(*belief.model.in_cost_units(simulated).T, "+", label="simulated equilibria")
        costs.set(title=f"{count} evaluations", xlabel="$y_1$", ylabel="$y_2$")
        costs.set(xlim=(-70, 320), ylim=(-38, -2))

        surface = np.zeros(search.grid.size)
        surface[search.grid.locate(points)] = 2 * (log_spread(simulated[None]) - expected)
        mesh = variables.pcolormesh(
            axis1,
            axis2,
            surface.reshape(search.grid.shape).T,
            cmap="Blues",
            vmin=0,
            vmax=max(surface.max(), 1),
            rasterized=True,
        )
        figure.colorbar(
            mesh,
            ax=variables,
            label=r"expected fall in $\log \Gamma$",
            location="top",
            ticks=MaxNLocator(3),
        )
        variables.plot(*x[:count].T, "k.")
        variables.plot(*solution, **STAR)
        variables.plot(
            *x[count], "D", color=COLOURS[1], mec="white", clip_on=False, label="next call"
        )
        variables.set(xlabel="$x_1$", ylabel="$x_2$")
    legend_below(figure)
    write_figure(figure, job.output)
