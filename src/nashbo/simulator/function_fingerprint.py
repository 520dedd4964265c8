"""The fingerprint of a function that is passed in from Python: its code, and what it holds."""

import inspect
import math
import os
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nashbo.game.space import Space
from nashbo.simulator.fingerprint import Facts, Fingerprint, Watch
from nashbo.simulator.global_names import GlobalNames
from nashbo.simulator.state import BYTECODE, Leaf, StateReader, source_digest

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
    names = GlobalNames(named)
    while True:  # a global may hold further code
        for code in [*readers["state"].code, *readers["global"].code]:
            names.follow(code)
        if not (values := names.new_values()):
            break
        for label, value in values.items():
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
        # An attribute or a setting has a name, and an entry of a log or a cache has a point.
        is_entry = earlier is None and not re.fullmatch(r"\w+ [\w.]+", key)
        has_more_lines = leaf.text.endswith("\n") and leaf.text.startswith(
            earlier.text if earlier else ""
        )
        is_log = _is_appended(key, before.lists) or has_grown or is_entry or has_more_lines
        if not (is_log or is_counter):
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
        before, environment = self._read(), dict(os.environ)
        has_integers = any(variable.levels not in (None, 1) for variable in space.variables)

        def overwritten() -> list[str]:
            names = _overwritten(before, self._read(), has_integers)
            return names + ["os.environ"] * (dict(os.environ) != environment)

        return overwritten

    def doubtful(self, key: str, stored: Facts) -> bool:
        """Code that only another Python's bytecode describes."""
        old = str(stored.get(key))
        return old.startswith("bytecode ") and not old.startswith(BYTECODE) and key in self.facts
