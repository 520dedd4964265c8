"""A constraint whose output says only whether it is met, or by how much it is broken.

Such an output is flat on a side of its limit, where no regression can find a slope. So a smooth
margin h is modelled instead, of which a call on a flat side shows just the sign.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from nashbo.base.arrays import Array, distinct_rows
from nashbo.problem.constraints import Constraint
from nashbo.surrogate.censored import CensoredProcess
from nashbo.surrogate.cost import Cost
from nashbo.surrogate.kernel import Kernel
from nashbo.surrogate.learnt import LearntBoundary
from nashbo.surrogate.noise import KnownNoise
from nashbo.surrogate.prior import Prior
from nashbo.surrogate.scaling import Scaling
from nashbo.surrogate.trend import Trend

# The priors of h, from rough to plane: the variance of its Matérn term, that term's length, and the
# variance of its quadratic trend. Its linear trend has a variance of 1.
_SHAPES = [
    (3, 0.08, 0.3),
    (1, 0.2, 0.3),
    (1, 0.5, 0.3),
    (0.1, 1, 0.3),
    (1e-3, 1, 0.3),
    (1e-4, 1, 0.01),
]
_EXACT_SHAPES = [(1e-8, 1, 0.3), (1e-8, 1, 1e-6)]  # which only values can bear out
_WIDENING = 3
_CLEARLY_LIKELIER = 1.0  # in log evidence, before a smoother prior is trusted


def flat_sides(constraint: Constraint, points: Array, g: Array) -> Array:
    """On a side whose calls have one value of g, at two points or more: -1 if they meet the
    constraint, and +1 if they do not. 0 elsewhere."""
    meets, signs = constraint.meets(g), np.zeros(len(g))
    if len(distinct_rows(np.column_stack([points, meets]))) > len(distinct_rows(points)):
        return signs  # it is met by chance, so its expectation is what counts
    for sign, side in ((-1, meets), (1, ~meets)):
        if len(distinct_rows(points[side])) > 1 and not np.ptp(g[side]):
            signs[side] = sign
    return signs


def _likeliest(points: Array, values: Array, signs: Array) -> CensoredProcess:
    d, fits = points.shape[1], []
    shapes, sizes = (_SHAPES, [1]) if signs.all() else (_SHAPES + _EXACT_SHAPES, [1, 16])
    for variance, length, curvature in shapes:
        for size in sizes:
            trend = Trend(*size * np.array([1, 1 / d, curvature / d, curvature / d]))
            kernel = Kernel(size * variance, np.full(d, length * d**0.5), np.ones(d), 2.5, trend)
            fits.append(CensoredProcess(kernel, points, values, signs))
    scores = np.array([fit.log_value_evidence + fit.log_sign_evidence for fit in fits])
    return fits[int(np.argmax(scores >= np.nanmax(scores) - _CLEARLY_LIKELIER))]


def pass_fail_boundary(
    constraint: Constraint, points: Array, g: Array, flat: Array
) -> "PassFailBoundary":
    """The values on a side that is not flat are those of h, unless they come in steps, as a count
    of violations does, or the signs are better explained without them, as when g jumps."""
    first = np.sort(np.unique(points, axis=0, return_index=True)[1])
    points, g, flat = points[first], g[first], flat[first]
    signs, scale = np.where(constraint.meets(g), -1.0, 1.0), np.abs(g[flat == 0]).max(initial=0)
    process = _likeliest(points, np.zeros(len(g)), signs)
    if g[flat == 0].all() and len(set(g[flat == 0])) > max(1, (flat == 0).sum() / 2):
        valued = _likeliest(points, g / scale, flat)
        process = valued if valued.log_sign_evidence > process.log_sign_evidence else process
    return PassFailBoundary(constraint, process, g, scale if not process.signs.all() else 1.0)


class PassFailBoundary(LearntBoundary):
    """Its values are those of h, in g's units if any call gave its value. `g` is at the calls."""

    def __init__(
        self, constraint: Constraint, process: CensoredProcess, g: Array, scale: float
    ) -> None:
        self.process, self.g, scaling = process, g, Scaling(0.0, scale)
        model = Cost(Prior(scaling, process.kernel, KnownNoise(0.0, scaling)), process.gaussian)
        sizes = np.maximum(process.signs * model.mean(process.points), model.posterior.resolution)
        values = np.where(process.signs, process.signs * sizes, process.values)
        super().__init__(constraint, model, (process.points, scale * values))
        self.has_units = not process.signs.all()

    @property
    def is_smooth(self) -> bool:
        """Whether its trend explains the signs, with no need of a rough prior."""
        return self.process.kernel.variance < self.process.kernel.trend.constant

    def slack(self, point: Array) -> float:
        """That of the calls on its side, if that side is flat."""
        meets = self.constraint.meets(self.g) == self.holds(point[None]).item()
        if not meets.any():
            return np.nan
        if self.has_units and not self.process.signs[meets].any():
            return super().slack(point)
        return 0.0 - float(self.g[meets][np.abs(self.g[meets]).argmin()])

    def chance(self, points: Array) -> Array:
        means, sds = self.process.mixture(points)
        chances, (rows, known) = ndtr(-means / sds).mean(axis=0), self._called(points)
        chances[rows] = known <= self.allowance
        return chances

    def margin(self, point: Array, chance: float) -> float:
        means, sd = self.process.mixture(point[None])
        normals = ndtri((np.arange(len(means)) + 0.5) / len(means))
        highest = np.quantile(means[:, 0] + sd * normals, chance)
        return self.unit * max(float(highest - self.model.mean(point[None])[0]), 0.0)

    def _holds(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        holds, (rows, known) = self.process.draws(points, count, rng) <= 0, self._called(points)
        holds[:, rows] = known <= self.allowance
        return holds

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """A move is open if it is so in any of a few draws. That allows for a prior that is not
        quite right, as wider errors would, but keeps to the signs that are known."""
        holds = self._holds(points, _WIDENING * count, rng).reshape(count, _WIDENING, -1)
        return np.asarray(holds.any(axis=1))

    def explained(self, options: Array, candidates: Array, replicates: int) -> Array:
        """The squared correlation of meeting it at the one and at the other."""
        holds = self._holds(np.vstack([options, candidates]), 512, np.random.default_rng(0))
        centred = holds - holds.mean(axis=0)
        centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-9)
        return (centred[:, : len(options)].T @ centred[:, len(options) :]) ** 2

    def expecting(self, points: Array, replicates: int, seeds: Array) -> "PassFailBoundary":
        process, g = (
            self.process,
            self.values(points := np.delete(points, self._called(points)[0], 0)),
        )
        parts = zip(
            (process.points, process.values, process.signs),
            (points, 0 * g, np.where(g > 0, 1, -1)),
            strict=True,
        )
        told = CensoredProcess(process.kernel, *(np.concatenate(pair) for pair in parts))
        return PassFailBoundary(self.constraint, told, np.append(self.g, g), self.unit)
