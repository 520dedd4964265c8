"""The fingerprint of a function that is passed in from Python: its code, and what it holds."""

import inspect
import math
import re
from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from nashbo.evaluators.fingerprint import Facts, Fingerprint, Watch
from nashbo.evaluators.global_names import GlobalNames, methods
from nashbo.evaluators.state import BYTECODE, Leaf, StateReader, source_digest
from nashbo.problem.space import Space

STATE_FORMAT = 3


class State(NamedTuple):
    """Digests of all that a function holds and reads, and what its two readers noted of those."""

    facts: Facts
    unreadable: list[str]
    leaves: dict[str, Leaf]
    lists: dict[str, int]
    volatile: set[str]


def _read(function: Callable[..., Any], held: dict[str, Any], named: Any) -> State:
    """Its own `state`, and each `global` that the user's code within its reach reads."""
    readers = {"state": StateReader(), "global": StateReader()}
    found = {"state": readers["state"].facts("", function), "global": Facts()}
    for name, value in held.items():
        found["state"] |= readers["state"].facts(f"parameters.{name}", value, depth=1)
    names, met = GlobalNames(named), readers["global"].code
    met += readers["state"].code
    seen, labels = set[Any](), set[str]()
    for code in met:  # which grows as globals are read
        if code in seen or not names.is_users(code):
            continue
        seen.add(code)
        if not isinstance(code, FunctionType):
            met += methods(code)
            continue
        for label, value in names.read_by(code):
            if label not in labels:
                labels.add(label)
                found["global"] |= readers["global"].facts(label, value, depth=1)
    state = State({}, [], {}, {}, set())
    for kind, reader in readers.items():
        state.facts.update({f"{kind} {name}".strip(): v for name, v in found[kind].items()})
        state.leaves.update({f"{kind} {name}".strip(): v for name, v in reader.leaves.items()})
        state.lists.update({f"{kind} {name}": v for name, v in reader.lists.items()})
        state.volatile.update(f"{kind} {name}" for name in reader.volatile)
        state.unreadable.extend(reader.unreadable)
    return state


def _is_appended(key: str, lists: dict[str, int]) -> bool:
    """Whether the part lies in an item past the end of one of these lists."""
    places = re.finditer(r"\.(\d+)(?=\.|$)", key)
    return any(int(place[1]) >= lists.get(key[: place.start()], math.inf) for place in places)


def _overwritten(before: State, now: State, counts_integers: bool) -> list[str]:
    """The parts that calls have changed and that could hold a point, unlike a log or a cache that
    only grows. Whole numbers are counters, unless `counts_integers`."""
    names = []
    for key, leaf in now.leaves.items():
        earlier = before.leaves.get(key)
        if now.facts[key] == before.facts.get(key):
            continue
        has_grown = leaf.length is not None and (earlier is None or earlier.length != leaf.length)
        is_counter = issubclass(leaf.kind, int | np.integer) and not counts_integers
        if not (_is_appended(key, before.lists) or has_grown or is_counter):
            names.append(re.sub(r"(\.\d+)+$", "", key.partition(" ")[2]))
    return names


class FunctionFingerprint(Fingerprint):
    """`keys` are further facts, such as the `parameters` that are numbers or texts. The other
    parameters are part of its state.

    `named` is the function or class whose code is called, and `state` what it held before any call.
    """

    def __init__(self, function: Callable[..., Any], keys: Facts, held: dict[str, Any]) -> None:
        self.function, self._held, self._is_checked = function, held, False
        inner = function.func if isinstance(function, partial) else function
        self.named = inner if inspect.isroutine(inner) else type(inner)
        self.state = self._read()
        self.unreadable = self.state.unreadable
        name = getattr(self.named, "__qualname__", "")
        code = {"function": name, "source": source_digest(self.named), "state format": STATE_FORMAT}
        super().__init__(keys | code | self.state.facts)

    def _read(self) -> State:
        return _read(self.function, self._held, self.named)

    def after_call(self, before: Any, written: set[str] | None) -> set[str] | None:
        """Reading may be slow, and the first call shows what a new process would differ in."""
        was_checked, self._is_checked = self._is_checked, True
        return written if was_checked else self.at_end(written)

    def at_end(self, written: set[str] | None) -> set[str] | None:
        before, now = self.state.facts, self._read().facts
        changed = {key for key in now | before if now.get(key) != before.get(key)}
        return changed | (written or set()) or written

    def watch(self, space: Space) -> Watch:
        before = self._read()
        has_integers = any(variable.levels not in (None, 1) for variable in space.variables)
        return lambda: _overwritten(before, self._read(), has_integers)

    def doubtful(self, key: str, stored: Facts) -> bool:
        """Code that only another Python's bytecode describes."""
        old = str(stored.get(key))
        return old.startswith("bytecode ") and not old.startswith(BYTECODE) and key in self.facts
