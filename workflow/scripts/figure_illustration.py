"""One step of Bayesian optimization in one variable, by expected improvement."""

import numpy as np
from scipy.stats import norm

from common.figures import write_figure
from common.job import start_job
from nashbo.arrays import Array
from nashbo.report.style import COLOURS, house_style, legend_below, panels
from nashbo.surrogate.fitting import fit
from nashbo.surrogate.samples import Samples


def toy(x: Array) -> Array:
    """Forrester's function, least near 0.76."""
    return (6 * x - 2) ** 2 * np.sin(12 * x - 4)


job = start_job(globals())
x, observed = np.linspace(0, 1, 401), np.array([0.0, 0.35, 0.52, 0.65, 1.0])
with house_style():
    figure, _ = panels(1, size=(7.2, 4.0))
    figure.clear()
    axes = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=[3, 1])
    for above, below in axes.T:
        samples = Samples.pooled(observed[:, None], toy(observed))
        prior = fit(samples, 0.0)
        posterior = prior.posterior(samples)
        mean = prior.centre + prior.scale * posterior.mean(x[:, None])
        sd = prior.scale * np.sqrt(posterior.variance(x[:, None])) + 1e-12
        z = (toy(observed).min() - mean) / sd
        improvement = sd * (z * norm.cdf(z) + norm.pdf(z))

        above.plot(x, toy(x), "k:", label="true function")
        above.plot(x, mean, label="posterior mean")
        above.fill_between(
            x, mean - 1.96 * sd, mean + 1.96 * sd, alpha=0.2, lw=0, label="95% interval"
        )
        above.plot(observed, toy(observed), "ko", label="observations")
        above.set_title(f"{len(observed)} observations")
        below.fill_between(x, improvement, color=COLOURS[2], alpha=0.6, lw=0)
        below.set_xlabel("$x$")
        observed = np.append(observed, x[improvement.argmax()])
        for panel in (above, below):
            panel.axvline(observed[-1], color=COLOURS[1], linestyle="--", lw=1, label="next call")
    axes[0, 0].set_ylabel("cost")
    axes[1, 0].set_ylabel("expected\nimprovement")
    legend_below(figure)
    write_figure(figure, job.output)
