"""One step of Bayesian optimization in one variable, by expected improvement."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm

from nashbo.experiments import figure, predict, start_job


def toy(x: NDArray) -> NDArray:
    """Forrester's function, least near 0.76."""
    return (6 * x - 2) ** 2 * np.sin(12 * x - 4)


job = start_job(globals())
x, observed = np.linspace(0, 1, 401), np.array([0.0, 0.35, 0.52, 0.65, 1.0])
with figure(job.output, 1, size=(7.2, 4.0)) as (drawing, _):
    drawing.clear()
    axes = drawing.subplots(2, 2, sharex=True, sharey="row", height_ratios=[3, 1])
    for above, below in axes.T:
        mean, sd = predict(observed[:, None], toy(observed), x[:, None], "paper")
        sd += 1e-12
        z = (toy(observed).min() - mean) / sd
        improvement = sd * (z * norm.cdf(z) + norm.pdf(z))

        above.plot(x, toy(x), "k:", label="true function")
        above.plot(x, mean, label="posterior mean")
        above.fill_between(
            x, mean - 1.96 * sd, mean + 1.96 * sd, alpha=0.2, lw=0, label="95% interval"
        )
        above.plot(observed, toy(observed), "ko", label="observations")
        above.set_title(f"{len(observed)} observations")
        below.fill_between(x, improvement, color="C2", alpha=0.6, lw=0)
        below.set_xlabel("$x$")
        observed = np.append(observed, x[improvement.argmax()])
        for panel in (above, below):
            panel.axvline(observed[-1], color="C1", linestyle="--", lw=1, label="next call")
    axes[0, 0].set_ylabel("cost")
    axes[1, 0].set_ylabel("expected\nimprovement")
