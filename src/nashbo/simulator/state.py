"""Digests of a Python function's code, and of whatever a Python object holds."""

import ast
import copyreg
import hashlib
import inspect
import sys
import textwrap
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from nashbo.simulator.fingerprint import Facts
from nashbo.simulator.generators import GENERATORS, is_library
from nashbo.simulator.sources import code_digest, digest

_NAMED_DEPTH = 6  # down to which each attribute is a fact of its own
_NAMED_WIDTH = 64  # the most facts into which an array, a list or a dict is divided
_MOST_OBJECTS = 1_000_000
_LOCKS = type(threading.Lock()), type(threading.RLock())
_PLAIN_DATA = {*sys.stdlib_module_names, "numpy", "pandas", "numba"} - {"__main__"}
BYTECODE = f"bytecode {sys.implementation.cache_tag} "  # starts a digest that no other Python gives


def _bytecode(code: CodeType) -> str:
    """Return the code's instructions, names and constants as a text, with its sets sorted."""
    constants = list(code.co_consts)
    for k, constant in enumerate(constants):
        if isinstance(constant, CodeType):
            constants[k] = _bytecode(constant)
        elif isinstance(constant, frozenset):
            constants[k] = sorted(map(repr, constant))
    return repr([code.co_code, code.co_names, constants])


def _lambda_source(function: FunctionType) -> str:
    """Return the lambda's source without the rest of its lines, or raise OSError."""
    code = function.__code__
    tree = ast.parse("".join(inspect.findsource(function)[0]))
    spans = [p for p in code.co_positions() if None not in p and (p[0], p[2]) != (p[1], p[3])]
    nodes = [
        node
        for node in ast.walk(tree)  # the outer ones first
        if isinstance(node, ast.Lambda)
        and node.lineno == code.co_firstlineno
        and (node.body.lineno, node.body.end_lineno, node.body.col_offset, node.body.end_col_offset)
        in spans
    ]
    if not nodes:
        raise OSError
    return ast.unparse(nodes[0])


def source_digest(named: Any) -> str:
    """Return the digest of a function's or a class's source, or else of its bytecode."""
    try:
        if getattr(named, "__name__", "") == "<lambda>":
            return code_digest(_lambda_source(named).encode())
        return code_digest(textwrap.dedent(inspect.getsource(named)).encode())
    except (OSError, TypeError, SyntaxError):  # typed at a prompt, or compiled
        members = vars(named).values() if isinstance(named, type) else [named]
        code = "".join(_bytecode(m.__code__) for m in members if hasattr(m, "__code__"))
        return f"{BYTECODE if code else ''}{digest(code.encode())}"


class _Whole(NamedTuple):
    """A part that is not divided further."""

    value: Any


def _attributes(value: Any) -> dict[str, Any] | None:
    """Return an ordinary object's class data and pickled attributes, or None for other values."""
    kind = type(value)
    is_ordinary = (
        kind.__reduce_ex__ is object.__reduce_ex__ and kind.__reduce__ is object.__reduce__
    )
    if not is_ordinary or isinstance(value, type | ModuleType | list | dict | tuple):
        return None
    if not hasattr(value, "__dict__") or hasattr(value, "iloc"):
        return None
    state = value.__getstate__() or {}
    shared = {
        name: item
        for base in kind.__mro__[-2::-1]
        for name, item in vars(base).items()
        if not (name.startswith("_") or callable(item) or hasattr(item, "__get__"))
    }
    return shared | state if isinstance(state, dict) else None


