"""The classical baseline: relaxed best replies, each by quasi-Newton on finite differences."""

from abc import abstractmethod
from collections.abc import Callable, Generator

import numpy as np
from scipy.optimize import minimize

from nashbo.base.arrays import Array
from nashbo.game.plan import Plan
from nashbo.solver.searches.baselines.local import LocalMethod

_STEP = 1e-7  # of the finite differences, in the unit cube
_RELAXATION = 0.5
_AITKEN_LIMITS = 0.05, 2.0  # so that the factor neither stalls nor leaps
_FLAT = 1e-3  # a hundredth of a reply's first slope, which is scaled to 0.1


CostAndSlope = Callable[[Array], tuple[float, Array]]


class _Unknown(Exception):
    """The optimiser needs costs that no call has returned yet."""

    def __init__(self, codes: list[Array]) -> None:
        self.codes = codes


class RelaxedReplies(LocalMethod):
    """In each round, all the players move part of the way to their best replies."""

    least_move: float  # to the best replies, in the unit cube: a smaller one ends the iteration

    @abstractmethod
    def relaxation(self, factor: float, previous: Array, move: Array) -> float:
        """The share of this move to take, given the last move and its share."""

    @abstractmethod
    def minimise(self, cost_and_slope: CostAndSlope, start: Array) -> Array:
        """A best reply in the unit cube. The cost of a failed call is NaN."""

    def _iterate(self) -> Generator[list[Array], None, None]:
        yield from self._working_start()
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
