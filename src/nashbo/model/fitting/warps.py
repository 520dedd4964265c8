"""Whether a cost is better modelled on a warped scale, and on which."""

import numpy as np

from nashbo.base.arrays import apart
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.scaling import Scaling
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.trend import Trend

_SEPARATE = 0.1  # of the box: a cluster tells of the cost's fine scale, not of its steep parts
_TIE = 0.01  # of the least that a move of the player's adds to the lowest cost
_LINEAR_REACH = 3.0  # times the largest error: a warp bends that by under 2%


def _tie_width(data: Dataset, own_coordinates: range | None) -> float:
    """Return the height above the lowest cost under which a call only repeats that cost.

    If rivals' moves leave a cost unchanged, their tests tie with the estimate up to rounding. The
    likelihood then grows without limit as the knee shrinks.
    """
    if not own_coordinates:
        return 0.0
    actions = data.points[:, own_coordinates]
    is_moved = np.abs(actions - actions[data.values.argmin()]).max(axis=1) > _SEPARATE
    return _TIE * (data.values[is_moved].min() - data.values.min()) if is_moved.any() else 0.0


def likeliest_warp(
    data: Dataset, own_coordinates: range | None, is_noisy: bool, penalty: float
) -> Scaling | None:
    """Return the warp under which a typical kernel finds the costs likeliest, or None if its log
    likelihood does not beat that of no warp by more than `penalty`.

    With the variance profiled out, the log likelihood is -n/2 log(zᵀ K⁻¹ z) - Σ log dy/dz.
    """
    separated = data[np.array(apart(data.points, _SEPARATE, 100))]
    costs = separated.values
    n, d = separated.points.shape
    lowest, median = float(data.values.min()), float(np.median(data.values))
    heights = np.unique(costs - lowest)[1:]
    heights = heights[heights > _tie_width(data, own_coordinates)]
    if len(heights) < 4:
        return None
    # A knee far below the second lowest cost would only fit that one call.
    knees = np.geomspace(heights[0] / 2, heights[-1] / 3, 8)
    anchors = [median] if is_noisy else [lowest, median]
    scalings = [Scaling(float(costs.mean()), float(costs.std()))]
    scalings += [Scaling.warped(data.values, anchor, knee) for anchor in anchors for knee in knees]
    values = np.array([scaling.forward(costs) for scaling in scalings])
    jacobians = np.array([np.log(s.slope(z)).sum() for s, z in zip(scalings, values, strict=True)])

    trend = Trend(linear=5 / d, square=15 / d, cross=30 / d**2)
    kernel = Matern(2.0, np.full(d, 0.4 * np.sqrt(d / 2)), np.ones(d)) + trend
    typical = Posterior(kernel, separated.points, values[0], np.full(n, 1e-2 if is_noisy else 1e-6))
    scores = -n / 2 * np.log((typical.whitened(values) ** 2).sum(axis=1)) - jacobians
    return scalings[scores.argmax()] if scores.max() > scores[0] + penalty else None


def least_knee(data: Dataset, warp: Scaling, posterior: Posterior) -> float:
    """Return the knee that keeps the noise of the cheaper half of the calls in the linear part.

    The answer is for expected costs, and the mean of a warped noise is not the warp of its mean.
    """
    predicted = warp.inverse(posterior.mean(data.points))
    errors = np.abs(data.values - predicted) + np.sqrt(data.scatter)
    return _LINEAR_REACH * float(errors[predicted <= np.median(predicted)].max())
