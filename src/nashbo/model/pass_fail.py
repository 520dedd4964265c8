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
_RAREST = 0.01  # no calls can show that something never happens, so this rate stands for never
_MOST_POINTS = 150  # from which the prior of a noisy h is chosen
_POOLED_DRAWS = 3
_CLEARLY_LIKELIER = 1.0  # in log evidence, before a smoother or less noisy prior is trusted


def _is_contradicted(constraint: Constraint, points: Array, g: Array) -> bool:
    """Return whether calls at one point have both met the constraint and broken it."""
    outcomes = np.column_stack([points, constraint.meets(g)])
    return len(distinct_rows(outcomes)) > len(distinct_rows(points))


def _flat_sides(constraint: Constraint, points: Array, g: Array) -> Array:
    """Return the sign of each call that lies on a flat side of the limit, and 0 for other calls.

    The sign is -1 where the constraint is met, and +1 where it is broken. A side is flat if its
    calls, at two points or more, all have one value of g.
    """
    meets = constraint.meets(g)
    signs = np.zeros(len(g))
    for sign, side in ((-1, meets), (1, ~meets)):
        if len(distinct_rows(points[side])) > 1 and not np.ptp(g[side]):
            signs[side] = sign
    return signs


def _likeliest(
    points: Array, values: Array, signs: Array, noise_sds: tuple[float, ...] = (0.0,)
) -> CensoredProcess:
    """Return the posterior of the margin h under the first prior with nearly the best evidence.

    The data are as in `CensoredProcess`. The priors run from noisy to exact and from rough to
    plane, so the first is the most cautious.
    """
    d = points.shape[1]
    shapes = _SHAPES if signs.all() else _SHAPES + _EXACT_SHAPES
    sizes = [1] if signs.all() else [1, 16]  # signs alone cannot show the size of h
    if any(noise_sds):
        shapes = shapes[2:]  # a rough h would take luck for a safe spot
    fits = []
    for sd, (variance, length, curvature), size in product(noise_sds, shapes, sizes):
        trend = Trend(*size * np.array([1, 1 / d, curvature / d, curvature / d]))
        kernel = Matern(size * variance, np.full(d, length * d**0.5), np.ones(d), 2.5) + trend
        fits.append(CensoredProcess(kernel, points, values, signs, sd**2))
    scores = np.array([fit.log_value_evidence + fit.log_sign_evidence for fit in fits])
    return fits[int(np.argmax(scores >= np.nanmax(scores) - _CLEARLY_LIKELIER))]


def _exact_boundary(
    constraint: Constraint, points: Array, g: Array, flat_signs: Array
) -> "PassFailBoundary":
    """Return the model of a g without noise that is flat where `flat_signs` is not 0.

    The other values of g are taken for values of the margin h, unless they come in steps, as a
    count of violations does, or the signs are better explained without them, as when g jumps.
    """
    firsts = np.sort(np.unique(points, axis=0, return_index=True)[1])
    points, g, flat_signs = points[firsts], g[firsts], flat_signs[firsts]
    by_signs = _likeliest(points, np.zeros(len(g)), np.where(constraint.meets(g), -1.0, 1.0))
    varying = g[flat_signs == 0]
    if varying.all() and len(set(varying)) > max(1, len(varying) / 2):
        scale = np.abs(varying).max()
        by_values = _likeliest(points, g / scale, flat_signs)
        if by_values.log_sign_evidence > by_signs.log_sign_evidence:
            return PassFailBoundary(constraint, by_values, g, scale)
    return PassFailBoundary(constraint, by_signs, g, 1.0)


def _is_binary(constraint: Constraint, g: Array) -> bool:
    """Return whether the sign of g's expectation depends only on how often a call breaks the limit.

    That is so if g has one value on each side, or if g is 0 wherever the constraint is met.
    """
    met, broken = g[constraint.meets(g)], g[~constraint.meets(g)]
    if len(g) < 3 or not len(met) or not len(broken):
        return False
    return bool(np.ptp(met) == 0 and (met[0] == 0 or np.ptp(broken) == 0))


