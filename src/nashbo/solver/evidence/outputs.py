"""The extra outputs of the calls, at an estimate."""

from itertools import compress

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.game.calls import OUTPUT_FILE_NAME, Call, Calls
from nashbo.game.grid import SAME_POINT
from nashbo.game.plan import Plan
from nashbo.game.variables import is_number
from nashbo.model.fitter import extra_output
from nashbo.model.quantity import Quantity
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.intervals import DRAWS, ends, values_at

_NEAREST = 150  # calls that each model reads


class OutputReader:
    """Finds the values of the simulator's extra outputs at an estimate.

    Numbers are modelled, unless an exact call is at the point. Text is the nearest call's.
    """

    def __init__(self, plan: Plan, calls: Calls, model: Surrogate) -> None:
        self.plan = plan
        self.calls = calls
        self.model = model
        self._fits: dict[tuple[str, frozenset[Call]], Quantity] = {}  # shared across a sweep

    def _calls_with(self, name: str, point: Array) -> list[Call]:
        """Return the calls near a point that have a value of the named output, nearest first."""
        calls = [call for call in self.calls.succeeded if call.extras.get(name) is not None]
        # An output that is flat on one side of its constraint is read from the point's side alone.
        for boundary in self.model.learnt:
            if calls and name in boundary.constraint.outputs:
                is_comparable = boundary.is_comparable(self.calls.points(calls), point)
                calls = list(compress(calls, is_comparable))
        distances = np.abs(self.calls.points(calls) - point).max(axis=1)
        return [calls[k] for k in least(distances, _NEAREST)]

    def _is_absent(self, name: str, point: Array) -> bool:
        """Return whether the call nearest to a point gave the named output no value."""
        # An imported table may just lack the output's column.
        asked = [call for call in self.calls.succeeded if call.number or name in call.extras]
        return self.calls.nearest(point, asked)[0].extras.get(name) is None

    def _fitted(self, name: str, calls: list[Call]) -> Quantity:
        """Return a model of the named output, which is fitted once for each set of calls."""
        key = name, frozenset(calls)
        if key not in self._fits:
            values = np.array([call.extras[name] for call in calls], float)
            points = self.calls.points(calls)
            self._fits[key] = extra_output(self.plan, name, points, values, not self.model.is_noisy)
        return self._fits[key]

    def _mean_and_draws(self, output: Quantity, point: Array, drawn: Array) -> Array:
        """Return an output's mean at the point, then a draw at each drawn point, in its units."""
        rng = self.plan.rng("estimate", 0, 3)  # anew, or a sweep's middle row would get two answers
        mean = output.unscaled_mean(point[None])
        return np.append(mean, values_at(output, drawn, point, rng))

    def _add_output(self, estimate: Estimate, name: str, point: Array, drawn: Array) -> None:
        """Give the estimate an output's value, and any interval over the `drawn` solutions."""
        calls = self._calls_with(name, point)
        values = [call.extras[name] for call in calls]
        # An array is stored as a file, and another point's array is not the estimate's.
        if not calls or OUTPUT_FILE_NAME.fullmatch(str(values[0])):
            return
        value = values[0]
        if all(map(is_number, values)):
            draws = np.full(1, value, float)
            if len(set(values)) > 1:
                draws = self._mean_and_draws(self._fitted(name, calls), point, drawn)
                if self.model.is_noisy or np.abs(calls[0].point - point).max() > SAME_POINT:
                    value = draws[0].item()
            estimate.output_ends[name] = ends(draws, np.array(value, float))
        estimate.outputs[name] = value

    def add_to(self, estimate: Estimate) -> None:
        """Give the estimate every extra output and its interval, and remark on absent outputs."""
        point = self.plan.game.space.point(estimate.codes)
        drawn = estimate.intervals.points if estimate.intervals else np.tile(point, (DRAWS, 1))
        names = dict.fromkeys(name for call in self.calls.succeeded for name in call.extras)
        absent = [name for name in names if self._is_absent(name, point)]
        if known_elsewhere := [name for name in absent if self._calls_with(name, point)]:
            estimate.remarks += (notes.absent_outputs(known_elsewhere),)
        for name in names:
            if name not in absent:
                self._add_output(estimate, name, point, drawn)
        for i, player in enumerate(self.plan.game.players):
            if player.target is not None:  # its cost is a distance, which hides the output itself
                draws = self._mean_and_draws(self.model.outputs[i], point, drawn)
                estimate.outputs[player.cost] = draws[0].item()
                estimate.output_ends[player.cost] = ends(draws, draws[0])
