"""Parameters that no player owns, and the values at which the game is to be solved."""

import math
from collections.abc import Mapping

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, faults_in
from nashbo.game.player import checked_variables
from nashbo.game.space import Space
from nashbo.game.variables import Variable, is_text_choice

_VALUES = 21  # of a real range that has no step


class Sweep:
    """The values of the swept parameters, of which `shape` has the number for each parameter.

    `rows` has the codes of every combination of values, with the last parameter changing fastest.
    `points` has the same rows as coordinates in the unit cube.
    """

    def __init__(self, parameters: Mapping[str, Variable]) -> None:
        with faults_in("sweep"):
            self.space = Space(checked_variables(parameters))
            count = len(self.space.names)
            remedy = "Fix the others in the simulator."
            limits.enforce(count, limits.SWEPT_PARAMETERS, "parameters", remedy)
            self.shape = tuple(variable.levels or _VALUES for variable in self.space.variables)
            if math.prod(self.shape) < 2:
                raise NashboError("it needs a parameter with two or more values. Give one a range.")
            remedy = f"Give the parameters a wider step: a range without one has {_VALUES} values."
            limits.enforce(
                math.prod(self.shape), limits.SWEPT_ROWS, "combinations of values", remedy
            )
        axes = [v.evenly(n) for v, n in zip(self.space.variables, self.shape, strict=True)]
        self.rows = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, count)
        self.points = self.space.encode(self.rows)
        self.middle = int(np.ravel_multi_index([n // 2 for n in self.shape], self.shape))

    def codes(self, codes: Array) -> Array:
        """Return the swept parameters' part of a whole profile's codes."""
        return codes[len(codes) - len(self.shape) :]

    def label(self, row: Array) -> str:
        """Return a row of codes as text, such as "tax=0.2, cap=5"."""
        values = self.space.values(row).items()
        return ", ".join(f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in values)

    def is_at_end(self, row: int) -> Array:
        """Return whether the row is at an end of each of the parameters' coordinates that vary."""
        first, last = self.points.min(axis=0), self.points.max(axis=0)
        point = self.points[row]
        return np.asarray(((point == first) | (point == last)) & (first < last))

    def neighbours(self) -> Array:
        """Return the pairs of row numbers that are one step apart in one numeric parameter."""
        numbers = np.arange(len(self.rows)).reshape(self.shape)
        pairs = [np.empty((0, 2), int)]
        for axis, variable in enumerate(self.space.variables):
            if not is_text_choice(variable):
                values = [variable.value(code) for code in variable.evenly(self.shape[axis])]
                rising = np.moveaxis(numbers, axis, 0)[np.argsort(values)]
                pairs.append(np.column_stack([rising[:-1].ravel(), rising[1:].ravel()]))
        return np.vstack(pairs)
