"""The costs of SUR's estimate on the annulus, seed by seed."""

from nashbo.experiments import figure, read_runs, start_job

job = start_job(globals())
runs = read_runs(job.input.scores)
with figure(job.output, 2, size=(3.8, 2.8)) as (_, all_axes):
    for player, axes in enumerate(all_axes):
        for run in runs[runs.method == "sur"].itertuples():
            calls = [step["evaluations"] for step in run.curve]
            costs = [step["costs"][player] for step in run.curve]
            axes.plot(calls, costs, drawstyle="steps-post", lw=1.1, label=f"seed {run.seed}")
        axes.set(xlabel="simulator calls", ylabel=f"$J_{player + 1}$")
        axes.set_title(f"The {('first', 'second')[player]} player's cost")
        axes.set_ylim(bottom=0)
