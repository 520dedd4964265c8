"""When to fit hyperparameters again. The answer depends on the data alone, so resuming is exact."""

import math

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate.fitting import Prior, fit
from nashbo.surrogate.posterior import Posterior
from nashbo.surrogate.samples import Samples

_GROWTH = 1.05  # a twentieth more data hardly moves a fit
_SURPRISE = 5.0  # standard deviations, which a right fit all but never misses by


def last_fit(calls: int, first: int) -> int:
    """How many calls the latest scheduled fit read. Fits come each time the data grow by 5%."""
    stage = min(calls, max(first, 1))
    while (following := math.ceil(stage * _GROWTH)) <= calls:
        stage = following
    return stage


class Refitter:
    """Keeps one cost's fits for as long as the schedule lets them stand."""

    def __init__(self, first: int, even_noise: bool = False) -> None:
        self.even_noise = even_noise
        self.first = first
        self._fits: dict[tuple[int, float | None], Prior] = {}

    def __call__(
        self, points: Array, costs: Array, noise_sd: float | None
    ) -> tuple[Prior, Posterior]:
        samples = Samples.pooled(points, costs)
        read = last_fit(len(costs), self.first)
        earlier, self._fits = self._fits, {}
        while True:
            key = hash(points[:read].tobytes() + costs[:read].tobytes()), noise_sd
            known = Samples.pooled(points[:read], costs[:read])
            prior = self._fits[key] = earlier.get(key) or fit(known, noise_sd, self.even_noise)
            posterior = prior.posterior(samples)
            # A point that the standing fit could not have produced brings the next fit forward.
            refuting = np.flatnonzero(
                np.abs(posterior.innovations[len(known.points) :]) > _SURPRISE
            )
            if not len(refuting):
                return prior, posterior
            point = samples.points[len(known.points) + refuting[0]]
            last = np.flatnonzero((points == point).all(axis=1))[-1]
            read = int(last) + 1 if len(self._fits) < 3 else len(costs)
