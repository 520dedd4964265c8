"""Digests of a Python function's code, and of whatever a Python object holds."""

import ast
import hashlib
import inspect
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from nashbo.evaluators.fingerprint import Facts
from nashbo.evaluators.sources import code_digest, digest

_NAMED_DEPTH = 6  # down to which each attribute is a fact of its own
_NAMED_WIDTH = 64
_MOST_OBJECTS = 1_000_000


def _bytecode(code: CodeType) -> str:
    constants = [
        _bytecode(c)
        if isinstance(c, CodeType)
        else sorted(map(repr, c))
        if isinstance(c, frozenset)
        else c
        for c in code.co_consts
    ]
    return repr([code.co_code, code.co_names, constants])


def _lambda_source(function: FunctionType) -> str:
    """The lambda alone, without the rest of its lines."""
    code, tree = function.__code__, ast.parse("".join(inspect.findsource(function)[0]))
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
    try:
        if getattr(named, "__name__", "") == "<lambda>":
            return code_digest(_lambda_source(named).encode())
        return code_digest(textwrap.dedent(inspect.getsource(named)).encode())
    except (OSError, TypeError, SyntaxError):  # typed at a prompt, or compiled
        members = vars(named).values() if isinstance(named, type) else [named]
        return digest(
            "".join(_bytecode(m.__code__) for m in members if hasattr(m, "__code__")).encode()
        )


def _parts(value: Any) -> dict[str, Any] | None:
    """What it holds under names."""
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
    if type(value) in (list, tuple) and len(value) <= _NAMED_WIDTH:
        has_objects = any(hasattr(item, "__dict__") or isinstance(item, dict) for item in value)
        is_fixed = has_objects or isinstance(value, tuple)  # a list of numbers may be a growing log
        return {str(k): item for k, item in enumerate(value)} if is_fixed and value else None
    if type(value) is dict:
        return (
            value if len(value) <= _NAMED_WIDTH and all(isinstance(k, str) for k in value) else None
        )
    is_plain = (
        type(value).__reduce_ex__ is object.__reduce_ex__
        and type(value).__reduce__ is object.__reduce__
    )
    is_special = isinstance(value, type | ModuleType | list | dict | tuple) or hasattr(
        value, "iloc"
    )
    if (
        is_plain
        and not is_special
        and getattr(value, "__dict__", None)
        and not hasattr(value, "__slots__")
    ):
        return vars(value)
    return None


class StateReader:
    def __init__(self) -> None:
        self.unreadable: list[str] = []
        self._open: set[int] = set()
        self._count = 0

    def facts(self, name: str, value: Any, depth: int = 0) -> Facts:
        """A digest of each named part, so that one which calls change hides no other."""
        if id(value) in self._open:
            return {}
        try:
            parts = _parts(value) if depth < _NAMED_DEPTH else None
            if parts is None:
                return {name: digest(self._text(value).encode(errors="replace"))}
            facts = (
                {name: source_digest(value)} if depth and isinstance(value, FunctionType) else {}
            )
            self._open.add(id(value))
            for key, part in list(parts.items()):
                facts |= self.facts(f"{name}.{key}".lstrip("."), part, depth + 1)
            return facts
        except Exception:  # anything may hide in a user's object
            self.unreadable.append(name or "the function")
            return {name: "unreadable"}
        finally:
            self._open.discard(id(value))

    def _text(self, value: Any) -> str:
        self._count += 1
        if self._count > _MOST_OBJECTS:
            raise MemoryError
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float) and value.is_integer():
            return repr(int(value))
        if isinstance(value, str | bytes | int | float | complex | Path | None):
            return repr(value)
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, type | ModuleType):
            return value.__name__
        if id(value) in self._open:
            return "itself"
        self._open.add(id(value))
        try:
            texts = [self._text(part) for part in self._contents(value)]
        finally:
            self._open.discard(id(value))
        return digest(
            repr(sorted(texts) if isinstance(value, set | frozenset | dict) else texts).encode()
        )

    @staticmethod
    def _contents(value: Any) -> list[Any]:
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
        reduced = value.__reduce_ex__(4)  # what pickling would keep
        if isinstance(reduced, str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced[1:]]
