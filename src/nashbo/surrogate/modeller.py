"""Building the model of the calls so far, and checking its latest predictions."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nashbo.base.arrays import Array, distinct_rows
from nashbo.base.threads import MANY_POINTS, in_threads
from nashbo.problem.boundaries import Boundary
from nashbo.problem.calls import Call, Calls
from nashbo.problem.constraints import Constraint, observed_values
from nashbo.problem.plan import Plan
from nashbo.problem.roles import ReducedGame
from nashbo.surrogate.cost import Cost
from nashbo.surrogate.fitting import Freedom
from nashbo.surrogate.learnt import LearntBoundary
from nashbo.surrogate.model import OUT_OF_BOUNDS, Checks, Model
from nashbo.surrogate.noise import FittedNoise
from nashbo.surrogate.pass_fail import pass_fail_boundary
from nashbo.surrogate.refitting import Observed, Refitter
from nashbo.surrogate.regions import Region
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.ties import tie_planes

_GREATEST_JUMP = OUT_OF_BOUNDS / 2
_ANY_TABLE = 10_000  # profiles up to which irregular costs are the game itself, and not a scatter
_ROUNDING = 1e-6  # of a cost's range: repeated calls that differ by more are noisy


def _disagree(observed: Observed) -> bool:
    """Whether repeated calls show that the cost is noisy."""
    scatter = replace(observed, seeds=None).samples().scatter
    return bool(np.sqrt(scatter.max()) > _ROUNDING * np.ptp(observed.values))


def _seeds(calls: list[Call]) -> Array:
    return np.array([call.seed or -k for k, call in enumerate(calls, 1)])


def _bounded(values: Any) -> Array:
    return np.clip(values, -1e150, 1e150)  # so that squares fit


class _Record(NamedTuple):
    """One player's cost in all the calls, and where the rows of each call start and end."""

    observed: Observed
    starts: Array

    def before(self, call: int) -> Observed:
        return self.observed.only(slice(self.starts[call]))


def _freedom(plan: Plan, player: int) -> Freedom:
    if plan.options.surrogate == "paper":
        return Freedom(kriging=True)
    warp = plan.options.equilibrium == "nash"
    if plan.on_grid:
        return Freedom(warp)
    own, ties = plan.game.columns[player], tie_planes(plan.game, player)
    return Freedom(warp, own, ties, floor=(plan.game.space.size or np.inf) > _ANY_TABLE)


class Modeller:
    """It keeps fits and checks only to save time: each follows from the calls before it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._design_calls = plan.initial * plan.options.replicates
        self._refitters = [Refitter(_freedom(plan, i)) for i in range(len(plan.game.players))]
        everything, costs = slice(0, plan.game.space.width), _freedom(plan, 0)
        freedom = replace(costs, warp=True, own=costs.own and everything, ties=None)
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
        records = [self._record(i, succeeded, points) for i in range(len(self._refitters))]
        imported = sum(call.costs is not None for call in calls.imported)
        self._first_fit = max(self._design_calls, imported)
        checks = self._checks(records, points)
        fitted = self._costs(records, len(points))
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
            repeatable = not any(_disagree(record.observed) for record in records)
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

    def _record(self, player: int, calls: list[Call], points: Array) -> _Record:
        noise_sd, seeds = self.plan.noise[player], _seeds(calls)
        if not (views := [call.views[player] for call in calls if call.views]):
            costs = _bounded([call.costs for call in calls])[:, player].copy()
            return _Record(Observed(points, costs, noise_sd, seeds), np.arange(len(calls) + 1))
        rows = [len(view.costs) for view in views]
        seen, crowding, costs = map(np.concatenate, zip(*views, strict=True))
        observed = Observed(seen, _bounded(costs), noise_sd, seeds.repeat(rows), crowding)
        return _Record(observed, np.cumsum([0, *rows]))

    def _boundaries(self, calls: Calls) -> list[Boundary]:
        known = iter(self.plan.game.boundaries)
        constraints = enumerate(self.plan.game.all_constraints)
        return [self._learnt(k, c, calls) if c.outputs else next(known) for k, c in constraints]

    def _learnt(self, number: int, constraint: Constraint, calls: Calls) -> LearntBoundary:
        having, values = observed_values(
            constraint, self.plan.game.names, self.plan.game.signs, calls
        )
        points, values = calls.points(having), _bounded(values)
        is_defined = [None not in (c.extras.get(n, 0) for n in constraint.outputs) for c in having]
        noise_sd = None if any(sd != 0 for sd in self.plan.noise) else 0.0
        if boundary := pass_fail_boundary(
            constraint, points, values, np.array(is_defined), noise_sd is None
        ):
            return boundary
        observed = Observed(points, values, noise_sd, _seeds(having))
        model = self._fitted(self._learners[number], observed, self._first_fit)
        posterior = model.posterior
        is_exact = posterior.noise.max() <= posterior.resolution**2
        return LearntBoundary(constraint, model, (points, values) if is_exact else None)

    def _key(self, records: list[_Record], count: int) -> int:
        return hash((self._first_fit, *(r.observed.key(r.starts[count]) for r in records)))

    def _first_checked(self, count: int) -> int:
        """Checks read twice the calls that a claim needs around its estimate, the design aside."""
        return max(self._design_calls, 2, count - 2 * (2 * len(self._refitters) + 1))

    def _checks(self, records: list[_Record], points: Array) -> Checks:
        first = self._first_checked(len(points))
        earlier, self._errors, errors = self._errors, {}, []
        for k in range(first, len(points)):
            if (key := self._key(records, k + 1)) not in earlier:
                before = zip(self._costs(records, k), records, strict=True)
                earlier[key] = [cost.error(r.observed.only(r.starts[[k]])) for cost, r in before]
            errors.append(self._errors.setdefault(key, earlier[key]))
        return Checks(points[first:], *np.moveaxis(np.reshape(errors, (-1, len(records), 2)), 2, 0))

    def _costs(self, records: list[_Record], count: int) -> list[Cost]:
        """From the first `count` calls."""
        # The checks among imported calls share a schedule, or each would need a fit of its own.
        start = self._first_checked(self._first_fit) if count < self._first_fit else self._first_fit

        def fitted(i: int) -> Cost:
            first = records[i].starts[min(start, count)]
            cost = self._fitted(self._refitters[i], records[i].before(count), first)
            if isinstance(game := self.plan.game, ReducedGame):
                return replace(cost, view=partial(game.seen_by, i))
            return cost

        if (key := self._key(records, count)) not in self._latest:
            self._latest = {key: in_threads(fitted, range(len(records)), count >= MANY_POINTS)}
        return self._latest[key]

    def _fitted(self, refitter: Refitter, observed: Observed, first: int) -> Cost:
        points, costs, noise_sd = observed.points, observed.values, observed.noise_sd
        if noise_sd == 0 and _disagree(observed):
            noise_sd = None
        seeds = observed.seeds if self.plan.options.common_seeds else None
        prior, posterior, sides = refitter(replace(observed, noise_sd=noise_sd, seeds=seeds), first)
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
