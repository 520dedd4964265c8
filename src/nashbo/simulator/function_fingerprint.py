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
    """Digests of all that a function holds and reads, with the notes of `StateReader` on them."""

    facts: Facts
    unreadable: list[str]
    leaves: dict[str, Leaf]
    lists: dict[str, int]
    volatile: set[str]


def _global_facts(named: Any, state_reader: StateReader, global_reader: StateReader) -> Facts:
    """Return digests of the globals that are loaded by any code that either reader meets."""
    names = GlobalNames(named)
    facts = Facts()
    while True:  # a global may hold further code
        for code in [*state_reader.code, *global_reader.code]:
            names.follow(code)
        if not (values := names.new_values()):
            return facts
        for label, value in values.items():
            facts |= global_reader.facts(label, value, depth=1)


def _is_appended(key: str, lists: dict[str, int]) -> bool:
    """Return whether the key lies past the end of a list. `lists` has each list's old length."""
    places = re.finditer(r"\.(\d+)(?=\.|$)", key)
    return any(int(place[1]) >= lists.get(key[: place.start()], math.inf) for place in places)


def _overwritten(before: State, now: State, counts_integers: bool) -> list[str]:
    """Return the names of the changed parts of the state that could hold a point.

    A log or a cache that only grows is left out. So is a whole number, which is taken for a counter
    unless `counts_integers`.
    """
    names = []
    for key, leaf in now.leaves.items():
        earlier = before.leaves.get(key)
        if now.facts[key] == before.facts.get(key):
            continue
        has_grown = leaf.length is not None and (earlier is None or earlier.length != leaf.length)
        is_counter = issubclass(leaf.kind, int | np.integer) and not counts_integers
        # An attribute or a setting has a name, and an entry of a log or a cache has a point.
        is_entry = earlier is None and not re.fullmatch(r"\w+ [\w.]+", key)
        earlier_text = earlier.text if earlier else ""
        has_more_lines = leaf.text.endswith("\n") and leaf.text.startswith(earlier_text)
        is_log = _is_appended(key, before.lists) or has_grown or is_entry or has_more_lines
        if not (is_log or is_counter):
            names.append(re.sub(r"(\.\d+)+$", "", key.partition(" ")[2]))
    return names


class FunctionFingerprint(Fingerprint):
    """The fingerprint of a Python function: its code, what it holds, and the globals it reads.

    `keys` are further facts, such as the `parameters` that are numbers or texts. The other
    parameters are `held`, and count as state. `named` is the function or class whose code is
    called, and `state` is the function's state before any call.
    """

    def __init__(self, function: Callable[..., Any], keys: Facts, held: dict[str, Any]) -> None:
        self.function = function
        self._held = held
        self._is_checked = False
        inner = function.func if isinstance(function, partial) else function
        self.named = inner if inspect.isroutine(inner) else type(inner)
        self.state = self._read()
        self.unreadable = self.state.unreadable
        name = getattr(self.named, "__qualname__", "")
        code = {"function": name, "source": source_digest(self.named), "state format": STATE_FORMAT}
        super().__init__(keys | code | self.state.facts)

    def _read(self) -> State:
        """Return digests of what the function holds ("state") and of its globals ("global")."""
        state_reader, global_reader = StateReader(), StateReader()
        state_facts = state_reader.facts("", self.function)
        for name, value in self._held.items():
            state_facts |= state_reader.facts(f"parameters.{name}", value, depth=1)
        global_facts = _global_facts(self.named, state_reader, global_reader)
        state = State(facts={}, unreadable=[], leaves={}, lists={}, volatile=set())
        sections = [("state", state_reader, state_facts), ("global", global_reader, global_facts)]
        for kind, reader, facts in sections:
            state.facts.update({f"{kind} {name}".strip(): v for name, v in facts.items()})
            state.leaves.update({f"{kind} {name}".strip(): v for name, v in reader.leaves.items()})
            state.lists.update({f"{kind} {name}": v for name, v in reader.lists.items()})
            state.volatile.update(f"{kind} {name}" for name in reader.volatile)
            state.unreadable.extend(reader.unreadable)
        return state

    def after_call(self, before: Any, written: set[str] | None) -> set[str] | None:
        # Reading may be slow, and the first call shows what a new process would differ in.
        if self._is_checked:
            return written
        self._is_checked = True
        return self.at_end(written)

    def at_end(self, written: set[str] | None) -> set[str] | None:
        before, now = self.state.facts, self._read().facts
        changed = {key for key in now | before if now.get(key) != before.get(key)}
        return changed | (written or set()) if changed else written

    def watch(self, space: Space) -> Watch:
        before = self._read()
        environment = dict(os.environ)
        has_integers = any(variable.levels not in (None, 1) for variable in space.variables)

        def overwritten() -> list[str]:
            names = _overwritten(before, self._read(), has_integers)
            return names if dict(os.environ) == environment else [*names, "os.environ"]

        return overwritten

    def doubtful(self, key: str, stored: Facts) -> bool:
        """Return whether the stored fact is a digest of another Python version's bytecode."""
        old = str(stored.get(key))
        return old.startswith("bytecode ") and not old.startswith(BYTECODE) and key in self.facts
