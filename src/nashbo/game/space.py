"""Conversions between values, codes and points for a list of variables."""

import copy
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
from nashbo.game.variables import Choice, Variable, is_text_choice
from nashbo.game.zoom import Zoom


class Space:
    """The box spanned by some variables, in their declared order.

    A variable with a `size` becomes that many numbered variables. `groups` maps its declared name
    to their names, and `shapes` to the shape of the array in which a simulator gets them.
    """

    def __init__(self, declared: Mapping[str, Variable]) -> None:
        self.declared = dict(declared)
        self.groups = {name: numbered(name, v.size) for name, v in declared.items() if v.size}
        self.shapes: dict[str, tuple[int, ...]] = {k: (len(v),) for k, v in self.groups.items()}
        self.of_roles = set[str]()  # the groups whose first axis is a role's players
        self.names = list[str]()
        self.variables = list[Variable]()
        for name, variable in declared.items():
            members = self.groups.get(name, [name])
            self.names += members
            self.variables += [replace(variable, size=None)] * len(members)
        self.columns = consecutive([variable.width for variable in self.variables])
        self.width = sum(variable.width for variable in self.variables)
        self.free = sum(variable.width > 0 for variable in self.variables)  # that can vary
        levels = [variable.levels for variable in self.variables]
        self.size = None if None in levels else math.prod(count or 1 for count in levels)

    @cached_property
    def folded_names(self) -> set[str]:
        return {name.casefold() for name in self.names}

    def zoomed(self, zooms: Mapping[str, Zoom]) -> "Space":
        """Return the same space, with a zoom for each variable that `zooms` names."""
        space = copy.copy(self)
        vars(space).pop("zoom", None)  # the cached property would describe the original
        space.variables = [
            v.zoomed(zooms[name]) if name in zooms and not isinstance(v, Choice) else v
            for name, v in zip(self.names, self.variables, strict=True)
        ]
        return space

    @cached_property
    def zoom(self) -> Zoom:
        """The variables' zooms, as one map of points."""
        by_coordinate = [v.zoom or Zoom() for v in self.variables for _ in range(v.width)]
        return Zoom(*np.array(by_coordinate).reshape(-1, 3).T)

    def copies(self, count: int) -> list["Space"]:
        """Return a copy of the space for each of `count` identical players, with numbered names."""
        by_player = zip(*(numbered(name, count) for name in self.names), strict=True)
        return [Space(dict(zip(names, self.variables, strict=True))) for names in by_player]

    @classmethod
    def joined(cls, roles: Sequence[tuple["Space", int | None]]) -> "Space":
        """Return the space of all players, from each role's space and its count, if it has one.

        Each variable of a role with a count becomes a group, whose first axis is the players.
        """
        parts = [
            part for role, count in roles for part in (role.copies(count) if count else [role])
        ]
        space = cls({name: v for part in parts for name, v in part.declared.items()})
        space.declared = {name: v for role, _ in roles for name, v in role.declared.items()}
        for role, count in roles:
            if not count:
                continue
            for name in role.declared:
                by_entry = [numbered(entry, count) for entry in role.groups.get(name, [name])]
                space.groups[name] = [n for names in zip(*by_entry, strict=True) for n in names]
                space.shapes[name] = (count, *role.shapes.get(name, ()))
                space.of_roles.add(name)
        return space

    def codes(self, values: Sequence[Any] | Array, anywhere: bool = False) -> Array:
        """Return the code of each value. `anywhere` admits values outside the present bounds."""
        codes = np.empty(len(self.names))
        for k, (name, variable) in enumerate(zip(self.names, self.variables, strict=True)):
            try:
                codes[k] = variable.code(values[k], anywhere)
            except NashboError as error:
                raise NashboError(f"{name}: {error}") from None
        return codes

    def codes_anywhere(self, values: Sequence[Any]) -> tuple[Array, str | None]:
        """Return the values' codes, valid or not, and the reason if some value is not valid."""
        try:
            return self.codes(values), None
        except NashboError as error:
            return self.codes(values, anywhere=True), str(error)

    def excess(self, codes: Array) -> float:
        """Return the farthest that any code lies outside its bounds, as a multiple of its range."""
        return max(v.excess(code) for v, code in zip(self.variables, codes, strict=True))

    def read(self, x: Any) -> Array:
        """Return the codes of a point that a user gives."""
        return self.codes(self.given_values(x))

    def given_values(self, x: Any) -> list[Any]:
        """Return the values of a user's point, matched by name if labelled, and else by order."""
        x = plain(x)
        if isinstance(unwrapped(x), dict):
            x = self._by_label(unwrapped(x))
        if not isinstance(x, list) or len(values := flattened(x)) != len(self.names):
            raise NashboError(f"give one value for each of {listing(self.names)}.")
        return values

    def _by_label(self, labels: dict[str, Any]) -> list[Any]:
        """Return the labelled values in the variables' order. A fixed variable may be left out.

        A group's label may hold a dictionary or an array. A role's players may share one value.
        """
        for group in self.groups.keys() & labels.keys():
            members = self.groups[group]
            shape = self.shapes[group]
            given = labels[group]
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
        """Return the values under their declared names, with an array for each group."""
        values = self.values(codes)
        for group, members in self.groups.items():
            dtype = object if is_text_choice(self.declared[group]) else None
            items = np.array([values[name] for name in members], dtype)
            values[group] = items.reshape(self.shapes[group])
        return {name: values[name] for name in self.declared}

    def values(self, codes: Array) -> dict[str, Any]:
        """Return the user's value of each variable, by name."""
        pairs = zip(self.names, self.variables, codes, strict=True)
        return {name: variable.value(code) for name, variable, code in pairs}

    def array(self, codes: Array, places: Sequence[int] | None = None) -> Array:
        """Return the values of all variables, or of those at `places`, as a simulator gets them.

        The array holds floats, or objects if some choice is not a number.
        """
        places = range(len(self.variables)) if places is None else places
        has_text = any(is_text_choice(self.variables[k]) for k in places)
        values = [self.variables[k].value(codes[k]) for k in places]
        return np.array(values, dtype=object if has_text else float)

    def encode(self, codes: Array) -> Array:
        """Return the points in the unit cube (m × d) for m rows of codes."""
        points = np.empty((len(codes), self.width))
        for k, variable in enumerate(self.variables):
            points[:, self.columns[k]] = variable.encode(codes[:, k])
        return points

    def point(self, codes: Array) -> Array:
        """Return the point (d) for one row of codes, which may lie outside the bounds."""
        with np.errstate(all="ignore"):  # a value outside the bounds may have no logarithm
            return self.encode(codes[None])[0]

    def decode(self, points: Array) -> Array:
        """Return the codes of the valid values nearest to m points: m × variables."""
        codes = np.empty((len(points), len(self.variables)))
        for k, variable in enumerate(self.variables):
            codes[:, k] = variable.decode(points[:, self.columns[k]])
        return codes

    def latin_hypercube(self, count: int, rng: np.random.Generator) -> Array:
        """Return the codes of a random Latin hypercube: count × variables.

        The draws are the same as SciPy's, whose module is slow to import.
        """
        rng = rng.spawn(1)[0]
        shape = (count, len(self.variables))
        jitter = rng.uniform(size=shape)
        strata = np.reshape([1 + rng.permutation(count) for _ in self.variables], shape[::-1]).T
        fractions = (strata - jitter) / count
        codes = np.empty_like(fractions)
        for k, variable in enumerate(self.variables):
            codes[:, k] = variable.at(fractions[:, k])
        return codes

    def everything(self) -> Array:
        """Return the codes of every combination of values. The space must be finite."""
        if not self.variables:
            return np.empty((1, 0))
        axes = [variable.evenly(variable.levels or 1) for variable in self.variables]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
