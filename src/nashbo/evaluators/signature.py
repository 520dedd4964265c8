"""How a function takes its arguments: as one array, or each variable by name."""

import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Any

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, quote, suggest
from nashbo.problem.space import Space


class Signature:
    """A function that can take one array gets one, unless every variable is a keyword of it."""

    def __init__(self, function: Callable[..., Any], space: Space, fills: bool = True) -> None:
        try:
            self._signature = inspect.signature(function)
        except (TypeError, ValueError):  # compiled, with nothing to inspect
            self._signature = inspect.signature(lambda x: None)
        parameters = self._signature.parameters
        defaults = {name: p.default for name, p in parameters.items()}
        first = next(iter(parameters.values()), None)
        # A value of the user's own for `seed` or `folder` stays.
        is_filled = {
            "rng": "rng" in defaults,
            "seed": defaults.get("seed") is Parameter.empty,
            "folder": any(defaults.get("folder", "") is unset for unset in (Parameter.empty, None)),
        }
        self.filled = [name for name in is_filled if is_filled[name] and fills]
        has_keywords = first and first.default is not Parameter.empty
        is_named = set(space.declared) <= set(parameters) or set(space.names) <= set(parameters)
        self.names: list[str] | None = None
        if self._takes_array(space) and not (has_keywords and is_named):
            return
        self.filled = [name for name in self.filled if name not in space.declared]
        takes_any = any(p.kind is Parameter.VAR_KEYWORD for p in parameters.values())
        self.names = []
        for name, variable in space.declared.items():
            members = space.groups.get(name, [name])
            if set(members) <= set(parameters):
                self.names += members
            elif name in parameters or takes_any:
                self.names.append(name)
            elif variable.width:
                raise NashboError(
                    f"the function{self._signature} takes neither one array nor {quote(name)} by "
                    "name. Make it do one or the other, and give any other parameter a value."
                )
        for name, parameter in parameters.items():
            is_required = parameter.default is Parameter.empty and "VAR" not in parameter.kind.name
            if is_required and name not in (*self.names, *self.filled):
                raise NashboError(
                    f"the function's parameter {quote(name)} is no variable, and has no value. "
                    f"{suggest(name, space.declared)}"
                )

    def _takes_array(self, space: Space) -> bool:
        filled = [name for name in self.filled if name == "rng" or name not in space.declared]
        try:
            self._signature.bind(None, **dict.fromkeys(filled))
        except TypeError:
            return False
        self.filled = filled
        return True

    @property
    def takes_seed(self) -> bool:
        return "rng" in self.filled or "seed" in self.filled

    def arguments(
        self, space: Space, codes: Array, offered: dict[str, Any]
    ) -> tuple[list[Any], dict[str, Any]]:
        keywords = {name: offered[name] for name in self.filled}
        if self.names is None:
            return [space.array(codes)], keywords
        values = space.values(codes) | space.arguments(codes)
        keywords |= {name: values[name] for name in self.names}
        parameters = self._signature.parameters.values()
        ordered = [p for p in parameters if p.kind is Parameter.POSITIONAL_ONLY]
        return [keywords.pop(p.name, p.default) for p in ordered], keywords
