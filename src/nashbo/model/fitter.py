"""Building the model of the calls so far, and checking its latest predictions."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nashbo.base.arrays import Array, distinct_rows
from nashbo.base.threads import MANY_POINTS, in_threads
from nashbo.game.calls import Call, Calls
from nashbo.game.constraints import Constraint, observed_values
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS, Failures, FeasibleSet
from nashbo.game.mixture import Mixture
from nashbo.game.plan import Plan
from nashbo.game.roles import ReducedGame
from nashbo.model.fitting.cache import FitCache
from nashbo.model.fitting.refitting import Refitter
from nashbo.model.fitting.spec import ModelSpec, like_coordinates, tie_planes
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.noise import FittedNoise
from nashbo.model.learnt import LearntBoundary, learnt_boundaries
from nashbo.model.output_model import OutputModel
from nashbo.model.pass_fail import pass_fail_boundary
from nashbo.model.regions import FailureModel, Region
from nashbo.model.surrogate import Checks, Surrogate

_GREATEST_JUMP = OUT_OF_BOUNDS / 2
_ROUNDING = 1e-6  # of a cost's range: repeated calls that differ by more are noisy


def _disagree(data: Dataset) -> bool:
    """Whether repeated calls show that the output is noisy."""
    scatter = replace(data, seeds=None).pooled().scatter
    return bool(np.sqrt(scatter.max()) > _ROUNDING * np.ptp(data.values))


def _bounded(values: Any) -> Array:
    return np.clip(values, -1e150, 1e150)  # so that squares fit


def _seed_after(plan: Plan, first: int, ahead: int) -> int:
    return plan.seed(first + ahead)


class _Record(NamedTuple):
    """One player's cost in all the calls, and where the rows of each call start and end."""

    data: Dataset
    starts: Array

    def before(self, call: int) -> Dataset:
        return self.data[: self.starts[call]]


def _cost_spec(plan: Plan, player: int) -> ModelSpec:
    spec = ModelSpec(plan.noise[player], may_warp=plan.concept.is_ordinal)
    if plan.options.surrogate == "paper":
        return replace(spec, kriging=True)
    if plan.on_grid:
        return spec
    own = plan.game.columns[player]
    ties = tie_planes(plan.game, player)
    spec = replace(spec, own=range(own.start, own.stop), places=like_coordinates(plan.game))
    return replace(spec, ties=ties, may_be_rough=not plan.may_be_any_table)


def constraint_spec(plan: Plan) -> ModelSpec:
    """For an output that a constraint names, which belongs to no one player."""
    costs, noise_sd = _cost_spec(plan, 0), None if any(sd != 0 for sd in plan.noise) else 0.0
    own = None if costs.own is None else range(plan.game.space.width)
    return replace(costs, noise_sd=noise_sd, may_warp=True, own=own, ties=np.empty(0))


