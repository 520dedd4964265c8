"""The classical baseline: relaxed best replies, each by quasi-Newton on finite differences."""

from abc import abstractmethod
from collections.abc import Callable, Generator
from itertools import takewhile

import numpy as np
from scipy.optimize import minimize

from nashbo.base.arrays import Array
from nashbo.evidence import notes
from nashbo.evidence.estimate import UNCERTAIN, Estimate
from nashbo.problem.calls import Calls
from nashbo.problem.plan import Plan
from nashbo.searches.baselines.random import RandomSearch
from nashbo.searches.search import Round, Search
from nashbo.surrogate.model import Model

_STEP = 1e-7  # of the finite differences, in the unit cube
_RELAXATION = 0.5
_AITKEN_LIMITS = 0.05, 2.0  # so that the factor neither stalls nor leaps
_MODELLED = 300  # calls that the final check reads
_FLAT = 1e-3  # a hundredth of a reply's first slope, which is scaled to 0.1


CostAndSlope = Callable[[Array], tuple[float, Array]]


class _Unknown(Exception):
    """The optimiser needs costs that no call has returned yet."""

    def __init__(self, codes: list[Array]) -> None:
        self.codes = codes


class RelaxedReplies(Search):
    """The method is local, so a surrogate of its calls judges the point where it ends."""

    least_move: float  # to the best replies, in the unit cube: a smaller one ends the iteration

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._surrogate = RandomSearch(plan)
        self._known: dict[bytes, list[Array | None]] = {}
        self._read = 0
        self._steps = self._iterate()
        self._wanted: list[Array] = []
        self._point = self._next = self._surrogate.box.sample(1, plan.rng("design"))[0]

    @abstractmethod
    def relaxation(self, factor: float, previous: Array, move: Array) -> float:
        """The share of this move to take, given the last move and its share."""

    @abstractmethod
    def minimise(self, cost_and_slope: CostAndSlope, start: Array) -> Array:
        """A best reply in the unit cube. The cost of a failed call is NaN."""

    def ask(self, calls: Calls, count: int | None = None) -> Round:
        self._catch_up(calls)
        waiting = {call.codes.tobytes() for call in calls.pending}
        codes = [codes for codes in self._wanted if codes.tobytes() not in waiting][:count]
        estimate = self._unjudged()
        begins = any((row == estimate.codes).all() for row in codes)
        stop = "" if self._wanted else "the iteration ended"
        return Round(codes, estimate if begins else None, stop)

    def conclude(self, calls: Calls) -> tuple[Estimate, Model]:
        self._catch_up(calls)
        estimate, model = self._surrogate.conclude_at(self._thinned(calls), self._point)
        estimate.costs = self._costs(self._codes(self._point), estimate.costs)
        if not self._wanted and estimate.status == UNCERTAIN:
            estimate.note = notes.ITERATION_ENDED
        return estimate, model

    def _unjudged(self) -> Estimate:
        unknown = np.full(len(self.players), np.nan)
        return Estimate(self._codes(self._next), unknown, unknown, unknown, np.nan, UNCERTAIN)

    def _catch_up(self, calls: Calls) -> None:
        for call in takewhile(lambda call: not call.pending, calls.all[self._read :]):
            if call.ended:
                self._known.setdefault(call.place, []).append(call.costs)
            self._read += 1
        self._wanted = [codes for codes in self._wanted if not self._is_known(codes)]
        while not self._wanted and (wanted := next(self._steps, None)):
            self._wanted = wanted

    def _codes(self, point: Array) -> Array:
        return self.game.space.decode(point[None])[0]

    def _is_known(self, codes: Array) -> bool:
        return len(self._known.get(codes.tobytes(), [])) >= self.options.replicates

    def _costs(self, codes: Array, otherwise: Array) -> Array:
        costs = [costs for costs in self._known.get(codes.tobytes(), []) if costs is not None]
        return np.mean(costs, axis=0) if costs else otherwise

    def _iterate(self) -> Generator[list[Array], None, None]:
        """Yields the calls that it lacks."""
        rng = self.plan.rng("design", 1)
        while not (yield from self._works(self._point)):
            self._point = self._surrogate.box.sample(1, rng)[0]

        relaxation, previous = _RELAXATION, None
        while True:
            move = np.zeros(len(self._point))
            for i, own in enumerate(self.game.columns):
                if own.stop > own.start:
                    move[own] = (yield from self._best_reply(i)) - self._point[own]
            if np.abs(move).max(initial=0) < self.least_move:
                return
            if previous is not None:
                relaxation = self.relaxation(relaxation, previous, move)
            for share in (relaxation, 1, relaxation / 2):  # past a failing point, or short of it
                if (yield from self._works(point := np.clip(self._point + share * move, 0, 1))):
                    break
            else:
                return
            self._point, previous = point, move

    def _works(self, point: Array) -> Generator[list[Array], None, bool]:
        if not self._is_known(codes := self._codes(point)):
            self._next = point
            yield [codes]
        return any(costs is not None for costs in self._known[codes.tobytes()])

    def _best_reply(self, player: int) -> Generator[list[Array], None, Array]:
        cost_and_slope = self._differenced(player)
        while True:
            try:
                return self.minimise(cost_and_slope, self._point[self.game.columns[player]])
            except _Unknown as lack:  # SciPy cannot pause, so it then starts again
                yield lack.codes

    def _differenced(self, player: int) -> CostAndSlope:
        failed, known = np.full(len(self.players), np.nan), dict[bytes, tuple[float, Array]]()

        def cost_and_slope(action: Array) -> tuple[float, Array]:
            if (key := action.tobytes()) not in known:
                steps = np.where(action + _STEP <= 1, _STEP, -_STEP)
                stencil = np.vstack([action, action + np.diag(steps)])
                points = self._surrogate.box.moved(self._point, player, stencil)
                codes = self.game.space.decode(points)
                if lacking := [row for row in codes if not self._is_known(row)]:
                    raise _Unknown(lacking)
                costs = np.array([self._costs(row, failed)[player] for row in codes])
                known[key] = costs[0], np.nan_to_num((costs[1:] - costs[0]) / steps)
            return known[key]

        return cost_and_slope

    def _thinned(self, calls: Calls) -> Calls:
        """The call nearest to the final point, and then each the farthest from those kept."""
        succeeded = calls.evidence().succeeded
        points = calls.points(succeeded)
        kept = [int(np.linalg.norm(points - self._point, axis=1).argmin())]
        gaps = np.linalg.norm(points - points[kept[0]], axis=1)
        while len(kept) < _MODELLED and gaps.max() > 1e3 * _STEP:
            kept.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, np.linalg.norm(points - points[kept[-1]], axis=1))
        return Calls(calls.space, [succeeded[k] for k in kept])


