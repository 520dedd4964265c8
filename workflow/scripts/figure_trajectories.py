"""The paths of the differential game's state."""

import numpy as np

from common.figures import method_style, write_figure
from common.job import start_job
from common.scores import read_runs
from nashbo.report.style import house_style, legend_below, panels
from simulators import differential_game as game

job = start_job(globals())
by_size = read_runs(job.input.scores).groupby("variables")
with house_style():
    figure, all_axes = panels(len(by_size), size=(3.8, 3.8))
    for axes, (variables, runs) in zip(all_axes, by_size, strict=True):
        for run in runs[runs.method != "fixed_point"].itertuples():
            path, style = game.trajectory(np.array(run.x)), method_style(run.method)
            style["label"] += ", on its grid"
            axes.plot(*path.T, lw=0.9, alpha=0.7, marker="o", ms=3, markevery=[-1], **style)
        path = game.trajectory(game.equilibrium(variables // 8))
        axes.plot(*path.T, "k", lw=2, marker="*", ms=10, markevery=[-1], label="closed form")
        for run in runs[runs.method == "fixed_point"].itertuples():
            path = game.trajectory(np.array(run.x))
            axes.plot(*path.T, linestyle="--", lw=1, **method_style(run.method))
        axes.plot(*game.TARGETS.T, "s", color="0.4", label="targets")
        for player, target in enumerate(game.TARGETS, 1):
            axes.annotate(
                f"$z_T^{{({player})}}$", target, xytext=(5, 4), textcoords="offset points"
            )
        axes.plot(*game.START, "ko", mfc="white", label="start")
        axes.set(title=f"$d = {variables}$", xlabel="$z_1$", ylabel="$z_2$")
        axes.set_aspect("equal", "datalim")
        axes.margins(0.12)
    legend_below(figure)
    write_figure(figure, job.output)