class SurrogateFitter:
    """Turns calls into a `Surrogate`. It keeps fits and checks only to save time: each follows from
    the calls before it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._design_calls = self._first_fit = plan.initial * plan.options.replicates
        self._specs = [_cost_spec(plan, i) for i in range(len(plan.game.players))]
        self._refitters = defaultdict[object, Refitter](partial(Refitter, FitCache(plan.fit_cache)))
        self._latest: dict[int, list[OutputModel]] = {}
        self._errors: dict[int, list[tuple[float, float]]] = {}

    def __call__(self, calls: Calls) -> Surrogate:
        succeeded = calls.succeeded
        points = calls.points(succeeded)
        records = [self._record(i, succeeded, points) for i in range(len(self._specs))]
        imported = sum(call.costs is not None for call in calls.imported)
        self._first_fit = max(self._design_calls, imported)
        checks = self._checks(records, points)
        fitted = self._costs(records, len(points))
        noisy = any(cost.is_noisy for cost in fitted)
        repeatable = None
        if len(distinct_rows(points)) < len(points):
            repeatable = not any(_disagree(record.data) for record in records)
        feasible, first = self._feasible(calls), calls.spent + calls.left_out + 1
        tried = calls.points(ended := [call for call in calls.all if not call.pending])
        failed = tuple(row for row, call in enumerate(ended) if call.error is not None)
        noisy |= any(b.exact is None and not b.model.is_rough for b in learnt_boundaries(feasible))
        last = None if self.plan.start is None else self.plan.start_point
        last = calls.estimate.point if calls.estimate else last
        mixture, game = None, self.plan.game
        if calls.strategies:
            actions, probabilities = zip(*calls.strategies, strict=True)
            mixture = Mixture([*actions], [*probabilities], game.seats).encoded(game)
        memory = last, mixture, tuple((call.point, doubt) for call, doubt in calls.rows.values())
        seeds = partial(_seed_after, self.plan, first)
        return Surrogate(fitted, feasible, noisy, tried, repeatable, checks, seeds, *memory, failed)

    def _seeds(self, calls: list[Call]) -> Array | None:
        seeds = [call.seed or -k for k, call in enumerate(calls, 1)]
        return np.array(seeds) if self.plan.options.common_seeds else None

    def _record(self, player: int, calls: list[Call], points: Array) -> _Record:
        seeds = self._seeds(calls)
        if not (views := [call.views[player] for call in calls if call.views]):
            costs = _bounded([call.costs for call in calls])[:, player].copy()
            return _Record(Dataset.of(points, costs, seeds), np.arange(len(calls) + 1))
        rows = [len(view.values) for view in views]
        seen, costs, crowding = map(np.concatenate, zip(*views, strict=True))
        seeds = None if seeds is None else seeds.repeat(rows)
        data = Dataset.of(seen, _bounded(costs), seeds, crowding)
        return _Record(data, np.cumsum([0, *rows]))

    def _feasible(self, calls: Calls) -> FeasibleSet:
        known, failures = iter(self.plan.known.boundaries.items), Failures()
        constraints = enumerate(self.plan.game.all_constraints)
        items = [self._learnt(k, c, calls) if c.outputs else next(known) for k, c in constraints]
        if calls.failed:
            done = [call for call in calls.all if not call.pending]
            points, failed = (
                calls.points(done),
                np.array([c.error is not None for c in done], float),
            )
            labels = Dataset.of(points, failed).pooled()
            failures = FailureModel(self._region("failures", points, failed), labels)
        return replace(self.plan.known.bounded_by(items), failures=failures)

    def _learnt(self, number: int, constraint: Constraint, calls: Calls) -> LearntBoundary:
        having, values = observed_values(
            constraint, self.plan.game.names, self.plan.game.signs, calls
        )
        points, values = calls.points(having), _bounded(values)
        is_defined = [None not in (c.extras.get(n, 0) for n in constraint.outputs) for c in having]
        spec = constraint_spec(self.plan)
        if boundary := pass_fail_boundary(
            constraint, points, values, np.array(is_defined), spec.noise_sd is None
        ):
            return boundary
        data = Dataset.of(points, values, self._seeds(having))
        model = self._fitted(("constraint", number), data, spec, self._first_fit)
        posterior = model.posterior
        is_exact = posterior.noise.max() <= posterior.resolution**2
        return LearntBoundary(constraint, model, (points, values) if is_exact else None)

    def _key(self, records: list[_Record], count: int) -> int:
        return hash((self._first_fit, *(r.before(count).key() for r in records)))

    def _first_checked(self, count: int) -> int:
        """Checks read twice the calls that a claim needs around its estimate, the design aside."""
        return max(self._design_calls, 2, count - 2 * (2 * len(self._specs) + 1))

    def _checks(self, records: list[_Record], points: Array) -> Checks:
        first = self._first_checked(len(points))
        earlier, self._errors, errors = self._errors, {}, []
        for k in range(first, len(points)):
            if (key := self._key(records, k + 1)) not in earlier:
                before = zip(self._costs(records, k), records, strict=True)
                earlier[key] = [cost.error(r.data[r.starts[[k]]]) for cost, r in before]
            errors.append(self._errors.setdefault(key, earlier[key]))
        return Checks(points[first:], *np.moveaxis(np.reshape(errors, (-1, len(records), 2)), 2, 0))

    def _costs(self, records: list[_Record], count: int) -> list[OutputModel]:
        """From the first `count` calls."""
        # The checks among imported calls share a schedule, or each would need a fit of its own.
        start = self._first_checked(self._first_fit) if count < self._first_fit else self._first_fit

        def fitted(i: int) -> OutputModel:
            first = records[i].starts[min(start, count)]
            cost = self._fitted(("cost", i), records[i].before(count), self._specs[i], first)
            if isinstance(game := self.plan.game, ReducedGame):
                return replace(cost, view=partial(game.seen_by, i))
            return cost

        if (key := self._key(records, count)) not in self._latest:
            self._latest = {key: in_threads(fitted, range(len(records)), count >= MANY_POINTS)}
        return self._latest[key]

    def _fitted(self, name: object, data: Dataset, spec: ModelSpec, first: int) -> OutputModel:
        points, costs = data.points, data.values
        if spec.noise_sd == 0 and _disagree(data):
            spec = replace(spec, noise_sd=None)
        prior, posterior, sides = self._refitters[name](data, spec, first)
        smooth, is_rough = sides == 0, spec.noise_sd == 0 and isinstance(prior.noise, FittedNoise)
        if smooth.all():
            return OutputModel(prior, posterior, is_rough=is_rough)
        values = np.clip(prior.scaling.forward(costs), -_GREATEST_JUMP, _GREATEST_JUMP)
        values[smooth] = posterior.mean(points[smooth])
        jumps = []
        for side in np.unique(sides[~smooth]):
            region = self._region((name, side), points, sides == side)
            jumps.append((region, float(np.median(values[sides == side]))))
        return OutputModel(prior, posterior, jumps, Dataset.of(points, values).pooled(), is_rough)

    def _region(self, name: object, points: Array, inside: Array) -> Region:
        spec = ModelSpec(None, even_noise=True)  # noise that varied would explain a region away
        return Region(*self._refitters[name](Dataset.of(points, inside * 1.0), spec, 1)[:2])
