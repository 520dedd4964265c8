"""Whether the calls that a run has taken on trust are those of the simulator as it is now.

Imported calls, those told by hand and those kept through a change are *inherited*. A claim needs a
call at the estimate that is not, and one elsewhere, since two simulators may agree at a single
point such as zero output. Only a repeat of an inherited call can contradict it, since a
model may be sure and wrong. The model says when a repeat is worth its price, and bounds the noise.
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
_ELSEWHERE = 0.1
_ENOUGH_REPEATS = 2  # that agree, after which a surprise is put down to the model
_MODELLED = 100  # inherited calls that a model reads
_NEIGHBOURS = 10  # whose scatter bounds the noise at a point
_SURPRISE = 4.0  # predicted standard deviations, past which a repeat is made
_CONTRADICTION = 6.0  # standard deviations: about Student's 0.9999 quantile for those neighbours
_LAST_DIGITS = 1e-6  # of a value's size and spread, by which two machines may differ
_ROUNDING = 0.03  # of a value's spread: the most that a table of rounded points explains
_TRIES = 2  # of a call that fails


class Finding(Enum):
    AGREES = auto()
    NEEDS_ANOTHER = auto()
    CONTRADICTS = auto()


@dataclass(frozen=True)
class Expectation:
    """What the inherited calls say of one value at a point. `scatter` is the root mean square error
    of predicting each of the nearest from the others, which their noise cannot exceed. `spread` is
    the standard deviation of them all, and `rounding` is half a unit of their last decimal."""

    mean: float
    sd: float
    scatter: float
    spread: float
    rounding: float


class Confirmation:
    def __init__(self, plan: Plan, journal: Journal) -> None:
        self.plan, self.journal = plan, journal
        self._expectations: dict[tuple[bytes, str, int], Expectation] = {}

    @property
    def inherited(self) -> list[Call]:
        """None, unless nashbo can call the simulator."""
        calls = self.journal.calls.succeeded if self.plan.has_simulator else []
        return [call for call in calls if call not in self.journal.current and not call.is_remote]

    @property
    def _current(self) -> list[Call]:
        return [call for call in self.journal.calls.succeeded if call in self.journal.current]

    def require_agreement(self) -> None:
        for new, old in self._repeats():
            finding, name = self._compare(new, old)
            if finding is Finding.CONTRADICTS:
                raise NashboError(self._message(new[0], old[0], name))

    def contradicted(self) -> list[Call]:
        """The inherited calls that a repeat contradicts."""
        pairs = [pair for pair in self._repeats() if self._compare(*pair)[0] is Finding.CONTRADICTS]
        return [call for _, old in pairs for call in old]

    def is_confirmed(self, estimate: Estimate) -> bool:
        return self._awaited(estimate) is None

    def next_call(self, estimate: Estimate | None) -> Array | None:
        """The codes of a call that must come first, unless it is under way or keeps failing."""
        if (codes := self._awaited(estimate)) is None:
            return None
        there = [call for call in self.journal.calls.asked if call.place == codes.tobytes()]
        failures = sum(call in self.journal.current and call.costs is None for call in there)
        call = Call(0, codes, self.plan.game.space.point(codes))
        is_open = failures < _TRIES and not any(other.pending for other in there)
        return codes if is_open and self.plan.may_call(call) else None

    def _awaited(self, estimate: Estimate | None) -> Array | None:
        if not (inherited := self.inherited):
            return None
        repeats, current = self._repeats(), self._current
        for new, old in repeats:
            if self._compare(new, old)[0] is Finding.NEEDS_ANOTHER:
                return old[0].codes
        # So that the budget is not spent beside calls of another simulator.
        tested = current[:1] + current[-1:]
        claimed = [] if estimate is None else [*filter(_makes_a_claim, [estimate, *estimate.rows])]
        for claim in claimed:
            point = self.plan.game.space.point(claim.codes)
            old_call, old_gap = self._nearest(point, inherited)
            new_call, new_gap = self._nearest(point, current)
            if new_gap > max(old_gap, SAME_POINT if self.plan.on_grid else _AT_ESTIMATE):
                is_there = old_gap <= (SAME_POINT if self.plan.on_grid else _REPEATED)
                return old_call.codes if old_call and is_there else claim.codes
            tested += [new_call] if new_call else []
        repeatable = [*filter(self.plan.may_call, inherited)]
        for claim in claimed[:1]:
            new_call, old_call = (self._elsewhere(claim, calls) for calls in (current, repeatable))
            if old_call and not new_call:
                return old_call.codes
            tested += [new_call] if new_call else []
        repeated = [call for new, old in repeats for call in (*new, *old)]
        for call in tested if len(repeats) < _ENOUGH_REPEATS else []:
            if call not in repeated and self._is_surprising(call):
                nearest, _ = self._nearest(call.point, repeatable)
                if nearest and nearest not in repeated:
                    return nearest.codes
        return None

    def _elsewhere(self, claim: Estimate, calls: list[Call]) -> Call | None:
        """Of the calls that lie away from the claimed point, the nearest to the box's centre."""
        point = self.plan.game.space.point(claim.codes)
        away = [call for call in calls if np.abs(call.point - point).max() > _ELSEWHERE]
        return self._nearest(np.full(len(point), 0.5), away)[0]

    def _nearest(self, point: Array, calls: list[Call]) -> tuple[Call | None, float]:
        return self.journal.calls.nearest(point, calls) if calls else (None, np.inf)

    def _repeats(self) -> list[tuple[list[Call], list[Call]]]:
        """The current and the inherited calls, at each point that has both."""
        old, new = dict[bytes, list[Call]](), dict[bytes, list[Call]]()
        for call in self.inherited:
            old.setdefault(call.place, []).append(call)
        # A number format may have moved a call from the point at which it was asked for.
        asked_at = {call.number: call.place for call in self.journal.calls.declined}
        for call in self._current if old else ():
            for place in {call.place, asked_at.get(call.number, call.place)} & old.keys():
                new.setdefault(place, []).append(call)
        return [(calls, old[place]) for place, calls in new.items()]

    def _reduced(self, calls: list[Call]) -> list[Call]:
        return self.plan.reduced.game.reduced_calls(Calls(self.plan.game.space, calls)).all

    def _values(self, reduced: Call) -> dict[str, float]:
        """Each role's cost, and each output that a constraint needs, as a message names it."""
        assert reduced.costs is not None
        game = self.plan.reduced.game
        costs = reduced.costs * game.signs
        values = {f"the cost of {name}": cost for name, cost in zip(game.names, costs, strict=True)}
        for name in game.needed_outputs:
            if isinstance(value := reduced.extras.get(name), int | float):
                values[f"the output {name}"] = value
        return {name: float(np.clip(value, -1e150, 1e150)) for name, value in values.items()}

    def _expected(self, reduced: Call, name: str) -> Expectation:
        inherited = self.inherited
        if (key := (reduced.place, name, len(inherited))) not in self._expectations:
            calls = [call for call in self._reduced(inherited) if name in self._values(call)]
            points = np.array([call.point for call in calls]).reshape(
                len(calls), len(reduced.point)
            )
            values = np.array([self._values(call)[name] for call in calls])
            self._expectations[key] = _expectation(points, values, reduced.point)
        return self._expectations[key]

    def _is_surprising(self, call: Call) -> bool:
        (reduced,) = self._reduced([call])
        for name, value in self._values(reduced).items():
            expected = self._expected(reduced, name)
            allowed = _SURPRISE * expected.sd + _LAST_DIGITS * (abs(value) + expected.spread)
            if abs(value - expected.mean) > allowed:
                return True
        return False

    def _compare(self, new: list[Call], old: list[Call]) -> tuple[Finding, str]:
        """The worst finding for any value at one point, and the name of that value."""
        new, old = self._reduced(new), self._reduced(old)
        roles, worst = self.plan.reduced.game.names, (Finding.AGREES, "")
        given = dict(zip((f"the cost of {name}" for name in roles), self.plan.noise, strict=True))
        for name in self._values(new[0]):
            now, before = (
                np.array([own[name] for own in map(self._values, calls) if name in own])
                for calls in (new, old)
            )
            if not len(before) or np.allclose(now, before[0], rtol=1e-12, atol=0):
                continue
            is_exact = not any(sd != 0 for sd in self.plan.noise)
            noise = given.get(name, 0.0 if is_exact else None)
            is_declared = self.plan.options.noise is not None
            expected = self._expected(old[0], name)
            if self.plan.options.common_seeds and len({call.seed for call in self.inherited}) == 1:
                # Calls with one seed lie on a smooth surface, however noisy the simulator is.
                expected = replace(expected, scatter=max(expected.scatter, expected.spread))
            finding = _finding(now, before, expected, noise, is_declared)
            worst = max(worst, (finding, name), key=lambda pair: pair[0].value)
        return worst

    def _message(self, new: Call, old: Call, name: str) -> str:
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
    """From the values (n) at the nearest points (n × d). Too few say nothing."""
    rows = least(np.abs(points - point).max(axis=1), _MODELLED)
    spread = float(values[rows].std()) if len(rows) else 0.0
    if len(distinct_rows(points[rows])) < min(2 * len(point) + 2, _MODELLED // 2):
        return Expectation(0.0, np.inf, np.inf, spread, 0.0)
    model = regression(points[rows], values[rows])
    noise_sd = model.noise_sd(point)
    errors = model.slope(point) * model.nearest_residuals(point[None], _NEIGHBOURS)
    sd = np.hypot(model.slope(point) * np.sqrt(model.variance(point[None])[0]), noise_sd)
    mean = model.scaling.inverse(model.mean(point[None]))[0]
    digits = (k for k in range(8) if np.allclose(values, values.round(k), rtol=1e-12, atol=0))
    rounding = min(0.5 * 10.0 ** -next(digits, np.inf), _ROUNDING * spread)
    return Expectation(mean, sd, max(np.sqrt(np.mean(errors**2)), noise_sd), spread, rounding)


def _finding(
    now: Array, before: Array, expected: Expectation, noise: float | None, is_declared: bool
) -> Finding:
    """For the values of repeated calls. `noise` is one call's standard deviation, or None if it is
    estimated. A noise of 0 that the user has not declared may be one that has yet to show."""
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
