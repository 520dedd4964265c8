"""A constraint whose output says only whether it is met, or by how much it is broken.

Such an output is flat on a side of its limit, where no regression can find a slope. So a smooth
margin h is modelled instead, of which a call on a flat side shows just the sign. Where chance
decides which calls pass, that is the sign of h plus noise, which makes this probit classification.
"""

from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from nashbo.base.arrays import Array, distinct_rows
from nashbo.game.constraints import Constraint
from nashbo.model.gp.censored import CensoredProcess
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.noise import KnownNoise
from nashbo.model.gp.prior import Prior
from nashbo.model.gp.scaling import Scaling
from nashbo.model.gp.terms.matern import Matern
from nashbo.model.gp.terms.trend import Trend
from nashbo.model.learnt import LearntBoundary
from nashbo.model.output_model import OutputModel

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
_NOISE_SDS = 0.5, 0.15, 0.04, 0.01, 0.002  # of h, where chance may decide
_RAREST = 0.01  # no calls can show that something never happens, so this chance stands for never
_MOST_POINTS = 150  # from which the prior of a noisy h is chosen
_WIDENING = 3
_CLEARLY_LIKELIER = 1.0  # in log evidence, before a smoother or less noisy prior is trusted


def _is_contradicted(constraint: Constraint, points: Array, g: Array) -> bool:
    """Whether calls at one point have both met the constraint and broken it."""
    outcomes = np.column_stack([points, constraint.meets(g)])
    return len(distinct_rows(outcomes)) > len(distinct_rows(points))


def _flat_sides(constraint: Constraint, points: Array, g: Array) -> Array:
    """On a side whose calls have one value of g, at two points or more: -1 if they meet the
    constraint, and +1 if they do not. 0 elsewhere."""
    meets, signs = constraint.meets(g), np.zeros(len(g))
    for sign, side in ((-1, meets), (1, ~meets)):
        if len(distinct_rows(points[side])) > 1 and not np.ptp(g[side]):
            signs[side] = sign
    return signs


def _likeliest(
    points: Array, values: Array, signs: Array, noise_sds: tuple[float, ...] = (0.0,)
) -> CensoredProcess:
    d, fits = points.shape[1], []
    shapes, sizes = (_SHAPES, [1]) if signs.all() else (_SHAPES + _EXACT_SHAPES, [1, 16])
    shapes = shapes[2:] if any(noise_sds) else shapes  # a rough h would take luck for a safe spot
    for sd, (variance, length, curvature), size in product(noise_sds, shapes, sizes):
        trend = Trend(*size * np.array([1, 1 / d, curvature / d, curvature / d]))
        kernel = Matern(size * variance, np.full(d, length * d**0.5), np.ones(d), 2.5) + trend
        fits.append(CensoredProcess(kernel, points, values, signs, sd**2))
    scores = np.array([fit.log_value_evidence + fit.log_sign_evidence for fit in fits])
    return fits[int(np.argmax(scores >= np.nanmax(scores) - _CLEARLY_LIKELIER))]


