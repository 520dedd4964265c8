"""The values that a function reads from its module, and from the user's other modules."""

import dis
import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from nashbo.evaluators.generators import is_library


def methods(kind: type) -> list[FunctionType]:
    """The functions in the body of a class, those behind properties included."""
    members = [getattr(member, "fget", member) for member in vars(kind).values()]
    members = [getattr(member, "__func__", member) for member in members]
    return [member for member in members if isinstance(member, FunctionType)]


def _names(function: FunctionType) -> tuple[list[str], list[str]]:
    """The globals that its code loads, and all the names in it, which include attributes."""
    codes, loaded, every = [function.__code__], set[str](), set[str]()
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        loads = (i for i in dis.get_instructions(code) if i.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
        loaded.update(instruction.argval for instruction in loads)
        every.update(code.co_names)
    return sorted(loaded), sorted(every)


class GlobalNames:
    """`home` is the simulator's own function or class. Its package counts as the user's, even if it
    is installed, and names in its module go without the module's name."""

    def __init__(self, home: Any) -> None:
        self._module = str(getattr(home, "__module__", ""))

    def is_users(self, code: Any) -> bool:
        """Whether a function, a class or a module is the user's own, and not a library's."""
        module = code.__name__ if isinstance(code, ModuleType) else getattr(code, "__module__", "")
        return not is_library(module, self._module.partition(".")[0])

    def read_by(self, function: FunctionType) -> Iterator[tuple[str, Any]]:
        """Each global that the function reads, with its name."""
        loaded, attributes = _names(function)
        prefix = "" if str(function.__module__) == self._module else f"{function.__module__}."
        for name in loaded:
            if name in function.__globals__:
                yield from self._within(prefix + name, function.__globals__[name], attributes, [])

    def _within(
        self, name: str, value: Any, attributes: list[str], outer: list[Any]
    ) -> Iterator[tuple[str, Any]]:
        """The value or, of a module or a class, those of these attributes that it has."""
        is_namespace = isinstance(value, ModuleType | type)
        is_code = is_namespace or inspect.isroutine(value)
        if is_code and (not self.is_users(value) or any(value is other for other in outer)):
            return
        if not isinstance(value, ModuleType):
            yield name, value
        for attribute in attributes if is_namespace else ():
            if attribute in vars(value) and not hasattr(vars(value)[attribute], "__set__"):
                part = getattr(value, attribute)
                yield from self._within(f"{name}.{attribute}", part, attributes, [*outer, value])
