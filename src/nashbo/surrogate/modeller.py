"""Building the model of the calls so far, and checking its latest predictions."""

from collections import defaultdict

import numpy as np

from nashbo.base.arrays import Array, distinct_rows
from nashbo.base.threads import MANY_POINTS, in_threads
from nashbo.problem.boundaries import Boundary
from nashbo.problem.calls import Calls
from nashbo.problem.constraints import Constraint, observed_values
from nashbo.problem.plan import Plan
from nashbo.surrogate.cost import Cost
from nashbo.surrogate.fitting import Freedom
from nashbo.surrogate.learnt import LearntBoundary
from nashbo.surrogate.model import OUT_OF_BOUNDS, Checks, Model
from nashbo.surrogate.noise import FittedNoise
from nashbo.surrogate.refitting import Observed, Refitter
from nashbo.surrogate.regions import Region
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.ties import tie_planes

_GREATEST_JUMP = OUT_OF_BOUNDS / 2
_ANY_TABLE = 10_000  # profiles up to which irregular costs are the game itself, and not a scatter
_ROUNDING = 1e-6  # of a cost's range: repeated calls that differ by more are noisy


def _key(*arrays: Array) -> int:
    return hash(b"".join(array.tobytes() for array in arrays))


def _disagree(points: Array, costs: Array) -> bool:
    """Whether repeated calls show that the cost is noisy."""
    return bool(np.sqrt(Samples.pooled(points, costs).scatter.max()) > _ROUNDING * np.ptp(costs))


def _freedom(plan: Plan, player: int) -> Freedom:
    if plan.on_grid:
        return Freedom(warp=plan.options.equilibrium == "nash")
    own, ties = plan.game.columns[player], tie_planes(plan.game, player)
    return Freedom(True, own, ties, floor=(plan.game.space.size or np.inf) > _ANY_TABLE)