def _chance_boundary(constraint: Constraint, points: Array, g: Array) -> "PassFailBoundary":
    """Return the probit model of a binary g, whose limit calls meet or break by chance."""
    signs = np.where(constraint.meets(g), -1.0, 1.0)
    values = np.zeros(len(g))
    sample = slice(None, None, 1 + len(g) // _MOST_POINTS)
    chosen = _likeliest(points[sample], values[sample], signs[sample], _NOISE_SDS)
    process = CensoredProcess(chosen.kernel, points, values, signs, chosen.noise)
    return PassFailBoundary(constraint, process, g, 1.0)


def pass_fail_boundary(
    constraint: Constraint, points: Array, g: Array, is_defined: Array, is_noisy: bool
) -> "PassFailBoundary | None":
    """Return a pass-fail model of a constraint's g at n points, or None if a regression suits g.

    `is_defined` marks the calls that gave every output that the constraint names. `is_noisy` says
    whether the simulator may have noise.
    """
    flat_signs = _flat_sides(constraint, points, g)
    if _is_contradicted(constraint, points, g):
        is_noisy = True
    elif flat_signs[is_defined].any():
        boundary = _exact_boundary(constraint, points, g, flat_signs)
        # Signs alone cannot show that a limit is sharp, but values that vary smoothly can.
        if not is_noisy or (boundary.has_units and boundary.is_smooth):
            return boundary
    if is_noisy and is_defined.all() and _is_binary(constraint, g):
        return _chance_boundary(constraint, points, g)
    return None


class PassFailBoundary(LearntBoundary):
    """A constraint that is modelled by a smooth margin h, whose posterior is `process`.

    `g` has the constraint's value at each call. `scale` puts h in g's units, if any call gave a
    value of h. Under noise, h is counted from the level at which g's expectation is 0.
    """

    def __init__(
        self, constraint: Constraint, process: CensoredProcess, g: Array, scale: float
    ) -> None:
        self.constraint = constraint
        self.process = process
        self.g = g
        self.has_units = not process.signs.all()
        posterior = process.gaussian
        level = 0.0
        exact = None
        if process.noise:
            met, broken = self._side_means
            neutral_rate = np.clip(met / (met - broken), _RAREST, 1 - _RAREST)  # of broken calls
            level = process.noise**0.5 * ndtri(neutral_rate)
        else:
            # Where a call gave only a sign, h is taken for its mean, kept strictly on that side.
            sizes = np.maximum(process.signs * posterior.mean(process.points), posterior.resolution)
            values = np.where(process.signs, process.signs * sizes, process.values)
            exact = process.points, scale * values
        scaling = Scaling(-level, scale)
        noise = KnownNoise(2 * process.noise**0.5, scaling)  # a sign tells less than a value
        data = Dataset.of(posterior.points, posterior.values)
        model = OutputModel(Prior(scaling, process.kernel, (noise,)), posterior, data)
        super().__init__(constraint, model, exact)

    @property
    def _side_means(self) -> tuple[float, float]:
        """The mean of g over the calls that met the constraint, and over those that broke it."""
        meets = self.constraint.meets(self.g)
        return self.g[meets].mean(), self.g[~meets].mean()

    @property
    def is_smooth(self) -> bool:
        """Whether the margin's trend explains the signs, with no need of a rough prior."""
        kernel = self.process.kernel
        return kernel.first(Matern).variance < kernel.first(Trend).constant

    def is_comparable(self, points: Array, point: Array) -> Array:
        """Return whether each of m points is on the same side of the limit as `point`.

        An output that is flat on a side of the limit is told of only by calls on that side.
        """
        return np.asarray(self.holds(points) == self.holds(point[None]))

    def slack(self, point: Array) -> float:
        """Return -g at one point, or its expectation under noise.

        Where only signs are modelled, g is the called value nearest to 0 on the point's side of the
        limit, or NaN if no call lies on that side.
        """
        if self.process.noise:
            met, broken = self._side_means
            means, sds = self.process.mixture(point[None])
            probability_broken = ndtr(means / np.sqrt(sds**2 + self.process.noise)).mean()
            return -float(met + probability_broken * (broken - met))
        is_same_side = self.constraint.meets(self.g) == self.holds(point[None]).item()
        if not is_same_side.any():
            return np.nan
        if self.has_units and not self.process.signs[is_same_side].any():
            return super().slack(point)
        return 0.0 - float(min(self.g[is_same_side], key=abs))

    def probability(self, points: Array) -> Array:
        """Return the probability that the constraint holds at each point, from the exact posterior
        of the margin. The probability is 0 or 1 where an exact call has decided."""
        means, sds = self.process.mixture(points)
        probabilities = ndtr((self._level - means) / sds).mean(axis=0)
        rows, known = self._called(points)
        probabilities[rows] = known <= self.allowance
        return probabilities

    def margin(self, point: Array, probability: float) -> float:
        """Return by how much this quantile of h exceeds its Gaussian mean at one point, or else 0.

        The mean must be that far below 0 for the constraint to hold with this probability.
        """
        means, sd = self.process.mixture(point[None])
        normals = ndtri((np.arange(len(means)) + 0.5) / len(means))
        highest = np.quantile(means[:, 0] + sd * normals, probability)
        return self.unit * max(float(highest - self.model.mean(point[None])[0]), 0.0)

    def _exact_draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Return whether the constraint holds at m points, in joint draws of h: count × m."""
        holds = self.process.draws(points, count, rng) <= self._level
        rows, known = self._called(points)
        holds[:, rows] = known <= self.allowance
        return holds

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Return whether the constraint holds at m points, in generous joint draws: count × m.

        It holds if it does in any of a few draws of h. That allows for a prior that is not quite
        right, as wider errors would, but keeps to the signs that are known.
        """
        holds = self._exact_draws(points, _POOLED_DRAWS * count, rng)
        return np.asarray(holds.reshape(count, _POOLED_DRAWS, -1).any(axis=1))

    def explained(self, options: Array, candidates: Array, replicates: int) -> Array:
        """Return the squared correlation between meeting the constraint at each of k options and
        meeting it at each of m candidates: k × m."""
        holds = self._exact_draws(np.vstack([options, candidates]), 512, np.random.default_rng(0))
        centred = holds - holds.mean(axis=0)
        centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-9)
        return (centred[:, : len(options)].T @ centred[:, len(options) :]) ** 2

    def expecting(self, points: Array, replicates: int, seeds: Array) -> "PassFailBoundary":
        """Return the boundary as if calls at these points had shown the predicted signs."""
        points = np.delete(points, self._called(points)[0], 0)
        is_broken = self.model.mean(points) > 0
        process = CensoredProcess(
            kernel=self.process.kernel,
            points=np.vstack([self.process.points, points]),
            values=np.append(self.process.values, np.zeros(len(points))),
            signs=np.append(self.process.signs, np.where(is_broken, 1, -1)),
            noise=self.process.noise,
        )
        if process.noise:
            met, broken = self._side_means
            g = np.where(is_broken, broken, met)
        else:
            g = self.values(points)
        return PassFailBoundary(self.constraint, process, np.append(self.g, g), self.unit)
