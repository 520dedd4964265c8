"""How a function takes its arguments: each variable by name, or one array and any keywords."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from inspect import Parameter
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, quote, suggest
from nashbo.game.game import Game
from nashbo.game.space import Space


class Inputs(NamedTuple):
    """A game's variables and swept parameters. `optional` lists the swept parameters that a
    constraint names, which the simulator need not take."""

    space: Space
    swept: list[str]
    optional: list[str]

    @classmethod
    def of(cls, game: Game) -> "Inputs":
        swept = list(game.sweep.space.declared) if game.sweep else []
        named = {name for constraint in game.all_constraints for name in constraint.g.names}
        optional = [name for name in swept if named & set(game.space.groups.get(name, [name]))]
        return cls(game.space, swept, optional)


def scalars(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries that are one number, truth value or text, as a cell of a table is."""
    values = {k: v.item() if isinstance(v, np.generic) else v for k, v in values.items()}
    return {name: value for name, value in values.items() if isinstance(value, int | float | str)}


def _settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that a table can state, with a short list's entries numbered from 1."""
    cells = dict[str, Any]()
    for name, value in values.items():
        if isinstance(value, list | tuple) and len(value) <= limits.LIST_OUTPUT:
            cells |= scalars({f"{name}_{k}": item for k, item in enumerate(value, 1)})
        elif value is None or isinstance(value, PurePath):
            cells[name] = None if value is None else str(value)
    return cells | scalars(values)


class Signature:
    """The way to pass a point to a function.

    A variable that the function names goes by name. If the function does not name every player's
    variables, its first parameter gets an array of them and of the unnamed swept parameters.

    `names` are the variables that go by name, and `in_array` the positions of the variables in the
    array. `filled` lists which of rng, seed and folder the function gets too.
    """

    def __init__(self, function: Callable[..., Any], inputs: Inputs, fills: bool = True) -> None:
        try:
            self._signature = inspect.signature(function)
        except (TypeError, ValueError):  # compiled, with nothing to inspect
            self._signature = inspect.signature(lambda x: None)
        self.inputs = inputs
        self._parameters = self._signature.parameters
        defaults = {name: parameter.default for name, parameter in self._parameters.items()}
        # A value of the user's own for `seed` or `folder` stays.
        is_filled = {
            "rng": "rng" in defaults,
            "seed": defaults.get("seed") is Parameter.empty,
            "folder": any(defaults.get("folder", "") is unset for unset in (Parameter.empty, None)),
        }
        self.filled = [name for name in is_filled if is_filled[name] and fills]
        given = defaults | (function.keywords if isinstance(function, partial) else {})
        self.settings = _settings({k: v for k, v in given.items() if k not in self.filled})
        self.names: list[str] = []
        self.in_array: list[int] | None = None
        if self._takes_array():
            self._pass_an_array()
        else:
            self._pass_by_name()

    def _parameters_for(self, variable: str) -> list[str]:
        """Return the parameters that name a declared variable: all its members, or the variable."""
        members = self.inputs.space.groups.get(variable, [variable])
        if set(members) <= set(self._parameters):
            return members
        return [variable] if variable in self._parameters else []

    def _has(self, kind: inspect._ParameterKind) -> bool:
        return any(parameter.kind is kind for parameter in self._parameters.values())

    def _binds_one_value(self, keywords: list[str]) -> bool:
        """Return whether one positional value, these keywords and `filled` make a valid call."""
        filled = [n for n in self.filled if n == "rng" or n not in self.inputs.space.declared]
        # A parameter that is positional only is passed in its place all the same.
        either = Parameter.POSITIONAL_OR_KEYWORD
        parameters = [p.replace(kind=max(p.kind, either)) for p in self._parameters.values()]
        try:
            inspect.Signature(parameters).bind(None, **dict.fromkeys([*filled, *keywords]))
        except TypeError:
            return False
        return True

    def _takes_array(self) -> bool:
        """Return whether the function's first parameter takes the point as an array.

        A first parameter with a variable's name is still the array, if no other parameter names a
        player's variable and the function needs no other argument.
        """
        space, swept = self.inputs.space, self.inputs.swept
        first = next(iter(self._parameters.values()), None)
        moves = [name for name in space.declared if name not in swept]
        named = [name for move in moves for name in self._parameters_for(move)]
        if first is None or first.name not in named:
            return self._binds_one_value([n for name in swept for n in self._parameters_for(name)])
        names_every_move = all(map(self._parameters_for, moves))
        if len(named) > 1 or (names_every_move and first.default is not Parameter.empty):
            return False
        return self._binds_one_value([])

    def _pass_an_array(self) -> None:
        """Set `in_array`, `names` and `filled` for a function that takes an array."""
        space = self.inputs.space
        first = next(iter(self._parameters))
        self.filled = [n for n in self.filled if n == "rng" or n not in space.declared]
        # With *args as well, it is a wrapper whose keywords go to a function that may take none.
        takes_any = self._has(Parameter.VAR_KEYWORD) and not self._has(Parameter.VAR_POSITIONAL)
        left_out = set[str]()
        for variable in space.declared:
            names = [name for name in self._parameters_for(variable) if name not in (first, "rng")]
            self.names += names
            if variable in self.inputs.swept and names:
                left_out.update(space.groups.get(variable, [variable]))
            elif variable in self.inputs.swept and takes_any:
                self.names.append(variable)
        self.in_array = [k for k, name in enumerate(space.names) if name not in left_out]

    def _pass_by_name(self) -> None:
        """Set `names` and `filled`. Raise if a variable or a required parameter has no match."""
        space = self.inputs.space
        self.filled = [name for name in self.filled if name not in space.declared]
        for name, variable in space.declared.items():
            if names := self._parameters_for(name):
                self.names += names
            elif self._has(Parameter.VAR_KEYWORD):
                self.names.append(name)
            elif variable.width and name not in self.inputs.optional:
                raise NashboError(
                    f"the function{self._signature} takes neither one array nor {quote(name)} by "
                    "name. Make it do one or the other, and give any other parameter a value."
                )
        for name, parameter in self._parameters.items():
            is_required = parameter.default is Parameter.empty and "VAR" not in parameter.kind.name
            if is_required and name not in (*self.names, *self.filled):
                raise NashboError(
                    f"the function's parameter {quote(name)} is no variable, and has no value. "
                    f"{suggest(name, space.declared)}"
                )

    @property
    def takes_seed(self) -> bool:
        return "rng" in self.filled or "seed" in self.filled

    def arguments(self, codes: Array, offered: dict[str, Any]) -> tuple[list[Any], dict[str, Any]]:
        """Return the arguments and keywords for a point. `offered` has the values of `filled`."""
        space = self.inputs.space
        keywords = {name: offered[name] for name in self.filled}
        if self.names:
            values = space.values(codes) | space.arguments(codes)
            keywords |= {name: values[name] for name in self.names}
        ordered = [p for p in self._parameters.values() if p.kind is Parameter.POSITIONAL_ONLY]
        if self.in_array is None:
            return [keywords.pop(p.name, p.default) for p in ordered], keywords
        after_array = [keywords.pop(p.name, p.default) for p in ordered[1:]]
        return [space.array(codes, self.in_array), *after_array], keywords
