"""When to fit hyperparameters again. The answer depends on the data alone, so resuming is exact."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate.fitting import Freedom, fit
from nashbo.surrogate.posterior import Posterior
from nashbo.surrogate.prior import Prior
from nashbo.surrogate.regions import outliers
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.selection import Fit

_GROWTH = 1.05  # a twentieth more data hardly moves a fit
_JUMP_PENALTY = 3.5  # for each cost left out: it was chosen, and its log lies in a span of ten
_KEPT_FORMS = 2
_SURPRISE = 5.0  # standard deviations, which a right fit all but never misses by


def schedule(calls: int, first: int, least: int = 1) -> list[int]:
    """How many calls each scheduled fit reads. Fits come each time the data grow by 5%, and by
    at least so many calls."""
    stages = [min(calls, max(first, 1))]
    while (following := max(math.ceil(stages[-1] * _GROWTH), stages[-1] + least)) <= calls:
        stages.append(following)
    return stages


@dataclass(frozen=True)
class Observed:
    """One output, call by call. In a game of roles, a call gives several rows."""

    points: Array
    values: Array
    noise_sd: float | None
    seeds: Array | None = None
    crowding: Array | None = None

    def only(self, kept: Array | slice) -> "Observed":
        seeds, crowding = (None if a is None else a[kept] for a in (self.seeds, self.crowding))
        return Observed(self.points[kept], self.values[kept], self.noise_sd, seeds, crowding)

    def samples(self, kept: Array | slice = slice(None)) -> Samples:
        some = self.only(kept)
        return Samples.pooled(some.points, some.values, some.seeds, some.crowding)

    def key(self, count: int) -> int:
        return hash((self.points[:count].tobytes(), self.values[:count].tobytes(), self.noise_sd))

    def outliers(self, count: int) -> Array:
        return outliers(self.points[:count], self.values[:count])


class Refitter:
    """Keeps one output's fits for as long as the schedule lets them stand.

    Off a grid, each scheduled fit starts from the one before, so that a kink once found is kept.
    On a grid, every third starts afresh and chooses the model's form, and the next two keep it.
    The paper's model has one form, and always starts afresh.
    """

    def __init__(self, freedom: Freedom) -> None:
        self.freedom = freedom
        self._fits: dict[object, tuple[Fit, bool]] = {}

    def __call__(self, observed: Observed, first: int) -> tuple[Prior, Posterior, Array]:
        """The fit, its posterior, and the side of each call that it leaves out as a jump."""
        count = len(observed.values)
        earlier, self._fits = self._fits, {}
        keeps_forms = not (self.freedom.own or self.freedom.kriging)
        stages, key, scheduled = schedule(count, first, 1 + keeps_forms), 0, None
        chain = len(stages) if self.freedom.own else 1 + _KEPT_FORMS * keeps_forms
        for read in stages[(len(stages) - 1) // chain * chain :]:
            key = hash((key, observed.key(read)))
            self._fits[key] = earlier.get(key) or self._fit(observed, read, scheduled, keeps_forms)
            scheduled = self._fits[key][0]
        current, has_jumps = self._fits[key]
        for attempt in itertools.count():
            sides = observed.outliers(count) if has_jumps else np.zeros(count, int)
            posterior = current.prior.posterior(observed.samples(sides == 0))
            # A point that the standing fit could not have produced brings the next fit forward.
            known = len(observed.samples(np.flatnonzero(sides[:read] == 0)).means)
            refuting = known + np.flatnonzero(np.abs(posterior.innovations[known:]) > _SURPRISE)
            if not len(refuting):
                break
            last = np.flatnonzero((observed.points == posterior.points[refuting[0]]).all(axis=1))[
                -1
            ]
            read = int(last) + 1 if attempt < 2 else count
            forward = key, observed.key(read)
            self._fits[forward] = earlier.get(forward) or self._fit(observed, read, scheduled)
            current, has_jumps = self._fits[forward]
        return current.prior, posterior, sides

    def _fit(
        self, observed: Observed, count: int, before: Fit | None, keep_form: bool = False
    ) -> tuple[Fit, bool]:
        """Costs that a wide gap cuts off are a jump, unless a warp makes them a likelier wall."""
        if self.freedom.kriging:
            return fit(observed.samples(slice(count)), observed.noise_sd, self.freedom), False
        sides, values = observed.outliers(count), observed.values[:count]
        samples, keep_form = (
            observed.samples(np.flatnonzero(sides == 0)),
            keep_form and not sides.any(),
        )
        smooth = fit(samples, observed.noise_sd, self.freedom, before, keep_form)
        if not self.freedom.warp or not sides.any():
            return smooth, not self.freedom.warp
        heights = np.abs(values[sides != 0] - np.median(values))
        if len(np.unique(heights)) < len(np.unique(observed.points[:count][sides != 0], axis=0)):
            return smooth, True  # a plateau, such as a penalty value
        whole = fit(observed.samples(slice(count)), observed.noise_sd, self.freedom, before)
        as_jump = smooth.score - (np.log(heights) + _JUMP_PENALTY).sum()
        return (whole, False) if whole.is_warped and whole.score > as_jump else (smooth, True)
