"""Checking that the calls which a run took on trust agree with the simulator as it is now.

Calls that were imported, told by hand or kept through a change are *inherited*, and calls that the
present simulator made are *current*. A claim needs a current call at the estimate and another
elsewhere, since two simulators may agree at a single point such as zero output. Only a repeat of an
inherited call can contradict that call, since a model may be sure and wrong. The model says when a
repeat is worth its price, and bounds the noise.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from nashbo.base.arrays import Array, distinct_rows, least
from nashbo.base.errors import NashboError, listing
from nashbo.game.calls import Call, Calls
from nashbo.game.grid import SAME_POINT
from nashbo.game.plan import Plan
from nashbo.model.fitter import regression
from nashbo.run.storage.journal import Journal
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.verdict import UNCERTAIN

# Distances are shares of a variable's range.
_AT_ESTIMATE = 0.01  # off a grid, where the estimate moves a little with each call
_REPEATED = 1e-3  # an inherited call this near to the estimate is repeated, which needs no model
_ELSEWHERE = 0.1  # a call farther than this from the estimate tests a second point
_ENOUGH_REPEATS = 2  # that agree, after which a surprise is put down to the model
_MODELLED = 100  # inherited calls that a model reads
_NEIGHBOURS = 10  # whose scatter bounds the noise at a point
_SURPRISE = 4.0  # predicted standard deviations, past which a repeat is made
_CONTRADICTION = 6.0  # standard deviations: about Student's 0.9999 quantile for those neighbours
_LAST_DIGITS = 1e-6  # of a value's size and spread, by which two machines may differ
_ROUNDING = 0.03  # of a value's spread: the most that a table of rounded points explains
_TRIES = 2  # of a call that fails


class Finding(Enum):
    """The outcome of comparing repeats with inherited calls, from best to worst."""

    AGREES = auto()
    NEEDS_ANOTHER = auto()
    CONTRADICTS = auto()


@dataclass(frozen=True)
class Expectation:
    """The prediction of one cost or output at a point, by a model of the inherited calls."""

    mean: float
    sd: float  # of one more call, noise included
    scatter: float  # a bound on the noise: the RMS leave-one-out error of the nearest calls
    spread: float  # the standard deviation of the modelled calls' values
    rounding: float  # half a unit of the values' last decimal


class Confirmation:
    def __init__(self, plan: Plan, journal: Journal) -> None:
        self.plan = plan
        self.journal = journal
        self._expectations: dict[tuple[bytes, str, int], Expectation] = {}

    @property
    def inherited(self) -> list[Call]:
        """The successful calls taken on trust. Empty if there is no simulator to test them with."""
        calls = self.journal.calls.succeeded if self.plan.has_simulator else []
        return [call for call in calls if call not in self.journal.current and not call.is_remote]

    @property
    def _current(self) -> list[Call]:
        return [call for call in self.journal.calls.succeeded if call in self.journal.current]

    def require_agreement(self) -> None:
        """Raise a NashboError if a repeat contradicts an inherited call."""
        for new, old in self._repeats():
            finding, name = self._compare(new, old)
            if finding is Finding.CONTRADICTS:
                raise NashboError(self._disagreement_message(new[0], old[0], name))

    def contradicted(self) -> list[Call]:
        """Return the inherited calls that a repeat contradicts."""
        pairs = [pair for pair in self._repeats() if self._compare(*pair)[0] is Finding.CONTRADICTS]
        return [call for _, old in pairs for call in old]

    def is_confirmed(self, estimate: Estimate) -> bool:
        """Return whether the estimate needs no further call to test the inherited calls."""
        return self._needed_call(estimate) is None

    def next_call(self, estimate: Estimate | None) -> Array | None:
        """Return the codes of the next call that tests the inherited calls. Return None if no call
        is needed, or if the needed call is pending, keeps failing or is not allowed."""
        if (codes := self._needed_call(estimate)) is None:
            return None
        attempts = [call for call in self.journal.calls.asked if call.place == codes.tobytes()]
        failures = sum(call in self.journal.current and call.costs is None for call in attempts)
        if failures >= _TRIES or any(call.pending for call in attempts):
            return None
        return (
            codes if self.plan.may_call(Call(0, codes, self.plan.game.space.point(codes))) else None
        )

    def _needed_call(self, estimate: Estimate | None) -> Array | None:
        """Return the codes of the most urgent test of the inherited calls, or None if all are done.

        The tests are, in order: a second repeat where the first was inconclusive; a current call at
        each claimed point; a current call away from the first claimed point; and a repeat of the
        inherited call nearest to a current call that the inherited calls predict badly.
        """
        if not (inherited := self.inherited):
            return None
        repeats = self._repeats()
        for new, old in repeats:
            if self._compare(new, old)[0] is Finding.NEEDS_ANOTHER:
                return old[0].codes

        current = self._current
        # The first and latest calls count too, so that another simulator's calls are noticed early.
        to_check = current[:1] + current[-1:]
        estimates = [] if estimate is None else [estimate, *estimate.rows]
        claims = [candidate for candidate in estimates if _makes_a_claim(candidate)]
        for claim in claims:
            point = self.plan.game.space.point(claim.codes)
            old_call, old_gap = self._nearest(point, inherited)
            new_call, new_gap = self._nearest(point, current)
            if new_gap > max(old_gap, SAME_POINT if self.plan.on_grid else _AT_ESTIMATE):
                is_at_claim = old_gap <= (SAME_POINT if self.plan.on_grid else _REPEATED)
                return old_call.codes if old_call and is_at_claim else claim.codes
            if new_call:
                to_check.append(new_call)

        repeatable = [call for call in inherited if self.plan.may_call(call)]
        if claims:
            if new_call := self._elsewhere(claims[0], current):
                to_check.append(new_call)
            elif old_call := self._elsewhere(claims[0], repeatable):
                return old_call.codes

        if len(repeats) >= _ENOUGH_REPEATS:
            return None
        repeated = [call for new, old in repeats for call in (*new, *old)]
        for call in to_check:
            if call not in repeated and self._is_surprising(call):
                nearest, _ = self._nearest(call.point, repeatable)
                if nearest and nearest not in repeated:
                    return nearest.codes
        return None

    def _elsewhere(self, claim: Estimate, calls: list[Call]) -> Call | None:
        """Return the call nearest to the box's centre, among the calls far from the claim."""
        point = self.plan.game.space.point(claim.codes)
        away = [call for call in calls if np.abs(call.point - point).max() > _ELSEWHERE]
        return self._nearest(np.full(len(point), 0.5), away)[0]

    def _nearest(self, point: Array, calls: list[Call]) -> tuple[Call | None, float]:
        """Return the call nearest to a point and its distance in the max norm, or (None, inf)."""
        return self.journal.calls.nearest(point, calls) if calls else (None, np.inf)

    def _repeats(self) -> list[tuple[list[Call], list[Call]]]:
        """Return a pair (current calls, inherited calls) for each point that has both kinds."""
        old: dict[bytes, list[Call]] = {}
        for call in self.inherited:
            old.setdefault(call.place, []).append(call)
        if not old:
            return []
        # A number format may have moved a call from the point at which it was asked for.
        asked_at = {call.number: call.place for call in self.journal.calls.declined}
        new: dict[bytes, list[Call]] = {}
        for call in self._current:
            for place in {call.place, asked_at.get(call.number, call.place)} & old.keys():
                new.setdefault(place, []).append(call)
        return [(calls, old[place]) for place, calls in new.items()]

    def _reduced(self, calls: list[Call]) -> list[Call]:
        """Return the calls as calls of the reduced game, which has one player for each role."""
        return self.plan.reduced.game.reduced_calls(Calls(self.plan.game.space, calls)).all

    def _values(self, reduced: Call) -> dict[str, float]:
        """Return a reduced call's costs and needed outputs, keyed by their names in messages."""
        assert reduced.costs is not None
        game = self.plan.reduced.game
        costs = reduced.costs * game.signs
        values = {f"the cost of {name}": cost for name, cost in zip(game.names, costs, strict=True)}
        for name in game.needed_outputs:
            value = reduced.extras.get(name)
            if isinstance(value, int | float):
                values[f"the output {name}"] = value
        return {name: float(np.clip(value, -1e150, 1e150)) for name, value in values.items()}

    def _named_values(self, reduced: list[Call], name: str) -> Array:
        """Return the named cost or output of each reduced call that has that value."""
        return np.array([values[name] for values in map(self._values, reduced) if name in values])

    def _expected(self, reduced: Call, name: str) -> Expectation:
        """Return the inherited calls' prediction of the named value at a reduced call's point."""
        inherited = self.inherited
        key = (reduced.place, name, len(inherited))
        if key not in self._expectations:
            calls = [call for call in self._reduced(inherited) if name in self._values(call)]
            points = np.reshape([call.point for call in calls], (len(calls), len(reduced.point)))
            values = self._named_values(calls, name)
            self._expectations[key] = _expectation(points, values, reduced.point)
        return self._expectations[key]

    def _is_surprising(self, call: Call) -> bool:
        """Return whether any value of a call is far from what the inherited calls predict."""
        (reduced,) = self._reduced([call])
        for name, value in self._values(reduced).items():
            expected = self._expected(reduced, name)
            allowed = _SURPRISE * expected.sd + _LAST_DIGITS * (abs(value) + expected.spread)
            if abs(value - expected.mean) > allowed:
                return True
        return False

    def _compare(self, new: list[Call], old: list[Call]) -> tuple[Finding, str]:
        """Compare the current calls (`new`) with the inherited calls (`old`) at one point. Return
        the worst finding for any cost or output, and the name of that cost or output."""
        new, old = self._reduced(new), self._reduced(old)
        cost_names = [f"the cost of {role}" for role in self.plan.reduced.game.names]
        cost_noise = dict(zip(cost_names, self.plan.noise, strict=True))
        output_noise = 0.0 if all(sd == 0 for sd in self.plan.noise) else None
        is_declared = self.plan.options.noise is not None
        worst = (Finding.AGREES, "")
        for name in self._values(new[0]):
            now, before = self._named_values(new, name), self._named_values(old, name)
            if not len(before) or np.allclose(now, before[0], rtol=1e-12, atol=0):
                continue
            noise = cost_noise.get(name, output_noise)
            expected = self._expected(old[0], name)
            if self.plan.options.common_seeds and len({call.seed for call in self.inherited}) == 1:
                # Calls with one seed lie on a smooth surface, however noisy the simulator is.
                expected = replace(expected, scatter=max(expected.scatter, expected.spread))
            finding = _finding(now, before, expected, noise, is_declared)
            if finding.value > worst[0].value:
                worst = (finding, name)
        return worst

    def _disagreement_message(self, new: Call, old: Call, name: str) -> str:
        now, before = (self._values(call)[name] for call in self._reduced([new, old]))
        values = self.plan.game.space.values(old.codes).items()
        point = listing(f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in values)
        source = f"call {old.number}" if old.number else "an imported call"
        remedy = "use another folder, or --restart (on_change 'restart') to set them aside"
        if old in self.journal.from_data:
            remedy = "leave them out of `data`"
        return (
            f"The simulator disagrees with the earlier calls, so the run has stopped. At {point}, "
            f"{name} is now {now:.8g}, and was {before:.8g} in {source}. Every call is kept.\n"
            f"If the earlier calls are of another simulator, {remedy}. If this is noise, say how "
            "large it is under `noise`, and pass --keep."
        )


