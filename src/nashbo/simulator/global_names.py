"""The values that the user's code reads from modules, classes and functions."""

import dis
import inspect
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from nashbo.simulator.generators import is_library


def _methods(kind: type) -> list[FunctionType]:
    """Return the functions in the body of a class, including the functions behind properties."""
    members = list(vars(kind).values())
    for wrapped in ("fget", "func", "__func__"):
        members = [getattr(member, wrapped, member) for member in members]
    return [member for member in members if isinstance(member, FunctionType)]


def _instructions(function: FunctionType) -> Iterator[dis.Instruction]:
    """Yield the bytecode instructions of the function, and of the functions nested in it."""
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        yield from dis.get_instructions(code)


class GlobalNames:
    """A collector of the global values that the user's code loads.

    Modules, classes and functions may be passed around, so an attribute of one counts as loaded if
    the attribute's name occurs anywhere in the code.

    `home` is the simulator's function or class. Its package counts as the user's, even if
    installed, and names in its module go without the module's name.
    """

    def __init__(self, home: Any) -> None:
        self._module = str(getattr(home, "__module__", ""))
        self._values: dict[str, Any] = {}
        self._namespaces: dict[Any, str] = {}  # each with its name
        self._words: set[str] = set()  # every name and string in the code that was followed
        self._followed: set[Any] = set()
        self._given: set[str] = set()  # the names that `new_values` has returned

    def _is_users(self, code: Any) -> bool:
        """Return whether a function, a class or a module is the user's, and not a library's."""
        module = code.__name__ if isinstance(code, ModuleType) else getattr(code, "__module__", "")
        return not is_library(module, self._module.partition(".")[0])

    def follow(self, code: FunctionType | type | ModuleType) -> None:
        """Record the names that a user's function, or each method of a class, uses and loads."""
        if code in self._followed or not self._is_users(code):
            return
        self._followed.add(code)
        self._namespaces.setdefault(code, code.__name__)
        if isinstance(code, type):
            for method in _methods(code):
                self.follow(method)
        if not isinstance(code, FunctionType):
            return
        prefix = "" if str(code.__module__) == self._module else f"{code.__module__}."
        for step in _instructions(code):
            name = step.argval
            if not (isinstance(name, str) and name):
                continue
            self._words.add(name)
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in code.__globals__:
                self._add(prefix + name, code.__globals__[name])
            elif step.opname == "IMPORT_NAME" and name in sys.modules:
                self._add(name, sys.modules[name])

    def _add(self, name: str, value: Any) -> None:
        """Record a loaded value, unless the value is a library's module, class or function."""
        is_namespace = isinstance(value, ModuleType | type | FunctionType)
        if (is_namespace or inspect.isroutine(value)) and not self._is_users(value):
            return
        if is_namespace:
            self._namespaces.setdefault(value, name)
        if not isinstance(value, ModuleType):
            self._values.setdefault(name, value)

    def _attributes(self, namespace: Any) -> dict[str, Any]:
        """Return the namespace's attributes that the code names. A class's methods are left out."""
        if not isinstance(namespace, type):
            return {k: v for k, v in vars(namespace).items() if k in self._words}
        bases = filter(self._is_users, namespace.__mro__[::-1])
        members = {k: v for base in bases for k, v in vars(base).items() if k in self._words}
        return {k: v for k, v in members.items() if not hasattr(v, "__get__")}

    def new_values(self) -> dict[str, Any]:
        """Return each loaded value by its name, unless an earlier call has returned that name."""
        done = set[Any]()
        while left := [item for item in self._namespaces.items() if item[0] not in done]:
            for namespace, name in left:
                done.add(namespace)
                for attribute, value in self._attributes(namespace).items():
                    if not attribute.startswith("__"):
                        self._add(f"{name}.{attribute}", value)
        new = {name: value for name, value in self._values.items() if name not in self._given}
        self._given.update(new)
        return new
