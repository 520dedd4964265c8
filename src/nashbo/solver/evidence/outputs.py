"""The extra outputs of the calls, at an estimate."""

from itertools import compress

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.game.calls import Call, Calls
from nashbo.game.grid import SAME_POINT
from nashbo.game.plan import Plan
from nashbo.game.variables import is_number
from nashbo.model.fitter import extra_output
from nashbo.model.quantity import Quantity
from nashbo.model.surrogate import Surrogate
from nashbo.simulator.outputs import FILE_NAME
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.intervals import DRAWS, ends, values_at

_NEAREST = 150  # calls that each model reads


class OutputReader:
    """Numbers are modelled, unless an exact call is at the point. Text is the nearest call's.

    An output that is flat on a side of its constraint is read from the calls on the point's side.
    """

    def __init__(self, plan: Plan, calls: Calls, model: Surrogate) -> None:
        self.plan, self.calls, self.model = plan, calls, model
        self._fits: dict[tuple[str, frozenset[Call]], Quantity] = {}  # a sweep's rows share them

    def _having(self, name: str, point: Array) -> list[Call]:
        """The calls that tell of it at this point, the nearest first."""
        calls = self.calls
        having = [call for call in calls.succeeded if call.extras.get(name) is not None]
        for b in self.model.learnt:
            if having and name in b.constraint.outputs:
                having = [*compress(having, b.is_comparable(calls.points(having), point))]
        distances = np.abs(calls.points(having) - point).max(axis=1)
        return [having[k] for k in least(distances, _NEAREST)]

    def _is_absent(self, name: str, point: Array) -> bool:
        """Whether the nearest call gave it no value. An imported table may just lack its column."""
        asked = [call for call in self.calls.succeeded if call.number or name in call.extras]
        return self.calls.nearest(point, asked)[0].extras.get(name) is None

    def _fitted(self, name: str, having: list[Call]) -> Quantity:
        if (key := (name, frozenset(having))) not in self._fits:
            values = np.array([call.extras[name] for call in having], float)
            points = self.calls.points(having)
            self._fits[key] = extra_output(self.plan, name, points, values, not self.model.is_noisy)
        return self._fits[key]

    def _modelled(self, output: Quantity, points: Array) -> Array:
        """Its value at the first point, and then a draw of it at each of the others."""
        rng = self.plan.rng("estimate", 0, 3)  # anew, or a sweep's middle row would get two answers
        value = output.scaling.inverse(output.mean(points[:1]))
        return np.append(value, values_at(output, points[1:], points[0], rng))

    def add_to(self, estimate: Estimate) -> None:
        """Its outputs, and their intervals, which allow for the doubt about its point too."""
        game, point = self.plan.game, self.plan.game.space.point(estimate.codes)
        drawn = estimate.intervals.points if estimate.intervals else np.tile(point, (DRAWS, 1))
        points = np.vstack([point, drawn])
        names = dict.fromkeys(name for call in self.calls.succeeded for name in call.extras)
        absent = [name for name in names if self._is_absent(name, point)]
        if elsewhere := [name for name in absent if self._having(name, point)]:
            estimate.remarks += (notes.absent_outputs(elsewhere),)
        for name in (name for name in names if name not in absent):
            if not (having := self._having(name, point)):
                continue
            values = [call.extras[name] for call in having]
            if FILE_NAME.fullmatch(str(values[0])):  # another point's array is not the estimate's
                continue
            estimate.outputs[name] = value = values[0]
            if not all(map(is_number, values)):
                continue
            draws = np.full(1, value, float)
            if len(set(values)) > 1:
                draws = self._modelled(self._fitted(name, having), points)
                if self.model.is_noisy or np.abs(having[0].point - point).max() > SAME_POINT:
                    estimate.outputs[name] = value = draws[0].item()
            estimate.output_ends[name] = ends(draws, np.array(value, float))
        for i, player in enumerate(game.players):
            if player.target is not None:  # its cost is a distance, which hides the output itself
                draws = self._modelled(self.model.outputs[i], points)
                estimate.outputs[player.cost] = draws[0].item()
                estimate.output_ends[player.cost] = ends(draws, draws[0])