class PaperFixedPoint(RelaxedReplies):
    """As published: a fixed relaxation, and each reply solved to SciPy's default accuracy."""

    least_move = 1e-4 / _RELAXATION  # the paper gives P1's equilibrium to about 1e-4 of the box

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._units: dict[int, float] = {}

    def _differenced(self, player: int) -> CostAndSlope:
        """SciPy's default tolerances would take a cost in tiny units for a constant."""
        unscaled = super()._differenced(player)

        def cost_and_slope(action: Array) -> tuple[float, Array]:
            cost, slope = unscaled(action)
            unit = self._units.setdefault(player, min(float(np.linalg.norm(slope)), 1) or 1)
            return cost / unit, slope / unit

        return cost_and_slope

    def relaxation(self, factor: float, previous: Array, move: Array) -> float:
        return factor

    def minimise(self, cost_and_slope: CostAndSlope, start: Array) -> Array:
        first = cost_and_slope(start)[0]

        def objective(action: Array) -> tuple[float, Array]:
            cost, slope = cost_and_slope(action)
            return np.nan_to_num(cost, nan=first + abs(first) + 1), slope

        return minimize(objective, start, jac=True, bounds=[(0, 1)] * len(start)).x


class FixedPoint(RelaxedReplies):
    """Tuned to need few calls: Aitken's rule adapts the relaxation, and replies stop early."""

    least_move = 1e-6  # which finite differences can no longer resolve

    def relaxation(self, factor: float, previous: Array, move: Array) -> float:
        if not (change := move - previous).any():
            return factor
        return float(np.clip(-factor * (previous @ change) / (change @ change), *_AITKEN_LIMITS))

    def minimise(self, cost_and_slope: CostAndSlope, start: Array) -> Array:
        first, slope = cost_and_slope(start)
        unit = 10 * np.linalg.norm(slope) or 1.0  # which makes the first step a tenth of the box

        def objective(action: Array) -> tuple[float, Array]:
            cost, slope = cost_and_slope(action)
            return float(np.nan_to_num((cost - first) / unit, nan=1.0)), slope / unit

        def stop_when_flat(action: Array) -> None:
            """The others will move again, so a hundredth of the first slope is flat enough."""
            slope = objective(action)[1]
            blocked = ((action <= 0) & (slope > 0)) | ((action >= 1) & (slope < 0))
            if np.linalg.norm(slope[~blocked]) < _FLAT:
                raise StopIteration

        options = {"maxiter": 30, "gtol": 1e-12, "ftol": 0, "maxls": 8}
        bounds = [(0, 1)] * len(start)
        return minimize(
            objective, start, jac=True, bounds=bounds, callback=stop_when_flat, options=options
        ).x
