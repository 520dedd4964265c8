"""Conversions between values, codes and points for a list of variables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from nashbo.base.arrays import Array, consecutive
from nashbo.base.errors import NashboError, listing, quote
from nashbo.base.labels import find_label, numbered
from nashbo.base.values import flattened, plain, unwrapped
from nashbo.game.variables import Choice, Variable


class Space:
    """The box spanned by some variables, in their declared order.

    One with a `size` becomes that many, whose names `groups` holds under its own.
    """

    def __init__(self, declared: Mapping[str, Variable]) -> None:
        self.declared = dict(declared)
        self.groups = {name: numbered(name, v.size) for name, v in declared.items() if v.size}
        self.shapes: dict[str, tuple[int, ...]] = {k: (len(v),) for k, v in self.groups.items()}
        self.of_roles = set[str]()  # the groups whose first axis is a role's players
        self.names, self.variables = list[str](), list[Variable]()
        for name, variable in declared.items():
            self.names += (members := self.groups.get(name, [name]))
            self.variables += [replace(variable, size=None)] * len(members)
        self.columns = consecutive([variable.width for variable in self.variables])
        self.width = sum(variable.width for variable in self.variables)
        self.free = sum(variable.width > 0 for variable in self.variables)  # those that can vary
        levels = [variable.levels for variable in self.variables]
        self.size = None if None in levels else math.prod(count or 1 for count in levels)

    @cached_property
    def folded_names(self) -> set[str]:
        return {name.casefold() for name in self.names}

    def copies(self, count: int) -> list["Space"]:
        """For that many identical players, with the names numbered."""
        by_player = zip(*(numbered(name, count) for name in self.names), strict=True)
        return [Space(dict(zip(names, self.variables, strict=True))) for names in by_player]

    @classmethod
    def joined(cls, roles: Sequence[tuple["Space", int | None]]) -> "Space":
        """Of players in order, each with its count. A role's variable holds all its players'."""
        parts = [part for own, count in roles for part in (own.copies(count) if count else [own])]
        space = cls({name: v for part in parts for name, v in part.declared.items()})
        space.declared = {name: v for own, _ in roles for name, v in own.declared.items()}
        for own, count in roles:
            for name in own.declared if count else ():
                names = [numbered(part, count or 1) for part in own.groups.get(name, [name])]
                space.groups[name] = [n for same in zip(*names, strict=True) for n in same]
                space.shapes[name] = (count or 1, *own.shapes.get(name, ()))
                space.of_roles.add(name)
        return space

    def codes(self, values: Sequence[Any] | Array, anywhere: bool = False) -> Array:
        """`anywhere` admits values outside the bounds, as from before they were narrowed."""
        codes = np.empty(len(self.names))
        for k, (name, variable) in enumerate(zip(self.names, self.variables, strict=True)):
            try:
                codes[k] = variable.code(values[k], anywhere)
            except NashboError as error:
                raise NashboError(f"{name}: {error}") from None
        return codes

    def codes_anywhere(self, values: Sequence[Any]) -> tuple[Array, str | None]:
        """The codes of values that earlier bounds may have allowed, and why the present ones do
        not, if they do not."""
        try:
            return self.codes(values), None
        except NashboError as error:
            return self.codes(values, anywhere=True), str(error)

    def excess(self, codes: Array) -> float:
        """How far these lie outside the bounds, in ranges."""
        return max(v.excess(code) for v, code in zip(self.variables, codes, strict=True))

    def read(self, x: Any) -> Array:
        """The codes of a point that a user gives."""
        return self.codes(self.given_values(x))

    def given_values(self, x: Any) -> list[Any]:
        """The values of a point that a user gives: by name if it is labelled, and else in order."""
        x = plain(x)
        if isinstance(unwrapped(x), dict):
            x = self._by_label(unwrapped(x))
        if not isinstance(x, list) or len(values := flattened(x)) != len(self.names):
            raise NashboError(f"give one value for each of {listing(self.names)}.")
        return values

    def _by_label(self, labels: dict[str, Any]) -> list[Any]:
        """The values in order. A fixed variable may be left out."""
        for group in self.groups.keys() & labels.keys():
            members, shape, given = self.groups[group], self.shapes[group], labels[group]
            if isinstance(given, dict):
                labels |= {name: given[name] for name in members if name in given}
                continue
            given = np.array(given, object)
            if given.shape == shape or (group in self.of_roles and given.shape == shape[1:]):
                labels |= dict(zip(members, np.broadcast_to(given, shape).flat, strict=True))
        fixed = self.values(self.decode(np.zeros((1, self.width)))[0])
        values = []
        for name, variable in zip(self.names, self.variables, strict=True):
            label = find_label(labels, [name])
            if label is not None and (label == name or label not in self.names):
                values.append(labels[label])
            elif variable.width:
                raise NashboError(
                    f"give one value for each of {listing(self.names)}. {name} has none among the "
                    f"labels {quote(list(labels))}."
                )
            else:
                values.append(fixed[name])
        return values

    def arguments(self, codes: Array) -> dict[str, Any]:
        """The values under their declared names, with an array for each that has a size."""
        values = self.values(codes)
        for group, members in self.groups.items():
            is_text = isinstance(variable := self.declared[group], Choice) and not variable.numeric
            items = np.array([values[name] for name in members], object if is_text else None)
            values[group] = items.reshape(self.shapes[group])
        return {name: values[name] for name in self.declared}

    def values(self, codes: Array) -> dict[str, Any]:
        pairs = zip(self.names, self.variables, codes, strict=True)
        return {name: variable.value(code) for name, variable, code in pairs}

    def array(self, codes: Array, places: Sequence[int] | None = None) -> Array:
        """The values, or those at some places, as a simulator gets them: floats, or objects if a
        choice is not a number."""
        places = range(len(self.variables)) if places is None else places
        variables = [self.variables[k] for k in places]
        mixed = any(isinstance(v, Choice) and not v.numeric for v in variables)
        values = [self.variables[k].value(codes[k]) for k in places]
        return np.array(values, dtype=object if mixed else float)

    def encode(self, codes: Array) -> Array:
        points = np.empty((len(codes), self.width))
        for k, variable in enumerate(self.variables):
            points[:, self.columns[k]] = variable.encode(codes[:, k])
        return points

    def point(self, codes: Array) -> Array:
        with np.errstate(all="ignore"):  # a value outside the bounds may have no logarithm
            return self.encode(codes[None])[0]

    def decode(self, points: Array) -> Array:
        """The codes of the nearest valid values."""
        codes = np.empty((len(points), len(self.variables)))
        for k, variable in enumerate(self.variables):
            codes[:, k] = variable.decode(points[:, self.columns[k]])
        return codes

    def latin_hypercube(self, count: int, rng: np.random.Generator) -> Array:
        """The codes of a random Latin hypercube.

        It is the one that SciPy draws, whose module takes a quarter of a command's start to import.
        """
        own, shape = rng.spawn(1)[0], (count, len(self.variables))
        jitter = own.uniform(size=shape)
        strata = np.reshape([1 + own.permutation(count) for _ in self.variables], shape[::-1]).T
        fractions = (strata - jitter) / count
        codes = np.empty_like(fractions)
        for k, variable in enumerate(self.variables):
            codes[:, k] = variable.at(fractions[:, k])
        return codes

    def everything(self) -> Array:
        """The codes of every combination of values. The space must be finite."""
        if not self.variables:
            return np.empty((1, 0))
        axes = [variable.evenly(variable.levels or 1) for variable in self.variables]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
