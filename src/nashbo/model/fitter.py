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
from nashbo.game.roles import RoleGame
from nashbo.model.cost_formulas import costs_of
from nashbo.model.fitting.cache import FitCache
from nashbo.model.fitting.fit import fit
from nashbo.model.fitting.refitting import Refitter
from nashbo.model.fitting.spec import ModelSpec, like_coordinates, tie_planes
from nashbo.model.gp.dataset import Dataset
from nashbo.model.learnt import LearntBoundary
from nashbo.model.output_model import OutputModel
from nashbo.model.pass_fail import pass_fail_boundary
from nashbo.model.quantity import Quantity
from nashbo.model.regions import FailureModel, Region
from nashbo.model.surrogate import LastRound, Surrogate
from nashbo.model.widening import Checks

_GREATEST_JUMP = OUT_OF_BOUNDS / 2
_ROUNDING = 1e-6  # of an output's range: repeated calls that differ by more are noisy


def _repeats_disagree(data: Dataset) -> bool:
    """Return whether calls at one point differ by more than rounding, whatever their seeds."""
    scatter = replace(data, seeds=None).pooled().scatter
    return bool(np.sqrt(scatter.max()) > _ROUNDING * np.ptp(data.values))


def _bounded(values: Any) -> Array:
    return np.clip(values, -1e150, 1e150)  # so that squares fit


def _seed_after(plan: Plan, first: int, ahead: int) -> int:
    return plan.seed(first + ahead)


class _History(NamedTuple):
    """One output in all the calls. Call k gave the rows from `starts[k]` up to `starts[k + 1]`."""

    data: Dataset
    starts: Array

    def before(self, call: int) -> Dataset:
        return self.data[: self.starts[call]]

    def first_row(self, call: int) -> Dataset:
        return self.data[self.starts[[call]]]


def _cost_spec(plan: Plan, player: int) -> ModelSpec:
    """Return what the game fixes about the model of one player's cost."""
    spec = ModelSpec(plan.noise[player], may_warp=plan.concept.is_ordinal)
    if plan.options.surrogate == "paper":
        return replace(spec, kriging=True)
    if plan.on_grid:
        return spec
    columns = plan.game.columns[player]
    skews = np.asarray(plan.game.space.zoom.skew)
    return replace(
        spec,
        own_coordinates=range(columns.start, columns.stop),
        places=like_coordinates(plan.game),
        ties=tie_planes(plan.game, player),
        skews=tuple(skews.tolist()) if (skews != 1).any() else (),
        may_be_rough=not plan.may_be_any_table,
    )


def _constraint_spec(plan: Plan) -> ModelSpec:
    """Return what the game fixes about the model of an output that a constraint names."""
    spec = _cost_spec(plan, 0)
    return replace(
        spec,
        noise_sd=None if any(sd != 0 for sd in plan.noise) else 0.0,
        may_warp=True,
        own_coordinates=None if spec.own_coordinates is None else range(plan.game.space.width),
        ties=np.empty(0),
    )


def regression(points: Array, values: Array, spec: ModelSpec | None = None) -> OutputModel:
    """Return a model of n values at n × d points, fitted once. By default its noise is fitted."""
    data = Dataset.of(points, _bounded(values)).pooled()
    fitted = fit(data, spec or ModelSpec(noise_sd=None))
    return OutputModel(
        fitted.prior, fitted.posterior, fitted.data.standardised(fitted.prior.scaling)
    )


def extra_output(plan: Plan, name: str, points: Array, values: Array, is_exact: bool) -> Quantity:
    """Return a model of an output that is no cost, from its n values at n × d points."""
    spec = ModelSpec(noise_sd=None, may_warp=is_exact)
    if is_exact and name in plan.game.needed_outputs:
        spec = _constraint_spec(plan)  # such an output is often cut off at 0, so it may have kinks
    return replace(regression(points, values, spec), is_declared_exact=is_exact)


