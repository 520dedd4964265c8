"""The inner flux and temperature that each run recovers."""

import numpy as np

from common.figures import write_figure
from common.job import start_job
from common.scores import read_runs, read_scores
from nashbo.report.style import house_style, legend_below, panels
from simulators import annulus

job = start_job(globals())
runs, angles = read_runs(job.input.scores), annulus.annulus().angles
splines = read_scores(job.input.scores)[0]["experiment"]["truth"]["parameters"]["splines"]
exact = {
    r"flux $\eta$": annulus.exact_flux(annulus.INNER, angles),
    r"temperature $\zeta$": annulus.exact_temperature(annulus.INNER, angles),
}
with house_style():
    figure, all_axes = panels(2, size=(3.8, 2.8))
    for k, (axes, name) in enumerate(zip(all_axes, exact, strict=True)):
        for run in runs.itertuples():
            recovered = annulus.boundary_data(np.array(run.x), splines)[k]
            axes.plot(angles, recovered, lw=1, label=f"seed {run.seed}")
        axes.plot(angles, exact[name], "k--", lw=1.6, label="exact")
        axes.set(xlabel="angle on the inner circle", ylabel=name)
        axes.set_xticks([0, np.pi, 2 * np.pi], ["0", r"$\pi$", r"$2\pi$"])
    legend_below(figure)
    write_figure(figure, job.output)