def _makes_a_claim(estimate: Estimate) -> bool:
    return any(part.status != UNCERTAIN for part in estimate.with_parts())


def _expectation(points: Array, values: Array, point: Array) -> Expectation:
    """Predict the value at `point` by a Gaussian process on the nearest `points` (n × d) and their
    `values` (n). With too few distinct points, the prediction's `sd` and `scatter` are infinite."""
    rows = least(np.abs(points - point).max(axis=1), _MODELLED)
    spread = float(values[rows].std()) if len(rows) else 0.0
    if len(distinct_rows(points[rows])) < min(2 * len(point) + 2, _MODELLED // 2):
        return Expectation(mean=0.0, sd=np.inf, scatter=np.inf, spread=spread, rounding=0.0)
    model = regression(points[rows], values[rows])
    noise_sd = model.noise_sd(point)
    errors = model.slope(point) * model.nearest_residuals(point[None], _NEIGHBOURS)
    scatter = max(np.sqrt(np.mean(errors**2)), noise_sd)
    sd = np.hypot(model.slope(point) * np.sqrt(model.variance(point[None])[0]), noise_sd)
    mean = model.unscaled_mean(point[None])[0]
    decimals = (k for k in range(8) if np.allclose(values, values.round(k), rtol=1e-12, atol=0))
    rounding = min(0.5 * 10.0 ** -next(decimals, np.inf), _ROUNDING * spread)
    return Expectation(mean=mean, sd=sd, scatter=scatter, spread=spread, rounding=rounding)


def _finding(
    now: Array, before: Array, expected: Expectation, noise: float | None, is_declared: bool
) -> Finding:
    """Judge whether the repeats' values (`now`) agree with the inherited values (`before`).

    The gap from the inherited mean to the nearest repeat, less rounding, is compared with the
    noise. `noise` is one call's standard deviation, or None if the noise is estimated. A noise of 0
    that the user has not declared may only mean that no noise has shown yet.
    """
    gap = np.abs(now - before.mean()).min()
    gap -= expected.rounding + _LAST_DIGITS * (np.abs(before).max() + expected.spread)
    sd = noise or max(expected.scatter, now.std(), before.std())
    is_beyond = gap > _CONTRADICTION * sd * np.sqrt(1 + 1 / len(before))
    if noise == 0 and is_beyond:
        return Finding.CONTRADICTS
    # Few calls scatter widely about a model, but that explains nothing if the simulator is exact.
    seems_exact = noise == 0 and np.ptp(now) == 0 and np.ptp(before) == 0
    if not is_beyond and (not seems_exact or gap <= _ROUNDING * expected.spread):
        return Finding.AGREES
    # A second repeat tells a change from a rare event, or from noise that was not declared.
    is_settled = len(now) > 1 or (noise == 0 and is_declared)
    return Finding.CONTRADICTS if is_settled else Finding.NEEDS_ANOTHER
