"""Regret against evaluations, a panel for each experiment."""

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter

from common.lineups import title
from nashbo.experiments import figure, method_style, read_runs, start_job

FLOOR = 1e-12  # a logarithmic axis cannot show 0


def draw(axes: Axes, runs: pd.DataFrame, measure: str) -> None:
    for method, own in runs.groupby("method", sort=False):
        curves = [pd.DataFrame(curve).groupby("evaluations")[measure].last() for curve in own.curve]
        # A run that has stopped keeps its last estimate.
        values = pd.concat(curves, axis=1).astype(float).sort_index().ffill().dropna(how="any")
        low, median, high = np.maximum(values.quantile([0.1, 0.5, 0.9], axis=1), FLOOR).to_numpy()
        style = method_style(method)
        axes.plot(values.index, median, drawstyle="steps-post", marker=".", markevery=[-1], **style)
        axes.fill_between(
            values.index, low, high, step="post", color=style["color"], alpha=0.15, lw=0
        )
    axes.set(yscale="log", xlabel="simulator calls")
    budgets = runs.groupby("method").evaluations.max()
    if budgets.max() > 6 * budgets.min():
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_xlim(left=budgets.min() / 8)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


job = start_job(globals())
everything = read_runs(job.input.scores)
experiments = everything.groupby(everything.apply(title, axis=1), sort=False)
many = len(experiments) > 3
size = (3.1, 2.5) if many else (3.6, 3.0) if len(experiments) > 1 else (5.0, 3.2)
with figure(job.output, len(experiments), size) as (_, all_axes):
    for axes, (name, runs) in zip(all_axes, experiments, strict=True):
        measure, label = (
            ("relative_regret", "relative regret") if many else ("regret", "true regret")
        )
        if runs.regret.isna().all():
            measure, label = "regret_bound", "95% bound on regret"
        draw(axes, runs, measure)
        axes.set(ylabel=label, title=fill(str(name), 32))
