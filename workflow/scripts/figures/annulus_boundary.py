"""The inner flux and temperature that each run recovers."""

import json
from pathlib import Path

import numpy as np

from nashbo.experiments import figure, read_runs, start_job
from simulators import annulus

job = start_job(globals())
runs, angles = read_runs(job.input.scores), annulus.annulus().angles
settings = json.loads(Path(job.input.scores[0]).read_text())["experiment"]
splines = settings["truth"]["parameters"]["splines"]
exact = {
    r"flux $\eta$": annulus.exact_flux(annulus.INNER, angles),
    r"temperature $\zeta$": annulus.exact_temperature(annulus.INNER, angles),
}
with figure(job.output, 2, size=(3.8, 2.8)) as (_, all_axes):
    for k, (axes, name) in enumerate(zip(all_axes, exact, strict=True)):
        for run in runs.itertuples():
            recovered = annulus.boundary_data(np.array(run.x), splines)[k]
            axes.plot(angles, recovered, lw=1, label=f"seed {run.seed}")
        axes.plot(angles, exact[name], "k--", lw=1.6, label="exact")
        axes.set(xlabel="angle on the inner circle", ylabel=name)
        axes.set_xticks([0, np.pi, 2 * np.pi], ["0", r"$\pi$", r"$2\pi$"])