class Modeller:
    """It keeps fits and checks only to save time: each follows from the calls before it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._design_calls = plan.initial * plan.options.replicates
        self._refitters = [Refitter(_freedom(plan, i)) for i in range(len(plan.game.players))]
        everything, may_be_rough = slice(0, plan.game.space.width), _freedom(plan, 0).floor
        freedom = Freedom(True, None if plan.on_grid else everything, floor=may_be_rough)
        self._learners: dict[int, Refitter] = defaultdict(lambda: Refitter(freedom))
        # Noise that varied would explain a region of 1s away.
        even = Freedom(even_noise=True)
        self._labels: dict[object, Refitter] = defaultdict(lambda: Refitter(even))
        self._first_fit = self._design_calls
        self._latest: dict[int, list[Cost]] = {}
        self._errors: dict[int, list[tuple[float, float]]] = {}

    def __call__(self, calls: Calls) -> Model:
        succeeded = calls.succeeded
        points = calls.points(succeeded)
        costs = np.clip([call.costs for call in succeeded], -1e150, 1e150)  # squares fit
        seeds = np.array([call.seed or -k for k, call in enumerate(succeeded, 1)])
        self._first_fit = max(self._design_calls, len(calls.imported))
        checks = self._checks(points, costs, seeds)
        fitted = self._costs(points, costs, seeds)
        noisy = any(
            not cost.is_rough and cost.posterior.noise.max() > cost.posterior.resolution**2
            for cost, declared in zip(fitted, self.plan.noise, strict=True)
            if declared != 0 or isinstance(cost.prior.noise, FittedNoise)
        )
        boundaries = self._boundaries(calls)
        noisy |= any(
            isinstance(b, LearntBoundary) and b.exact is None and not b.model.is_rough
            for b in boundaries
        )
        repeatable = None
        if len(distinct_rows(points)) < len(points):
            repeatable = not any(_disagree(points, own) for own in costs.T)
        risky = failing = None
        if calls.failed:
            done = [call for call in calls.all if not call.pending]
            points, failed = calls.points(done), np.array([c.error is not None for c in done])
            risky = self._region("failures", points, failed)
            if not risky.is_scattered:
                failing = risky.confirmed(Samples.pooled(points, failed * 1.0))
        first = calls.spent + calls.left_out + 1
        return Model(
            fitted,
            noisy,
            points,
            risky,
            failing,
            repeatable,
            checks,
            lambda k: self.plan.seed(first + k),
            boundaries,
        )

    def _boundaries(self, calls: Calls) -> list[Boundary]:
        known = iter(self.plan.game.boundaries)
        constraints = enumerate(self.plan.game.all_constraints)
        return [self._learnt(k, c, calls) if c.outputs else next(known) for k, c in constraints]

    def _learnt(self, number: int, constraint: Constraint, calls: Calls) -> LearntBoundary:
        having, values = observed_values(
            constraint, self.plan.game.names, self.plan.game.signs, calls
        )
        points, values = calls.points(having), np.clip(values, -1e150, 1e150)
        seeds = np.array([call.seed or -k for k, call in enumerate(having, 1)])
        noise_sd = None if any(sd != 0 for sd in self.plan.noise) else 0.0
        model = self._fitted(self._learners[number], Observed(points, values, noise_sd, seeds))
        posterior = model.posterior
        is_exact = posterior.noise.max() <= posterior.resolution**2
        return LearntBoundary(constraint, model, (points, values) if is_exact else None)

    def _checks(self, points: Array, costs: Array, seeds: Array) -> Checks:
        """Of twice as many calls as a claim needs around its estimate, the design aside."""
        first = max(self._design_calls, 2, len(points) - 2 * (2 * costs.shape[1] + 1))
        earlier, self._errors, errors = self._errors, {}, []
        for k in range(first, len(points)):
            key = _key(points[: k + 1], costs[: k + 1]) + self._first_fit
            if key not in earlier:
                before = zip(self._costs(points[:k], costs[:k], seeds[:k]), costs[k], strict=True)
                earlier[key] = [cost.error(points[k], y, seeds[k]) for cost, y in before]
            errors.append(self._errors.setdefault(key, earlier[key]))
        return Checks(
            points[first:], *np.moveaxis(np.reshape(errors, (-1, costs.shape[1], 2)), 2, 0)
        )

    def _costs(self, points: Array, costs: Array, seeds: Array) -> list[Cost]:
        if (key := _key(points, costs) + self._first_fit) not in self._latest:
            fitted = in_threads(
                lambda i: self._fitted(
                    self._refitters[i],
                    Observed(points, costs[:, i].copy(), self.plan.noise[i], seeds),
                ),
                range(costs.shape[1]),
                heavy=len(points) >= MANY_POINTS,
            )
            self._latest = {key: fitted}
        return self._latest[key]

    def _fitted(self, refitter: Refitter, observed: Observed) -> Cost:
        points, costs, noise_sd = observed.points, observed.values, observed.noise_sd
        if noise_sd == 0 and _disagree(points, costs):
            noise_sd = None
        seeds = observed.seeds if self.plan.options.common_seeds else None
        prior, posterior, sides = refitter(
            Observed(points, costs, noise_sd, seeds), self._first_fit
        )
        smooth, is_rough = sides == 0, noise_sd == 0 and isinstance(prior.noise, FittedNoise)
        if smooth.all():
            return Cost(prior, posterior, is_rough=is_rough)
        values = np.clip(prior.scaling.forward(costs), -_GREATEST_JUMP, _GREATEST_JUMP)
        values[smooth] = posterior.mean(points[smooth])
        jumps = []
        for side in np.unique(sides[~smooth]):
            region = self._region((refitter, side), points, sides == side)
            jumps.append((region, float(np.median(values[sides == side]))))
        return Cost(prior, posterior, jumps, Samples.pooled(points, values), is_rough)

    def _region(self, name: object, points: Array, inside: Array) -> Region:
        return Region(*self._labels[name](Observed(points, inside.astype(float), None), 1)[:2])
