"""The temperature in the annulus at an estimate, and the exact one."""

import numpy as np
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from nashbo.experiments import figure, read_runs, start_job
from simulators import annulus

job = start_job(globals())
run = read_runs(job.input.scores).iloc[0]
model = annulus.annulus()
x, y = model.mesh.p
mesh = Triangulation(x, y, model.mesh.t.T)
eta = annulus.boundary_data(np.array(run.x))[0]
fields = {"At the estimate": model.first_field(eta)[:, 0], "Exact": np.exp(x) * np.cos(y)}
levels = np.linspace(np.min(list(fields.values())), np.max(list(fields.values())), 19)
with figure(job.output, 2, size=(3.6, 3.0)) as (drawing, all_axes):
    for axes, (title, field) in zip(all_axes, fields.items(), strict=True):
        filled = axes.tricontourf(mesh, field, levels, cmap="viridis")
        axes.tricontour(mesh, field, levels, colors="white", linewidths=0.3)
        axes.text(0, 0.36, r"$\Gamma_i$", ha="center")
        axes.text(0.75, 0.78, r"$\Gamma_c$")
        axes.set(title=title, aspect="equal", xlabel="$x$", ylabel="$y$")
    drawing.colorbar(filled, ax=all_axes, label="temperature", ticks=MaxNLocator(6), shrink=0.8)
