"""Conversions between values, codes and points for a list of variables."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError
from nashbo.problem.variables import Choice, Variable


def consecutive(widths: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *widths]).tolist())]


class Space:
    """The box spanned by some variables, in their declared order."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.names = list(variables)
        self.variables = list(variables.values())
        self.columns = consecutive([variable.width for variable in self.variables])
        self.width = sum(variable.width for variable in self.variables)
        self.free = sum(variable.width > 0 for variable in self.variables)  # those that can vary
        sizes = [variable.size for variable in self.variables]
        self.size = None if None in sizes else math.prod(size or 1 for size in sizes)

    def codes(self, values: Sequence[Any]) -> Array:
        codes = np.empty(len(self.names))
        for k, (name, variable) in enumerate(zip(self.names, self.variables, strict=True)):
            try:
                codes[k] = variable.code(values[k])
            except NashboError as error:
                raise NashboError(f"{name}: {error}") from None
        return codes

    def read(self, x: Any) -> Array:
        """The codes of a point that a user gives, by name or in order."""
        if isinstance(x, Mapping):
            fixed = self.values(self.decode(np.zeros((1, self.width)))[0])
            pairs = zip(self.names, self.variables, strict=True)
            x = [x.get(name, fixed[name]) for name, v in pairs if name in x or not v.width]
        if np.shape(np.asarray(x, dtype=object)) != (len(self.names),):
            raise NashboError(f"x must hold one value for each of {', '.join(self.names)}.")
        return self.codes(list(x))

    def values(self, codes: Array) -> dict[str, Any]:
        pairs = zip(self.names, self.variables, codes, strict=True)
        return {name: variable.value(code) for name, variable, code in pairs}

    def array(self, codes: Array) -> Array:
        """The values as a simulator gets them: floats, or objects if a choice is not a number."""
        mixed = any(isinstance(v, Choice) and not v.numeric for v in self.variables)
        return np.array(list(self.values(codes).values()), dtype=object if mixed else float)

    def encode(self, codes: Array) -> Array:
        points = np.empty((len(codes), self.width))
        for k, variable in enumerate(self.variables):
            points[:, self.columns[k]] = variable.encode(codes[:, k])
        return points

    def point(self, codes: Array) -> Array:
        return self.encode(codes[None])[0]

    def decode(self, points: Array) -> Array:
        """The codes of the nearest valid values."""
        codes = np.empty((len(points), len(self.variables)))
        for k, variable in enumerate(self.variables):
            codes[:, k] = variable.decode(points[:, self.columns[k]])
        return codes

    def latin_hypercube(self, count: int, rng: np.random.Generator) -> Array:
        """The codes of a random Latin hypercube."""
        from scipy.stats import qmc  # slow to import, and checking a study does not need it

        fractions = qmc.LatinHypercube(len(self.variables), rng=rng).random(count)
        codes = np.empty_like(fractions)
        for k, variable in enumerate(self.variables):
            codes[:, k] = variable.at(fractions[:, k])
        return codes

    def everything(self) -> Array:
        """The codes of every combination of values. The space must be finite."""
        if not self.variables:
            return np.empty((1, 0))
        axes = [variable.evenly(variable.size or 1) for variable in self.variables]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
