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
        """Return the share of `move` to take, given the `previous` move and its share, `factor`."""

    @abstractmethod
    def minimise(self, cost_and_slope: CostAndSlope, start: Array) -> Array:
        """Return a best reply in the unit cube. The cost of a failed call is NaN."""

    def _iterate(self) -> Generator[list[Array], None, None]:
        """Step toward the players' best replies, until the step is tiny or its calls all fail."""
        yield from self._working_start()
        relaxation = _RELAXATION
        previous = None
        while True:
            move = np.zeros(len(self._point))
            for i, columns in enumerate(self.game.columns):
                if columns.stop > columns.start:
                    reply = yield from self._best_reply(i)
                    move[columns] = reply - self._point[columns]
            if np.abs(move).max(initial=0) < self.least_move:
                return
            if previous is not None:
                relaxation = self.relaxation(relaxation, previous, move)
            for share in (relaxation, 1, relaxation / 2):  # after a crash, go farther or less far
                point = np.clip(self._point + share * move, 0, 1)
                if (yield from self._works(point)):
                    break
            else:
                return
            self._point = point
            previous = move

    def _best_reply(self, player: int) -> Generator[list[Array], None, Array]:
        """Return the player's best reply to `_point`, yielding the codes of the calls it needs."""
        cost_and_slope = self._differenced(player)
        while True:
            try:
                return self.minimise(cost_and_slope, self._point[self.game.columns[player]])
            except _Unknown as lack:  # SciPy cannot pause, so it then starts again
                yield lack.codes

    def _differenced(self, player: int) -> CostAndSlope:
        """Return a function from the player's action to its cost and finite-difference gradient,
        with the others at `_point`. The function raises `_Unknown` if it lacks calls."""
        failed = np.full(len(self.players), np.nan)
        known: dict[bytes, tuple[float, Array]] = {}

        def cost_and_slope(action: Array) -> tuple[float, Array]:
            key = action.tobytes()
            if key not in known:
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
        """Return a function for the cost and its gradient, scaled up if the player's first gradient
        is under 1. SciPy's default tolerances would take a cost in tiny units for a constant."""
        unscaled = super()._differenced(player)

        def cost_and_slope(action: Array) -> tuple[float, Array]:
            cost, slope = unscaled(action)
            unit = self._units.setdefault(player, min(float(np.linalg.norm(slope)), 1) or 1)
            return cost / unit, slope / unit

        return cost_and_slope

    def relaxation(self, factor: float, previous: Array, move: Array) -> float:
        return factor

    def minimise(self, cost_and_slope: CostAndSlope, start: Array) -> Array:
        """Minimise by L-BFGS-B, with a failed call taken to cost more than the start."""
        first = cost_and_slope(start)[0]

        def objective(action: Array) -> tuple[float, Array]:
            cost, slope = cost_and_slope(action)
            return np.nan_to_num(cost, nan=first + abs(first) + 1), slope

        return minimize(objective, start, jac=True, bounds=[(0, 1)] * len(start)).x


class FixedPoint(RelaxedReplies):
    """Tuned to need few calls: Aitken's rule adapts the relaxation, and replies stop early."""

    least_move = 1e-6  # which finite differences can no longer resolve

    def relaxation(self, factor: float, previous: Array, move: Array) -> float:
        """Return Aitken's factor, -factor · previous·Δ / Δ·Δ for Δ = move - previous, clipped."""
        change = move - previous
        if not change.any():
            return factor
        return float(np.clip(-factor * (previous @ change) / (change @ change), *_AITKEN_LIMITS))

    def minimise(self, cost_and_slope: CostAndSlope, start: Array) -> Array:
        """Minimise by L-BFGS-B, until the slope has fallen to a hundredth of the first. The other
        players will move again, so that is flat enough."""
        first, slope = cost_and_slope(start)
        unit = 10 * np.linalg.norm(slope) or 1.0  # which makes the first step a tenth of the box

        def objective(action: Array) -> tuple[float, Array]:
            cost, slope = cost_and_slope(action)
            return float(np.nan_to_num((cost - first) / unit, nan=1.0)), slope / unit

        def stop_when_flat(action: Array) -> None:
            slope = objective(action)[1]
            blocked = ((action <= 0) & (slope > 0)) | ((action >= 1) & (slope < 0))
            if np.linalg.norm(slope[~blocked]) < _FLAT:
                raise StopIteration

        options = {"maxiter": 30, "gtol": 1e-12, "ftol": 0, "maxls": 8}
        bounds = [(0, 1)] * len(start)
        return minimize(
            objective, start, jac=True, bounds=bounds, callback=stop_when_flat, options=options
        ).x
