"""The paths of the differential game's state."""

import numpy as np

from nashbo.experiments import figure, method_style, read_runs, start_job
from simulators import differential_game as game

job = start_job(globals())
runs = read_runs(job.input.scores)
by_size = runs.groupby("variables")
with figure(job.output, 1 + len(by_size), size=(3.3, 3.3)) as (_, (setting, *grids)):
    for axes, (variables, own) in zip(grids, by_size, strict=True):
        exact = game.trajectory(game.equilibrium(variables // 8))
        setting.plot(*exact.T, "k", lw=2, label="closed form")
        setting.annotate(
            f"$d = {variables}$",
            exact[8],
            xytext=(12 if variables == 8 else -42, 0),
            textcoords="offset points",
        )
        for run in own.itertuples():
            path, style = game.trajectory(np.array(run.x)), method_style(run.method)
            if run.method.endswith("fixed_point"):
                setting.plot(*path.T, ":", color="0.75", lw=1.2, label="fixed point")
            elif run.method != "quasi_newton":  # whose path is the same again
                axes.plot(*path.T, marker="o", ms=2 * style["lw"], markevery=[-1], **style)
        for panel in (setting, axes):
            panel.plot(*exact[-1], "*", color="gold", mec="k", mew=0.6, ms=10, label="$z_{NE}$")
        axes.set_title(f"The grids' equilibria, {variables} variables")

    setting.set_title("The continuous equilibrium")
    for player, target in enumerate(game.TARGETS, 1):
        setting.annotate(f"$z_T^{{({player})}}$", target, xytext=(5, 4), textcoords="offset points")
    for axes in (setting, *grids):
        axes.plot(*game.TARGETS.T, "s", color="0.4", ms=5, label="targets")
        axes.plot(*game.START, "ko", mfc="white", ms=5, label="start")
        axes.set(xlabel="$z_1$", ylabel="$z_2$")
        axes.set_aspect("equal", "datalim")
        axes.margins(0.15)
    setting.set_aspect("equal", "box")
    setting.set(xlim=(-1.3, 1.4), ylim=(-1.3, 1.4))
