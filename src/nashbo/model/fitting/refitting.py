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
_LONGEST_PERIOD = 3  # scheduled fits, from one choice of terms to the next
_COORDINATES_A_FIT = 8  # off a grid, each so many coordinates put off that choice by one fit
_MANY_COORDINATES = 16  # off a grid, from which a surprise does not bring that choice forward
_REMEMBERED = 16  # fits: more than the checks of the latest calls go back to
_SURPRISE = 5.0  # standard deviations, which a right fit all but never misses by


def _schedule(rows: int, first: int, least_step: int) -> list[int]:
    """Return how many rows each scheduled fit reads, from `first` up to at most `rows`.

    A fit is due each time that the data have grown by 5%, and by at least `least_step` rows.
    """
    stages = [min(rows, max(first, 1))]
    while (following := max(math.ceil(stages[-1] * _GROWTH), stages[-1] + least_step)) <= rows:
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
    """The fits of one output, each of which stands until the schedule or a surprise replaces it.

    Off a grid, each scheduled fit starts from the one before, so that a kink once found is kept.
    With many coordinates, only every second or third of them chooses the terms.
    On a grid, every third starts afresh and chooses the terms, and the next two keep them.
    The paper's model always starts afresh.
    """

    def __init__(self, cache: FitCache | None = None) -> None:
        self._cache = cache or FitCache(None)
        self._fits: dict[str, tuple[Fit, bool]] = {}  # by key: a fit, and whether it has jumps
        self._grams: dict[int, GrowingGram] = {}  # of the standing fit, and those that it replaced

    def __call__(self, data: Dataset, spec: ModelSpec, first: int) -> Refit:
        """Return the fit that stands for these data, with its posterior.

        `data` has a row for each value, of which the first scheduled fit reads `first`. If the
        latest scheduled fit could not have produced a later row, a new fit reads up to that row.
        The third such fit reads every row.
        """
        scheduled_key, rows_read = self._scheduled(data, spec, first)
        scheduled = self._fits[scheduled_key][0]
        keep_spec = spec.own_coordinates is not None and data.points.shape[1] >= _MANY_COORDINATES
        key = scheduled_key
        for attempt in itertools.count():
            current, has_jumps = self._fits[key]
            sides = _jump_sides(data, spec, has_jumps)
            smooth = data[sides == 0].pooled()
            known = len(data[np.flatnonzero(sides[:rows_read] == 0)].pooled())  # rows of `smooth`
            posterior = self._posterior(current.prior, smooth, known, attempt)
            surprises = known + np.flatnonzero(np.abs(posterior.innovations[known:]) > _SURPRISE)
            if not len(surprises):
                break
            replicates = np.flatnonzero((data.points == posterior.points[surprises[0]]).all(axis=1))
            rows_read = int(replicates[-1]) + 1 if attempt < 2 else len(data)
            key = _digest(scheduled_key, data[:rows_read])
            self._fitted(key, data[:rows_read], spec, scheduled, keep_spec)
        return Refit(current.prior, posterior, smooth, sides)

    def _scheduled(self, data: Dataset, spec: ModelSpec, first: int) -> tuple[str, int]:
        """Make the latest fit of the schedule, and return its key and how many rows it read.

        That fit ends a chain in which each fit starts from the one before. The chain is resumed
        from its last fit that is remembered or saved.
        """
        is_on_grid = spec.own_coordinates is None
        chain_keeps_spec = is_on_grid and not spec.kriging
        stages = _schedule(len(data), first, least_step=2 if chain_keeps_spec else 1)
        if is_on_grid:
            chain_length = _LONGEST_PERIOD if chain_keeps_spec else 1
            stages = stages[(len(stages) - 1) // chain_length * chain_length :]
        keys: list[str] = []
        for start, stop in itertools.pairwise([0, *stages]):
            keys.append(_digest(keys[-1] if keys else spec.key, data[start:stop]))
        resumed = len(stages) - 1
        while resumed and not self._recall(keys[resumed], data[: stages[resumed]], spec):
            resumed -= 1
        period = min(1 + data.points.shape[1] // _COORDINATES_A_FIT, _LONGEST_PERIOD)
        before = None
        for k in range(resumed, len(stages)):
            keep_spec = chain_keeps_spec if is_on_grid else k % period > 0
            before = self._fitted(keys[k], data[: stages[k]], spec, before, keep_spec)
        return keys[-1], stages[-1]

    def _recall(self, key: str, data: Dataset, spec: ModelSpec) -> bool:
        """Return whether the fit with this key is in memory, after loading it if it was saved."""

        def fitted_rows(has_jumps: bool) -> Dataset:
            return thinned(data[_jump_sides(data, spec, has_jumps) == 0].pooled())

        if key not in self._fits and (saved := self._cache.load(key, spec, fitted_rows)):
            self._fits[key] = saved
        return key in self._fits

    def _fitted(
        self, key: str, data: Dataset, spec: ModelSpec, before: Fit | None, keep_spec: bool
    ) -> Fit:
        """Return the fit with this key, which is made from the data unless it can be recalled."""
        if not self._recall(key, data, spec):
            self._fits[key] = _fit(data, spec, before, keep_spec)
            if len(data) >= MANY_POINTS and spec.own_coordinates is not None:
                self._cache.save(key, *self._fits[key])
        self._fits[key] = self._fits.pop(key)  # so that the least recently used fit comes first
        if len(self._fits) > _REMEMBERED:
            del self._fits[next(iter(self._fits))]
        return self._fits[key][0]

    def _posterior(self, prior: Prior, data: Dataset, known: int, attempt: int) -> Posterior:
        """Return the posterior given data, of which the prior was fitted to `known` rows.

        With many rows, the Gram matrix of each `attempt` at a fit is stored and extended.
        """
        if known < MANY_POINTS:
            return prior.posterior(data)
        gram = self._grams.get(attempt)
        if not (gram and gram.leads_to(prior.kernel, data.points, known)):
            self._grams = {k: earlier for k, earlier in self._grams.items() if k < attempt}
            self._grams[attempt] = gram = GrowingGram(prior.kernel, data.points[:known])
        return prior.posterior(data, gram(data.points))


def _jump_sides(data: Dataset, spec: ModelSpec, has_jumps: bool) -> Array:
    """Return +1 or -1 for each row that is taken for a jump up or down, and else 0."""
    if not has_jumps:
        return np.zeros(len(data), int)
    return outliers(data.points, data.values, spec.own_coordinates)


def _digest(before: str, data: Dataset) -> str:
    """Return a key that digests an earlier key and every field of the data."""
    parts = (part.tobytes() for part in vars(data).values() if part is not None)
    return hashlib.sha1(b"".join([before.encode(), *parts])).hexdigest()


def _fit(data: Dataset, spec: ModelSpec, before: Fit | None, keep_spec: bool) -> tuple[Fit, bool]:
    """Return a new fit, and whether it takes values that a wide gap cuts off for jumps.

    It does so unless the spec allows a warp, and either no value is cut off or a warp explains
    those values better, as a steep region.
    """
    if spec.kriging:
        return fit(data.pooled(), spec), False
    is_cut_off = outliers(data.points, data.values, spec.own_coordinates) != 0
    smooth = fit(data[~is_cut_off].pooled(), spec, before, keep_spec and not is_cut_off.any())
    if not spec.may_warp or not is_cut_off.any():
        return smooth, not spec.may_warp
    heights = np.abs(data.values[is_cut_off] - np.median(data.values))
    score_with_jumps = smooth.score - (np.log(heights) + _JUMP_PENALTY).sum()
    whole = fit(data.pooled(), spec, before)
    if whole.is_warped and whole.score > score_with_jumps:
        return whole, False
    return smooth, True
