"""Fitting one cost: its scale, and then the terms of its model."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.model.fitting.selection import WARP_PENALTY, WITHIN_REACH, Fit, Selection, best_of
from nashbo.model.fitting.spec import ModelSpec
from nashbo.model.fitting.warps import least_knee, likeliest_warp
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.noise import KnownNoise
from nashbo.model.gp.prior import Prior
from nashbo.model.gp.scaling import Scaling
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.trend import Trend

_MOST_POINTS = 400  # that a fit reads
_FIRST_POINTS = 60  # with fewer than twice as many, a fit needs no other to start from


def thinned(data: Dataset, most: int = _MOST_POINTS) -> Dataset:
    """Of too many rows, the latest, whose clusters show the fine scale, and then each time the one
    farthest from those that are kept."""
    if len(data) <= most:
        return data
    is_kept = np.arange(len(data)) >= len(data) - most // 2
    gaps = cdist(data.points, data.points[is_kept]).min(axis=1)
    for _ in range(most - most // 2):
        is_kept[row := np.where(is_kept, -1, gaps).argmax()] = True
        gaps = np.minimum(gaps, cdist(data.points, data.points[[row]])[:, 0])
    return data[is_kept]


def fit(data: Dataset, spec: ModelSpec, before: Fit | None = None, keep_spec: bool = False) -> Fit:
    """Fit one output. With `keep_spec`, only the hyperparameters of the fit before change."""
    noise_sd = spec.noise_sd
    centre = float(data.values.mean())
    spread = np.hypot(data.values.std(), np.sqrt(data.scatter.sum() / data.counts.sum()))
    scale = float(max(spread, noise_sd or 0))
    n, d = data.points.shape
    if scale <= 1e-14 * abs(centre):
        scale = abs(centre) or 1.0  # equal values show no scale, so this is a guess
        if noise_sd is None and data.counts.sum() < 30:  # a rare event may be yet to come
            noise_sd = scale / 3
        if noise_sd == 0 and n >= 2 * d + 4:
            # A constant: certain, until a value that differs forces a new fit.
            flat = Matern(1e-14, np.ones(d), np.ones(d), 2.5) + Trend()
            scaling = Scaling(centre, max(1e-9 * abs(centre), 1e-100))
            prior = Prior(scaling, flat, (KnownNoise(0.0, scaling),))
            return Fit(data, ModelSpec(scaling=scaling), np.inf, {}, prior)

    data = thinned(data)
    if before is None and spec.own_coordinates is not None and len(data) > 2 * _FIRST_POINTS:
        # With many points, an ascent from the priors ends on a poor peak.
        before = fit(thinned(data, len(data) // 2), spec)
    spec = replace(spec, scaling=Scaling(centre, scale), noise_sd=noise_sd)
    if spec.kriging:
        from nashbo.model.fitting.kriging import kriging_prior  # GPy takes seconds to import

        return Fit(data, spec, 0.0, {}, kriging_prior(data, spec.scaling, noise_sd))
    selection = Selection(data, before)
    # A rough fit's noise is its own choice, and the one that was declared is none.
    declared = before and (0.0 if before.spec.is_rough else before.spec.noise_sd)
    if keep_spec and before and before.logs and declared == noise_sd:
        old = before.spec.scaling
        scaling = Scaling.warped(data.values, old.anchor, old.knee) if old.knee else spec.scaling
        return selection.again(replace(before.spec, scaling=scaling, kinks=before.surfaces))
    fits = [selection.smooth(spec, {})]
    may_warp = spec.may_warp and not fits[0].is_polynomial
    if may_warp and (
        warp := likeliest_warp(data, spec.own_coordinates, noise_sd != 0, WARP_PENALTY)
    ):
        fits.append(selection.smooth(replace(spec, scaling=warp), {}))
        knee = 0 if noise_sd == 0 else least_knee(data, warp, fits[1].posterior)
        if knee > (warp.knee or 0):
            warp = Scaling.warped(data.values, warp.anchor, knee)
            fits[1] = selection.smooth(replace(spec, scaling=warp), {})
        fits[1] = selection.straightened(fits[1])
    surfaces, reach = before.surfaces if before else (), best_of(*fits).score - WITHIN_REACH
    return best_of(*(selection.finished(fit, surfaces) for fit in fits if fit.score > reach))