class SurrogateFitter:
    """Turns calls into a `Surrogate`.

    It keeps fits and checks only to save time: each of them follows from the calls before it.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._design_calls = plan.initial * plan.options.replicates
        self._first_fit = self._design_calls  # the calls that the first scheduled fit reads
        self._specs = [_cost_spec(plan, cost) for cost in range(len(plan.game.names))]
        self._refitters = defaultdict[object, Refitter](partial(Refitter, FitCache(plan.fit_cache)))
        self._latest: dict[int, list[OutputModel]] = {}
        self._checked: dict[int, list[tuple[float, float]]] = {}

    def __call__(self, calls: Calls) -> Surrogate:
        """Return the model of the costs, the constraints and the failures, given all the calls."""
        succeeded = calls.succeeded
        points = calls.points(succeeded)
        histories = [self._history(cost, succeeded, points) for cost in range(len(self._specs))]
        imported = sum(call.costs is not None for call in calls.imported)
        self._first_fit = max(self._design_calls, imported, self.plan.first_fit)
        checks = self._checks(histories, points)
        fitted = zip(self._outputs(histories, len(points)), checks, strict=True)
        repeatable = None
        if len(distinct_rows(points)) < len(points):
            repeatable = not any(_repeats_disagree(history.data) for history in histories)
        ended = [call for call in calls.all if not call.pending]
        return Surrogate(
            outputs=[replace(output, checks=its_checks) for output, its_checks in fitted],
            cost_formulas=partial(costs_of, self.plan.game),
            feasible=self._feasible(calls, ended),
            tried=calls.points(ended),
            failed_rows=tuple(row for row, call in enumerate(ended) if call.error is not None),
            repeatable=repeatable,
            seeds=partial(_seed_after, self.plan, calls.spent + calls.left_out + 1),
            last=self._last_round(calls),
        )

    def log_evidence(self, calls: Calls, in_full: bool) -> float:
        """Return the total score of new fits to the costs, by which coordinates can be compared.

        The fits have the terms of a zoomed model, whatever the skews, so that those alone differ.
        Unless `in_full`, they have no warp, kink or roughness.
        """
        succeeded = calls.succeeded
        skews = tuple(np.ravel(self.plan.game.space.zoom.skew).tolist())
        total = 0.0
        for cost, spec in enumerate(self._specs):
            data = self._history(cost, succeeded, calls.points(succeeded)).data.pooled()
            total += fit(data, replace(spec, skews=skews, is_plain=not in_full)).score
        return total

    def _last_round(self, calls: Calls) -> LastRound:
        """Return the latest estimate that the calls record, in the unit cube, or else the start."""
        point = None if self.plan.start is None else self.plan.start_point
        if calls.estimate:
            point = calls.estimate.point
        mixture = None
        if calls.strategies:
            actions, probabilities = zip(*calls.strategies, strict=True)
            in_codes = Mixture(list(actions), list(probabilities), self.plan.game.seats)
            mixture = in_codes.encoded(self.plan.game)
        rows = tuple((call.point, doubt) for call, doubt in calls.rows.values())
        return LastRound(point, mixture, rows)

    def _seeds(self, calls: list[Call]) -> Array | None:
        """Return the calls' seeds, if calls share seeds. One that is not known shares with none."""
        if not self.plan.options.common_seeds:
            return None
        return np.array([call.seed or -k for k, call in enumerate(calls, 1)])

    def _history(self, cost: int, calls: list[Call], points: Array) -> _History:
        """Return what the calls say of one cost. In a game of roles, a call gives several rows."""
        seeds = self._seeds(calls)
        views = [call.views[cost] for call in calls if call.views]
        if not views:
            values = _bounded([call.costs for call in calls])[:, cost].copy()
            return _History(Dataset.of(points, values, seeds), np.arange(len(calls) + 1))
        rows = [len(view.values) for view in views]
        seen, values, crowding = map(np.concatenate, zip(*views, strict=True))
        seeds = None if seeds is None else seeds.repeat(rows)
        return _History(Dataset.of(seen, _bounded(values), seeds, crowding), np.cumsum([0, *rows]))

    def _feasible(self, calls: Calls, ended: list[Call]) -> FeasibleSet:
        """Return the feasible set, with models of the learnt constraints and of failures."""
        known = iter(self.plan.known.boundaries.items)
        boundaries = [
            self._learnt(number, constraint, calls) if constraint.outputs else next(known)
            for number, constraint in enumerate(self.plan.game.all_constraints)
        ]
        failures = Failures()
        if calls.failed:
            points = calls.points(ended)
            has_failed = np.array([call.error is not None for call in ended], float)
            region = self._region("failures", points, has_failed)
            failures = FailureModel(region, Dataset.of(points, has_failed).pooled())
        return replace(self.plan.known.bounded_by(boundaries), failures=failures)

    def _learnt(self, number: int, constraint: Constraint, calls: Calls) -> LearntBoundary:
        """Return the model of the g of a constraint that names outputs."""
        game = self.plan.game
        observed, values = observed_values(constraint, game.names, game.signs, calls)
        points = calls.points(observed)
        values = _bounded(values)
        is_defined = np.array(
            [None not in (c.extras.get(name, 0) for name in constraint.outputs) for c in observed]
        )
        spec = _constraint_spec(self.plan)
        pass_fail = pass_fail_boundary(
            constraint, points, values, is_defined, spec.noise_sd is None
        )
        if pass_fail:
            return pass_fail
        data = Dataset.of(points, values, self._seeds(observed))
        model = self._fitted(("constraint", number), data, spec, self._first_fit)
        is_exact = model.posterior.noise.max() <= model.resolution**2
        return LearntBoundary(constraint, model, (points, values) if is_exact else None)

    def _key(self, histories: list[_History], count: int) -> int:
        """Return a digest of all that a fit to the first `count` calls depends on."""
        return hash((self._first_fit, *(history.before(count).key() for history in histories)))

    def _first_checked(self, count: int) -> int:
        """Return the position of the first call that is checked, when there are `count` calls.

        The checks cover twice the calls that a claim needs around its estimate, but not the design.
        """
        needed = 2 * len(self.plan.game.players) + 1
        return max(self._design_calls, 2, count - 2 * needed)

    def _checks(self, histories: list[_History], points: Array) -> list[Checks]:
        """Return, for each cost, how well each latest call was predicted from earlier ones."""
        first = self._first_checked(len(points))
        remembered = self._checked
        self._checked = {}
        by_call = []
        for call in range(first, len(points)):
            key = self._key(histories, call + 1)
            if key not in remembered:
                before = zip(self._outputs(histories, call), histories, strict=True)
                remembered[key] = [output.check(rows.first_row(call)) for output, rows in before]
            self._checked[key] = remembered[key]
            by_call.append(remembered[key])
        table = np.reshape(by_call, (-1, len(histories), 2))
        box = self.plan.box
        return [
            Checks(
                points=points[first:],
                errors=table[:, player, 0],
                model_shares=table[:, player, 1],
                is_own_coordinate=box.owned([player]) & box.real,
                half_life=len(histories),
            )
            for player in range(len(histories))
        ]

    def _outputs(self, histories: list[_History], count: int) -> list[OutputModel]:
        """Return the model of each cost, from the first `count` calls."""
        first_fit = self._first_fit
        if count < first_fit:
            # The checks among imported calls share a schedule, or each would need its own fit.
            first_fit = self._first_checked(first_fit)

        def fitted(cost: int) -> OutputModel:
            history = histories[cost]
            first_rows = history.starts[min(first_fit, count)]
            output = self._fitted(
                ("cost", cost), history.before(count), self._specs[cost], first_rows
            )
            if isinstance(self.plan.game, RoleGame):
                return replace(output, seen_by_role=partial(self.plan.game.seen_by, cost))
            return output

        key = self._key(histories, count)
        if key not in self._latest:
            self._latest = {key: in_threads(fitted, range(len(histories)), count >= MANY_POINTS)}
        return self._latest[key]

    def _fitted(self, name: object, data: Dataset, spec: ModelSpec, first: int) -> OutputModel:
        """Return the model of one output, with a region for the calls on each side of a jump.

        `name` picks the chain of fits that it continues, whose first fit reads `first` rows.
        """
        if spec.noise_sd == 0 and _repeats_disagree(data):
            spec = replace(spec, noise_sd=None)
        prior, posterior, rows, sides = self._refitters[name](data, spec, first)
        output = OutputModel(prior, posterior, rows.standardised(prior.scaling), spec.noise_sd == 0)
        if not sides.any():
            return output
        values = np.clip(prior.scaling.forward(data.values), -_GREATEST_JUMP, _GREATEST_JUMP)
        values[sides == 0] = posterior.mean(data.points[sides == 0])
        jumps = []
        for side in np.unique(sides[sides != 0]):
            region = self._region((name, side), data.points, sides == side)
            jumps.append((region, float(np.median(values[sides == side]))))
        return replace(output, jumps=jumps, all_rows=Dataset.of(data.points, values).pooled())

    def _region(self, name: object, points: Array, is_inside: Array) -> Region:
        """Return the region in which the points marked `is_inside` lie, by a regression."""
        spec = ModelSpec(None, even_noise=True)  # noise that varied would explain a region away
        refit = self._refitters[name](Dataset.of(points, is_inside.astype(float)), spec, 1)
        return Region(refit.prior, refit.posterior)
