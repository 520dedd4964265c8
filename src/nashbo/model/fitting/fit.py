"""Fitting one cost: its scale, and then the terms of its model."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.model.fitting.selection import Fit, Selection
from nashbo.model.fitting.spec import ModelSpec
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.noise import KnownNoise
from nashbo.model.gp.prior import Prior
from nashbo.model.gp.scaling import Scaling
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.trend import Trend

_MOST_POINTS = 400  # that a fit reads
_FIRST_POINTS = 60  # with fewer than twice as many, a fit needs no other to start from


def thinned_rows(points: Array, most: int) -> Array:
    """Return whether each of n points is among at most `most` that stand for them all.

    Half are the latest points, whose clusters show the fine scale. Each further point is the
    farthest from the points chosen so far.
    """
    if len(points) <= most:
        return np.ones(len(points), bool)
    is_chosen = np.arange(len(points)) >= len(points) - most // 2
    gaps = cdist(points, points[is_chosen]).min(axis=1)
    for _ in range(most - most // 2):
        farthest = np.where(is_chosen, -1, gaps).argmax()
        is_chosen[farthest] = True
        gaps = np.minimum(gaps, cdist(points, points[[farthest]])[:, 0])
    return is_chosen


def thinned(data: Dataset, most: int = _MOST_POINTS) -> Dataset:
    """Return at most `most` rows of the data, in their order."""
    return data if len(data) <= most else data[thinned_rows(data.points, most)]


def fit(data: Dataset, spec: ModelSpec, before: Fit | None = None, keep_spec: bool = False) -> Fit:
    """Return the fit of one output's pooled data, which are in the user's units.

    The search starts from the fit `before`, if there is one. With `keep_spec`, that fit's terms and
    warp are kept if possible, and only its hyperparameters change.
    """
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
            return _constant_fit(data, centre)

    data = thinned(data)
    if before is None and spec.own_coordinates is not None and len(data) > 2 * _FIRST_POINTS:
        # With many points, an ascent from the priors ends on a poor peak.
        before = fit(thinned(data, len(data) // 2), spec)
    spec = replace(spec, scaling=Scaling(centre, scale), noise_sd=noise_sd)
    if spec.kriging:
        from nashbo.model.fitting.kriging import kriging_prior  # GPy takes seconds to import

        return Fit(data, spec, 0.0, {}, kriging_prior(data, spec.scaling, noise_sd))
    selection = Selection(data, before)
    if keep_spec and before and before.logs:
        # A rough fit's noise is its own choice, and the noise that was declared is none.
        declared_sd = 0.0 if before.spec.is_rough else before.spec.noise_sd
        if declared_sd == noise_sd:
            old = before.spec.scaling
            scaling = (
                Scaling.warped(data.values, old.anchor, old.knee) if old.knee else spec.scaling
            )
            return selection.again(replace(before.spec, scaling=scaling, kinks=before.surfaces))
    return selection.best(spec, before.surfaces if before else ())


def _constant_fit(data: Dataset, value: float) -> Fit:
    """Return a fit that is certain of a constant, until a value that differs forces a new fit."""
    d = data.points.shape[1]
    kernel = Matern(1e-14, np.ones(d), np.ones(d), 2.5) + Trend()
    scaling = Scaling(value, max(1e-9 * abs(value), 1e-100))
    prior = Prior(scaling, kernel, (KnownNoise(0.0, scaling),))
    return Fit(data, ModelSpec(scaling=scaling), score=np.inf, logs={}, prior=prior)
