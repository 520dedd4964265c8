"""When to fit hyperparameters again. The answer depends on the data alone, so resuming is exact."""

import itertools
import math

import numpy as np

from nashbo.base.arrays import Array
from nashbo.gp.dataset import Dataset
from nashbo.gp.posterior import Posterior
from nashbo.gp.prior import Prior
from nashbo.surrogate.fitting import fit
from nashbo.surrogate.regions import outliers
from nashbo.surrogate.selection import Fit
from nashbo.surrogate.spec import ModelSpec

_GROWTH = 1.05  # a twentieth more data hardly moves a fit
_JUMP_PENALTY = 3.5  # for each cost left out: it was chosen, and its log lies in a span of ten
_KEPT_SPECS = 2
_SURPRISE = 5.0  # standard deviations, which a right fit all but never misses by


def schedule(calls: int, first: int, least: int = 1) -> list[int]:
    """How many calls each scheduled fit reads. Fits come each time the data grow by 5%, and by
    at least so many calls."""
    stages = [min(calls, max(first, 1))]
    while (following := max(math.ceil(stages[-1] * _GROWTH), stages[-1] + least)) <= calls:
        stages.append(following)
    return stages


class Refitter:
    """Keeps one output's fits for as long as the schedule lets them stand.

    Off a grid, each scheduled fit starts from the one before, so that a kink once found is kept.
    On a grid, every third starts afresh and chooses the terms, and the next two keep them.
    The paper's model always starts afresh.
    """

    def __init__(self) -> None:
        self._fits: dict[object, tuple[Fit, bool]] = {}

    def __call__(
        self, data: Dataset, spec: ModelSpec, first: int
    ) -> tuple[Prior, Posterior, Array]:
        """The fit, its posterior, and the side of each row that it leaves out as a jump.

        `data` has a row for each value, of which the first scheduled fit reads `first`.
        """
        count, earlier, self._fits = len(data), self._fits, {}
        keeps_spec = spec.own is None and not spec.kriging
        stages, key, scheduled = schedule(count, first, 1 + keeps_spec), hash(spec.noise_sd), None
        chain = 1 + _KEPT_SPECS * keeps_spec if spec.own is None else len(stages)
        for read in stages[(len(stages) - 1) // chain * chain :]:
            key = hash((key, data[:read].key()))
            self._fits[key] = earlier.get(key) or _fit(data[:read], spec, scheduled, keeps_spec)
            scheduled = self._fits[key][0]
        current, has_jumps = self._fits[key]
        for attempt in itertools.count():
            sides = outliers(data.points, data.values) if has_jumps else np.zeros(count, int)
            posterior = current.prior.posterior(data[sides == 0].pooled())
            # A point that the standing fit could not have produced brings the next fit forward.
            known = len(data[np.flatnonzero(sides[:read] == 0)].pooled())
            refuting = known + np.flatnonzero(np.abs(posterior.innovations[known:]) > _SURPRISE)
            if not len(refuting):
                break
            same = np.flatnonzero((data.points == posterior.points[refuting[0]]).all(axis=1))
            read = int(same[-1]) + 1 if attempt < 2 else count
            forward = key, data[:read].key()
            self._fits[forward] = earlier.get(forward) or _fit(data[:read], spec, scheduled)
            current, has_jumps = self._fits[forward]
        return current.prior, posterior, sides


def _fit(
    data: Dataset, spec: ModelSpec, before: Fit | None, keep_spec: bool = False
) -> tuple[Fit, bool]:
    """The fit, and whether it takes the values that a wide gap cuts off for a jump. It does unless
    a warp explains them better, as a steep region."""
    if spec.kriging:
        return fit(data.pooled(), spec), False
    is_cut_off = outliers(data.points, data.values) != 0
    smooth = fit(data[~is_cut_off].pooled(), spec, before, keep_spec and not is_cut_off.any())
    if not spec.may_warp or not is_cut_off.any():
        return smooth, not spec.may_warp
    heights = np.abs(data.values[is_cut_off] - np.median(data.values))
    whole = fit(data.pooled(), spec, before)
    as_jump = smooth.score - (np.log(heights) + _JUMP_PENALTY).sum()
    return (whole, False) if whole.is_warped and whole.score > as_jump else (smooth, True)
