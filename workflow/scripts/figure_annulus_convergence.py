"""The costs of SUR's estimate on the annulus, seed by seed."""

from common.figures import write_figure
from common.job import start_job
from common.scores import read_runs
from nashbo.report.style import house_style, legend_below, panels

job = start_job(globals())
runs = read_runs(job.input.scores)
with house_style():
    figure, all_axes = panels(2, size=(3.8, 2.8))
    for player, axes in enumerate(all_axes):
        for run in runs[runs.method == "sur"].itertuples():
            calls = [step["evaluations"] for step in run.curve]
            costs = [step["costs"][player] for step in run.curve]
            axes.plot(calls, costs, drawstyle="steps-post", lw=1.1, label=f"seed {run.seed}")
        axes.set(xlabel="simulator calls", ylabel=f"$J_{player + 1}$")
        axes.set_ylim(bottom=0)
    legend_below(figure)
    write_figure(figure, job.output)
