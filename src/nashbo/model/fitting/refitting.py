"""When to fit hyperparameters again. The answer depends on the data alone, so resuming is exact."""

import hashlib
import itertools
import math
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.threads import MANY_POINTS
from nashbo.model.fitting.cache import FitCache
from nashbo.model.fitting.fit import fit, thinned
from nashbo.model.fitting.selection import Fit
from nashbo.model.fitting.spec import ModelSpec
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.growing_gram import GrowingGram
from nashbo.model.gp.posterior import Posterior
from nashbo.model.gp.prior import Prior
from nashbo.model.regions import outliers

_GROWTH = 1.05  # a twentieth more data hardly moves a fit
_JUMP_PENALTY = 3.5  # for each cost left out: it was chosen, and its log lies in a span of ten
_KEPT_SPECS = 2
_COORDINATES_A_FIT = 8  # off a grid, each so many put off the choice of terms by a fit
_MANY_COORDINATES = 16  # off a grid, from which a surprise does not bring that choice forward
_REMEMBERED = 16  # fits: more than the checks of the latest calls go back to
_SURPRISE = 5.0  # standard deviations, which a right fit all but never misses by


def schedule(calls: int, first: int, least: int = 1) -> list[int]:
    """How many calls each scheduled fit reads. Fits come each time the data grow by 5%, and by
    at least so many calls."""
    stages = [min(calls, max(first, 1))]
    while (following := max(math.ceil(stages[-1] * _GROWTH), stages[-1] + least)) <= calls:
        stages.append(following)
    return stages


class Refit(NamedTuple):
    """A fitted prior, and its posterior given the pooled rows of `data`.

    `sides` is +1 or -1 for each value that was left out as a jump up or down, and else 0.
    """

    prior: Prior
    posterior: Posterior
    data: Dataset
    sides: Array


