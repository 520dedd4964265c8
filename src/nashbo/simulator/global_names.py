"""The values that the user's code reads from modules, classes and functions."""

import dis
import inspect
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from nashbo.simulator.generators import is_library


def _methods(kind: type) -> list[FunctionType]:
    """The functions in the body of a class, those behind properties included."""
    members = list(vars(kind).values())
    for wrapped in ("fget", "func", "__func__"):
        members = [getattr(member, wrapped, member) for member in members]
    return [member for member in members if isinstance(member, FunctionType)]


def _instructions(function: FunctionType) -> Iterator[dis.Instruction]:
    """Of its code, and of the functions that it defines."""
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        yield from dis.get_instructions(code)


class GlobalNames:
    """Gathers the globals that some code loads. Of each module, class or function that it reaches,
    any attribute counts whose name occurs anywhere in that code, since such an object may be passed
    around.

    `home` is the simulator's own function or class. Its package counts as the user's, even if it is
    installed, and names in its module go without the module's name.
    """

    def __init__(self, home: Any) -> None:
        self._module = str(getattr(home, "__module__", ""))
        self._values: dict[str, Any] = {}
        self._namespaces: dict[Any, str] = {}  # each with its name
        self._words: set[str] = set()
        self._followed: set[Any] = set()
        self._given: set[str] = set()

    def _is_users(self, code: Any) -> bool:
        """Whether a function, a class or a module is the user's own, and not a library's."""
        module = code.__name__ if isinstance(code, ModuleType) else getattr(code, "__module__", "")
        return not is_library(module, self._module.partition(".")[0])

    def follow(self, code: FunctionType | type | ModuleType) -> None:
        """Take in something that the simulator holds or reads."""
        if code in self._followed or not self._is_users(code):
            return
        self._followed.add(code)
        self._namespaces.setdefault(code, code.__name__)
        for method in _methods(code) if isinstance(code, type) else ():
            self.follow(method)
        if not isinstance(code, FunctionType):
            return
        prefix = "" if str(code.__module__) == self._module else f"{code.__module__}."
        for step in _instructions(code):
            if not (isinstance(name := step.argval, str) and name):
                continue
            self._words.add(name)
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in code.__globals__:
                self._add(prefix + name, code.__globals__[name])
            elif step.opname == "IMPORT_NAME" and name in sys.modules:
                self._add(name, sys.modules[name])

    def _add(self, name: str, value: Any) -> None:
        is_namespace = isinstance(value, ModuleType | type | FunctionType)
        if (is_namespace or inspect.isroutine(value)) and not self._is_users(value):
            return
        if is_namespace:
            self._namespaces.setdefault(value, name)
        if not isinstance(value, ModuleType):
            self._values.setdefault(name, value)

    def _attributes(self, namespace: Any) -> dict[str, Any]:
        """Those that the code names. The methods of a class are part of its code."""
        if not isinstance(namespace, type):
            return {k: v for k, v in vars(namespace).items() if k in self._words}
        bases = filter(self._is_users, namespace.__mro__[::-1])
        members = {k: v for base in bases for k, v in vars(base).items() if k in self._words}
        return {k: v for k, v in members.items() if not hasattr(v, "__get__")}

    def new_values(self) -> dict[str, Any]:
        """Each value that is read, by its name, unless this method has returned it before."""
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