def _exact_boundary(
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


def _is_binary(constraint: Constraint, g: Array) -> bool:
    """Whether the sign of g's expectation depends only on how often the constraint is broken."""
    met, broken = g[constraint.meets(g)], g[~constraint.meets(g)]
    if len(g) < 3 or not len(met) or not len(broken):
        return False
    return not np.ptp(met) and not (met[0] and np.ptp(broken))


def _chance_boundary(constraint: Constraint, points: Array, g: Array) -> "PassFailBoundary":
    """For a binary g that calls meet or break by chance."""
    signs, zeros = np.where(constraint.meets(g), -1.0, 1.0), np.zeros(len(g))
    some = slice(None, None, 1 + len(g) // _MOST_POINTS)
    prior = _likeliest(points[some], zeros[some], signs[some], _NOISE_SDS)
    return PassFailBoundary(
        constraint, CensoredProcess(prior.kernel, points, zeros, signs, prior.noise), g, 1.0
    )


def pass_fail_boundary(
    constraint: Constraint, points: Array, g: Array, is_defined: Array, is_noisy: bool
) -> "PassFailBoundary | None":
    """The model of the values g at these points, or None if a regression suits them."""
    if _is_contradicted(constraint, points, g):
        is_noisy = True
    elif (flat := _flat_sides(constraint, points, g))[is_defined].any():
        boundary = _exact_boundary(constraint, points, g, flat)
        # Signs alone cannot show that a limit is sharp, but values that vary smoothly can.
        if not is_noisy or (boundary.has_units and boundary.is_smooth):
            return boundary
    if is_noisy and is_defined.all() and _is_binary(constraint, g):
        return _chance_boundary(constraint, points, g)
    return None


class PassFailBoundary(LearntBoundary):
    """Its values are those of h, in g's units if any call gave its value. `g` is at the calls.

    Under noise, h is counted from the level at which g's expectation is 0.
    """

    def __init__(
        self, constraint: Constraint, process: CensoredProcess, g: Array, scale: float
    ) -> None:
        self.constraint, self.process, self.g = constraint, process, g
        self.has_units = not process.signs.all()
        posterior, level, exact = process.gaussian, 0.0, None
        if process.noise:
            met, broken = self._sides
            level = process.noise**0.5 * ndtri(np.clip(met / (met - broken), _RAREST, 1 - _RAREST))
        else:
            sizes = np.maximum(process.signs * posterior.mean(process.points), posterior.resolution)
            values = np.where(process.signs, process.signs * sizes, process.values)
            exact = process.points, scale * values
        scaling = Scaling(-level, scale)
        noise = KnownNoise(2 * process.noise**0.5, scaling)  # a sign tells less than a value
        data = Dataset.of(posterior.points, posterior.values)
        model = OutputModel(Prior(scaling, process.kernel, (noise,)), posterior, data)
        super().__init__(constraint, model, exact)

    @property
    def _sides(self) -> tuple[float, float]:
        """The mean of g over the calls that met the constraint, and over those that broke it."""
        meets = self.constraint.meets(self.g)
        return self.g[meets].mean(), self.g[~meets].mean()

    @property
    def is_smooth(self) -> bool:
        """Whether its trend explains the signs, with no need of a rough prior."""
        kernel = self.process.kernel
        return kernel.first(Matern).variance < kernel.first(Trend).constant

    def is_comparable(self, points: Array, point: Array) -> Array:
        """An output that is flat on a side of the limit is told of only by calls on that side."""
        return np.asarray(self.holds(points) == self.holds(point[None]))

    def slack(self, point: Array) -> float:
        """That of the calls on its side, if that side is flat. Under noise, the expected one."""
        if self.process.noise:
            (met, broken), (means, sds) = self._sides, self.process.mixture(point[None])
            probability = ndtr(means / np.sqrt(sds**2 + self.process.noise)).mean()
            return -float(met + probability * (broken - met))
        meets = self.constraint.meets(self.g) == self.holds(point[None]).item()
        if not meets.any():
            return np.nan
        if self.has_units and not self.process.signs[meets].any():
            return super().slack(point)
        return 0.0 - float(self.g[meets][np.abs(self.g[meets]).argmin()])

    def probability(self, points: Array) -> Array:
        means, sds = self.process.mixture(points)
        probabilities = ndtr((self._level - means) / sds).mean(axis=0)
        rows, known = self._called(points)
        probabilities[rows] = known <= self.allowance
        return probabilities

    def margin(self, point: Array, probability: float) -> float:
        means, sd = self.process.mixture(point[None])
        normals = ndtri((np.arange(len(means)) + 0.5) / len(means))
        highest = np.quantile(means[:, 0] + sd * normals, probability)
        return self.unit * max(float(highest - self.model.mean(point[None])[0]), 0.0)

    def _holds(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        holds = self.process.draws(points, count, rng) <= self._level
        rows, known = self._called(points)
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
        process, points = self.process, np.delete(points, self._called(points)[0], 0)
        is_broken = self.model.mean(points) > 0
        told = CensoredProcess(
            process.kernel,
            np.vstack([process.points, points]),
            np.append(process.values, np.zeros(len(points))),
            np.append(process.signs, np.where(is_broken, 1, -1)),
            process.noise,
        )
        g = np.where(is_broken, *self._sides[::-1]) if process.noise else self.values(points)
        return PassFailBoundary(self.constraint, told, np.append(self.g, g), self.unit)