class Refitter:
    """Keeps one output's fits for as long as the schedule lets them stand.

    Off a grid, each scheduled fit starts from the one before, so that a kink once found is kept.
    With many coordinates, only every second or third of them chooses the terms.
    On a grid, every third starts afresh and chooses the terms, and the next two keep them.
    The paper's model always starts afresh.
    """

    def __init__(self, cache: FitCache | None = None) -> None:
        self._cache, self._fits = cache or FitCache(None), dict[str, tuple[Fit, bool]]()
        self._grams: dict[int, GrowingGram] = {}  # of the standing fit, and those that it replaced

    def __call__(self, data: Dataset, spec: ModelSpec, first: int) -> Refit:
        """Return the fit that stands for these data, with its posterior.

        `data` has a row for each value, of which the first scheduled fit reads `first`.
        """
        key, read = self._scheduled(data, spec, first)
        scheduled_key, scheduled = key, self._fits[key][0]
        for attempt in itertools.count():
            current, has_jumps = self._fits[key]
            sides = _sides(data, spec, has_jumps)
            known = len(data[np.flatnonzero(sides[:read] == 0)].pooled())
            smooth = data[sides == 0].pooled()
            posterior = self._posterior(current.prior, smooth, known, attempt)
            # A point that the standing fit could not have produced brings the next fit forward.
            refuting = known + np.flatnonzero(np.abs(posterior.innovations[known:]) > _SURPRISE)
            if not len(refuting):
                break
            same = np.flatnonzero((data.points == posterior.points[refuting[0]]).all(axis=1))
            read = int(same[-1]) + 1 if attempt < 2 else len(data)
            key = _digest(scheduled_key, data[:read])
            keep_spec = (
                spec.own_coordinates is not None and data.points.shape[1] >= _MANY_COORDINATES
            )
            self._fitted(key, data[:read], spec, scheduled, keep_spec)
        return Refit(current.prior, posterior, smooth, sides)

    def _scheduled(self, data: Dataset, spec: ModelSpec, first: int) -> tuple[str, int]:
        """Make the latest fit of the schedule, and return its key and how many rows it read."""
        keeps_spec = spec.own_coordinates is None and not spec.kriging
        stages = schedule(len(data), first, 1 + keeps_spec)
        chain = 1 + _KEPT_SPECS * keeps_spec if spec.own_coordinates is None else len(stages)
        stages = stages[(len(stages) - 1) // chain * chain :]
        keys = [spec.key]
        for start, stop in itertools.pairwise([0, *stages]):
            keys.append(_digest(keys[-1], data[start:stop]))
        steps, latest, scheduled = [*zip(keys[1:], stages, strict=True)], len(stages) - 1, None
        while latest and not self._has(steps[latest][0], data[: stages[latest]], spec):
            latest -= 1
        for k, (key, read) in enumerate(steps[latest:], latest):
            keep_spec = keeps_spec or k % _selection_period(data, spec) > 0
            scheduled = self._fitted(key, data[:read], spec, scheduled, keep_spec)
        return steps[-1]

    def _has(self, key: str, data: Dataset, spec: ModelSpec) -> bool:
        """Whether this fit has been made, in this run or in one before."""
        if key not in self._fits and key in self._cache:

            def read(has_jumps: bool) -> Dataset:
                return thinned(data[_sides(data, spec, has_jumps) == 0].pooled())

            if found := self._cache.load(key, spec, read):
                self._fits[key] = found
        return key in self._fits

    def _fitted(
        self, key: str, data: Dataset, spec: ModelSpec, before: Fit | None, keep_spec: bool = False
    ) -> Fit:
        if not self._has(key, data, spec):
            self._fits[key] = _fit(data, spec, before, keep_spec)
            if len(data) >= MANY_POINTS and spec.own_coordinates is not None:
                self._cache.save(key, *self._fits[key])
        self._fits[key] = self._fits.pop(key)  # the one that has lain unused the longest is first
        if len(self._fits) > _REMEMBERED:
            del self._fits[next(iter(self._fits))]
        return self._fits[key][0]

    def _posterior(self, prior: Prior, data: Dataset, known: int, attempt: int) -> Posterior:
        if known < MANY_POINTS:
            return prior.posterior(data)
        gram = self._grams.get(attempt)
        if not (gram and gram.leads_to(prior.kernel, data.points, known)):
            self._grams = {k: earlier for k, earlier in self._grams.items() if k < attempt}
            self._grams[attempt] = gram = GrowingGram(prior.kernel, data.points[:known])
        return prior.posterior(data, gram(data.points))


def _sides(data: Dataset, spec: ModelSpec, has_jumps: bool = True) -> Array:
    return (
        outliers(data.points, data.values, spec.own_coordinates)
        if has_jumps
        else np.zeros(len(data), int)
    )


def _selection_period(data: Dataset, spec: ModelSpec) -> int:
    """Of so many scheduled fits, one chooses the terms."""
    coordinates = 0 if spec.own_coordinates is None else data.points.shape[1]
    return min(1 + coordinates // _COORDINATES_A_FIT, 1 + _KEPT_SPECS)


def _digest(before: str, data: Dataset) -> str:
    parts = (part.tobytes() for part in vars(data).values() if part is not None)
    return hashlib.sha1(b"".join([before.encode(), *parts])).hexdigest()


def _fit(
    data: Dataset, spec: ModelSpec, before: Fit | None, keep_spec: bool = False
) -> tuple[Fit, bool]:
    """The fit, and whether it takes the values that a wide gap cuts off for a jump. It does unless
    a warp explains them better, as a steep region."""
    if spec.kriging:
        return fit(data.pooled(), spec), False
    is_cut_off = _sides(data, spec) != 0
    smooth = fit(data[~is_cut_off].pooled(), spec, before, keep_spec and not is_cut_off.any())
    if not spec.may_warp or not is_cut_off.any():
        return smooth, not spec.may_warp
    heights = np.abs(data.values[is_cut_off] - np.median(data.values))
    whole = fit(data.pooled(), spec, before)
    as_jump = smooth.score - (np.log(heights) + _JUMP_PENALTY).sum()
    return (whole, False) if whole.is_warped and whole.score > as_jump else (smooth, True)
