"""The classical baseline: relaxed best replies, each by quasi-Newton on finite differences."""

from collections.abc import Generator
from itertools import takewhile

import numpy as np
from scipy.optimize import minimize

from nashbo.base.arrays import Array
from nashbo.evidence.estimate import UNCERTAIN, Estimate
from nashbo.problem.calls import Calls
from nashbo.problem.plan import Plan
from nashbo.searches.baselines.random import RandomSearch
from nashbo.searches.search import Round, Search
from nashbo.surrogate.model import Model

_STEP = 1e-7  # of the finite differences, in the unit cube
_CONVERGED = 1e-6  # a step that finite differences can no longer resolve
_RELAXATION = 0.05, 2.0  # Aitken's factor neither stalls nor leaps
_MODELLED = 300  # calls that the final check reads
_FLAT = 1e-3  # a hundredth of a reply's first slope, which is scaled to 0.1


class _Unknown(Exception):
    """The optimiser needs costs that no call has returned yet."""

    def __init__(self, codes: list[Array]) -> None:
        self.codes = codes


class FixedPoint(Search):
    """The method is local, so a surrogate of its calls judges the point where it ends."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._surrogate = RandomSearch(plan)
        self._known: dict[bytes, list[Array | None]] = {}
        self._read = 0
        self._steps = self._iterate()
        self._wanted: list[Array] = []
        self._point = self._surrogate.box.sample(1, plan.rng("design"))[0]

    def ask(self, calls: Calls, count: int | None = None) -> Round:
        self._catch_up(calls)
        waiting = {call.codes.tobytes() for call in calls.pending}
        codes = [codes for codes in self._wanted if codes.tobytes() not in waiting][:count]
        begins = any((row == self._codes(self._point)).all() for row in codes)
        estimate = self._unjudged() if begins else None
        return Round(codes, estimate, "" if self._wanted else "the iteration converged")

    def conclude(self, calls: Calls) -> tuple[Estimate, Model]:
        self._catch_up(calls)
        estimate, model = self._surrogate.conclude_at(self._thinned(calls), self._point)
        estimate.costs = self._costs(self._codes(self._point), estimate.costs)
        return estimate, model

    def _unjudged(self) -> Estimate:
        unknown = np.full(len(self.players), np.nan)
        return Estimate(self._codes(self._point), unknown, unknown, unknown, np.nan, UNCERTAIN)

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
        """Yields the calls that it lacks. The relaxation factor adapts by Aitken's rule."""
        rng = self.plan.rng("design", 1)
        failed = np.full(len(self.players), np.nan)
        while True:
            start = self._codes(self._point)
            if not self._is_known(start):
                yield [start]
            if not np.isnan(self._costs(start, failed)).any():
                break
            self._point = self._surrogate.box.sample(1, rng)[0]

        relaxation, previous = 0.5, None
        while True:
            move = np.zeros(len(self._point))
            for i, own in enumerate(self.game.columns):
                while own.stop > own.start:
                    try:
                        move[own] = self._best_reply(i) - self._point[own]
                        break
                    except _Unknown as lack:
                        yield lack.codes
            if np.abs(move).max(initial=0) < _CONVERGED:
                return
            if previous is not None and (change := move - previous).any():
                secant = -relaxation * (previous @ change) / (change @ change)
                relaxation = float(np.clip(secant, *_RELAXATION))
            self._point = np.clip(self._point + relaxation * move, 0, 1)
            previous = move

    def _best_reply(self, player: int) -> Array:
        """SciPy cannot pause, so it runs again from the start over the calls that it has made."""
        own = self.game.columns[player]
        failed = np.full(len(self.players), np.nan)
        start, origin = self._point[own], list[float]()

        def cost_and_slope(action: Array) -> tuple[float, Array]:
            steps = np.where(action + _STEP <= 1, _STEP, -_STEP)
            stencil = np.vstack([action, action + np.diag(steps)])
            codes = self.game.space.decode(self._surrogate.box.moved(self._point, player, stencil))
            if lacking := [row for row in codes if not self._is_known(row)]:
                raise _Unknown(lacking)
            costs = np.array([self._costs(row, failed)[player] for row in codes])
            slope = np.nan_to_num((costs[1:] - costs[0]) / steps)
            if not origin:  # free of the cost's units, and a first step of a tenth of the box
                origin.extend([costs[0], 10 * np.linalg.norm(slope) or 1.0])
            return float(
                np.nan_to_num((costs[0] - origin[0]) / origin[1], nan=1.0)
            ), slope / origin[1]

        def stop_when_flat(action: Array) -> None:
            """The others will move again, so a hundredth of the first slope is flat enough."""
            slope = cost_and_slope(action)[1]
            blocked = ((action <= 0) & (slope > 0)) | ((action >= 1) & (slope < 0))
            if np.linalg.norm(slope[~blocked]) < _FLAT:
                raise StopIteration

        options = {"maxiter": 30, "gtol": 1e-12, "ftol": 0, "maxls": 8}
        bounds = [(0, 1)] * len(start)
        return minimize(
            cost_and_slope,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            callback=stop_when_flat,
            options=options,
        ).x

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