def _parts(value: Any) -> dict[str, Any] | None:
    """Return the value's parts by name, or None if the value is to be digested whole."""
    if isinstance(value, partial):
        return {"function": value.func, "arguments": value.args, **value.keywords}
    if isinstance(value, MethodType):
        return {"self": value.__self__, "method": value.__func__}
    if isinstance(value, FunctionType):
        parts = {"defaults": value.__defaults__, **(value.__kwdefaults__ or {})}
        for name, cell in zip(value.__code__.co_freevars, value.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                parts[name] = cell.cell_contents
        return parts
    if callable(value) and not isinstance(value, type) and hasattr(value, "__wrapped__"):
        return {"function": value.__wrapped__}  # compiled or cached, which is no state
    if isinstance(value, np.ndarray) and value.size > 1:
        pieces = np.array_split(value.ravel(), min(value.size, _NAMED_WIDTH))
        return {str(k): _Whole(piece) for k, piece in enumerate(pieces)}
    if type(value) in (list, tuple) and len(value) <= _NAMED_WIDTH:
        return {str(k): item for k, item in enumerate(value)}
    if type(value) is dict:
        is_named = len(value) <= _NAMED_WIDTH and all(isinstance(key, str) for key in value)
        return value if is_named else None
    return _attributes(value)


def _entries(value: Any) -> dict[str, Any]:
    """Return the entries of a short Series or dict of any class with text labels, or else {}."""
    is_mapping = isinstance(value, dict) or (hasattr(value, "iloc") and value.ndim == 1)
    entries = dict(value.items()) if is_mapping and len(value) <= _NAMED_WIDTH else {}
    return entries if all(isinstance(key, str) for key in entries) else {}


class Leaf(NamedTuple):
    """The type of a part that has one digest, its length if it is a collection, and its text if it
    is a string."""

    kind: type
    length: int | None
    text: str


class StateReader:
    """A reader that digests Python objects, and notes the code and the parts that it meets."""

    def __init__(self) -> None:
        self.unreadable: list[str] = []
        self.leaves: dict[str, Leaf] = {}  # by name
        self.lists: dict[str, int] = {}  # the length of each list whose items are parts
        self.code: list[FunctionType | type | ModuleType] = []  # all that was met
        self.volatile: set[str] = set()  # the names of parts that hold a generator or a docstring
        self._classes: dict[type, None] = {}  # met in the part that is being read
        self._class_digests: dict[type, str] = {}
        self._is_volatile = False
        self._open: set[int] = set()  # the ids of the objects being read, to stop at a cycle
        self._count = 0

    def facts(self, name: str, value: Any, depth: int = 0) -> Facts:
        """Return a digest of each named part, so that a part that calls change hides no other."""
        if id(value) in self._open:
            return {}
        if name.endswith("__doc__"):  # whose indentation depends on the version of Python
            self.volatile.add(name)
            return {name: "a docstring"}
        if isinstance(value, FunctionType):
            self.code.append(value)
        try:
            is_divided = depth < _NAMED_DEPTH and not isinstance(value, GENERATORS)
            self._classes = {type(value): None}
            self._is_volatile = False
            parts = _parts(value) if is_divided else None
            if parts is None:
                facts = {name: digest(self._text(value).encode(errors="replace"))}
                if self._is_volatile:
                    self.volatile.add(name)
                facts |= self._class_facts(name)
                parts = _entries(value) if is_divided else {}
                if not parts:
                    length = len(value) if isinstance(value, list | dict | set | deque) else None
                    text = value if type(value) is str else ""
                    self.leaves[name] = Leaf(type(value), length, text)
            else:
                facts = {name: digest(repr(sorted(parts)).encode())}  # changes if calls add a part
                if isinstance(value, FunctionType):
                    facts = {name: source_digest(value)} if depth else {}
                facts |= self._class_facts(name)
                if isinstance(value, list):
                    self.lists[name] = len(value)
                self._open.add(id(value))
            for key, part in list(parts.items()):
                facts |= self.facts(f"{name}.{key}".lstrip("."), part, depth + 1)
            return facts
        except Exception:  # anything may hide in a user's object
            self.unreadable.append(name or "the function")
            return {name: "unreadable"}
        finally:
            self._open.discard(id(value))

    def _class_facts(self, name: str) -> Facts:
        """Return a source digest for each class met in this part, or "library" for a library's."""
        facts = {}
        for kind in self._classes:
            if kind.__module__.partition(".")[0] in _PLAIN_DATA or kind is _Whole:
                continue
            users_bases = [base for base in kind.__mro__[1:] if not is_library(base.__module__)]
            for base in [kind, *users_bases]:
                if base not in self._class_digests:
                    is_users = not is_library(base.__module__)
                    self.code.append(base)
                    self._class_digests[base] = source_digest(base) if is_users else "library"
                facts[f"{name} class {base.__name__}".strip()] = self._class_digests[base]
        return facts

    def _text(self, value: Any) -> str:
        """Return a text that stands for the whole value, and is the same in every process."""
        self._count += 1
        if self._count > _MOST_OBJECTS:
            raise MemoryError
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, GENERATORS):  # its state differs in each process
            self._is_volatile = True
            return "a random generator"
        if type(value) is dict and "__doc__" in value:
            self._is_volatile = True
            value = {key: item for key, item in value.items() if key != "__doc__"}
        self._classes[value if isinstance(value, type) else type(value)] = None
        if isinstance(value, float) and value.is_integer():
            return repr(int(value))
        if isinstance(value, str | bytes | int | float | complex | Path | None):
            return repr(value)
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, type | ModuleType):
            self.code.append(value)
            return value.__name__
        if isinstance(value, _LOCKS):
            return "a lock"
        if id(value) in self._open:
            return "itself"
        if isinstance(value, FunctionType):
            self.code.append(value)
        self._open.add(id(value))
        try:
            texts = [self._text(part) for part in self._contents(value)]
        finally:
            self._open.discard(id(value))
        if isinstance(value, set | frozenset | dict):
            texts.sort()
        return digest(repr(texts).encode())

    @staticmethod
    def _contents(value: Any) -> list[Any]:
        """Return the objects that make up a container, a table, a function or any other object."""
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, list | tuple | set | frozenset | np.ndarray):
            return list(np.ravel(value) if isinstance(value, np.ndarray) else value)
        if hasattr(value, "iloc"):
            return [value.to_numpy(), list(value.index), list(getattr(value, "columns", []))]
        if isinstance(value, FunctionType):
            return [value.__qualname__, _parts(value)]
        if isinstance(value, np.ufunc):
            return [value.__name__]
        if callable(value) and hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        # What pickling would keep.
        registered = copyreg.dispatch_table.get(type(value))
        reduced = registered(value) if registered else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced[1:]]
