"""Fitting one cost: its scale, and then the form of its model."""

from dataclasses import dataclass, replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate.kernel import Kernel
from nashbo.surrogate.likelihood import CONSTANT_VARIANCE, Form
from nashbo.surrogate.noise import KnownNoise
from nashbo.surrogate.prior import Prior
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.scaling import Scaling
from nashbo.surrogate.selection import WARP_PENALTY, WITHIN_REACH, Fit, Selection, best_of
from nashbo.surrogate.trend import Trend
from nashbo.surrogate.warps import least_knee, likeliest_warp

_MOST_POINTS = 400  # beyond this, a fit reads an evenly thinned sample


@dataclass(frozen=True)
class Freedom:
    """What a fit may add to the plain model."""

    warp: bool = False  # not where costs are averaged or compared between players
    own: slice | None = None  # the player's coordinates, which allow all that a grid cannot hold
    ties: Array | None = None
    floor: bool = False  # not in a finite game, whose exact costs may be any table
    even_noise: bool = False
    kriging: bool = False  # the paper's model instead, with nothing added


def fit(
    samples: Samples,
    noise_sd: float | None,
    freedom: Freedom,
    before: Fit | None = None,
    keep_form: bool = False,
) -> Fit:
    """Fit one cost. `noise_sd` is that of one call, in cost units, or None to estimate it.

    With `keep_form`, only the hyperparameters of the fit before are fitted again.
    """
    centre = float(samples.means.mean())
    spread = np.hypot(samples.means.std(), np.sqrt(samples.scatter.sum() / samples.counts.sum()))
    scale = float(max(spread, noise_sd or 0))
    n, d = samples.points.shape
    if scale <= 1e-14 * abs(centre):
        scale = abs(centre) or 1.0  # equal values show no scale, so this is a guess
        if noise_sd is None and samples.counts.sum() < 30:  # a rare event may be yet to come
            noise_sd = scale / 3
        if noise_sd == 0 and n >= 2 * d + 4:
            # A constant: certain, until a value that differs forces a new fit.
            flat = Kernel(1e-14, np.ones(d), np.ones(d), 2.5, Trend(CONSTANT_VARIANCE))
            scaling = Scaling(centre, max(1e-9 * abs(centre), 1e-100))
            prior = Prior(scaling, flat, KnownNoise(0.0, scaling))
            return Fit(samples, Form(scaling, 0.0), np.inf, {}, prior)

    if n > _MOST_POINTS:
        samples = samples.only(np.linspace(0, n - 1, _MOST_POINTS).astype(int))
    form = Form(Scaling(centre, scale), noise_sd, freedom.even_noise, freedom.own, freedom.ties)
    if freedom.kriging:
        from nashbo.surrogate.kriging import kriging_prior  # GPy takes seconds to import

        return Fit(samples, form, 0.0, {}, kriging_prior(samples, form.scaling, noise_sd))
    selection = Selection(samples, freedom.floor and noise_sd == 0, before)
    if keep_form and before and before.logs and before.form.noise_sd == noise_sd:
        old = before.form.scaling
        scaling = Scaling.warped(samples.means, old.anchor, old.knee) if old.knee else form.scaling
        return selection.again(replace(before.form, scaling=scaling))
    fits = [selection.smooth(form, {})]
    may_warp = freedom.warp and not fits[0].is_polynomial
    if may_warp and (warp := likeliest_warp(samples, noise_sd != 0, WARP_PENALTY)):
        fits.append(selection.smooth(replace(form, scaling=warp), {}))
        knee = 0 if noise_sd == 0 else least_knee(samples, warp, fits[1].posterior)
        if knee > (warp.knee or 0):
            warp = Scaling.warped(samples.means, warp.anchor, knee)
            fits[1] = selection.smooth(replace(form, scaling=warp), {})
        fits[1] = selection.straightened(fits[1])
    surfaces, reach = before.surfaces if before else (), best_of(*fits).score - WITHIN_REACH
    # Without its kinks, the scale that won last time may seem hopeless.
    had_kinks = before.is_warped if before and surfaces else None
    hopeful = [fit for fit in fits if fit.score > reach or fit.is_warped == had_kinks]
    return best_of(*(selection.finished(fit, surfaces) for fit in hopeful))
