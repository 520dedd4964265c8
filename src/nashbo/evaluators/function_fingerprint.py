"""The fingerprint of a function that is passed in from Python: its code, and what it holds."""

import inspect
import logging
import re
import textwrap
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from nashbo.evaluators.fingerprint import Facts, Fingerprint
from nashbo.evaluators.sources import code_texts, digest, formers_of, note_former
from nashbo.evaluators.state import BYTECODE, StateReader, source_digest

log = logging.getLogger("nashbo")


class _Code(str):
    """The digest of a function's code, among the values that a module holds."""


def _globals(function: Any, found: dict[str, Any]) -> dict[str, Any]:
    """The values that it names in its module, directly or through the functions there."""
    codes = (
        [function.__code__]
        if isinstance(function, FunctionType | MethodType) and hasattr(function, "__code__")
        else []
    )
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        for name in set(code.co_names) & set(function.__globals__) - set(found):
            value = function.__globals__[name]
            if isinstance(value, FunctionType) and value.__globals__ is function.__globals__:
                found[name] = _Code(source_digest(value))
                _globals(value, found)
            elif not (inspect.isroutine(value) or isinstance(value, type | ModuleType)):
                found[name] = value
    return found


class FunctionFingerprint(Fingerprint):
    def __init__(self, function: Callable[..., Any], is_stored: bool) -> None:
        self.function, self._is_checked = function, False
        inner = function.func if isinstance(function, partial) else function
        self.named = inner if inspect.isroutine(inner) else type(inner)
        self._state, unreadable = self._read()
        name = getattr(self.named, "__qualname__", "")
        super().__init__(
            {
                "function": name,
                "source": source_digest(self.named),
                "state format": 2,
                **self._state,
            }
        )
        if unreadable and is_stored:
            log.warning(
                f"Warning: nashbo cannot read the simulator's state in "
                f"{', '.join(unreadable[:5])}, so it will not notice if that changes. Use another "
                "folder when it does, or give it a `version`."
            )

    def _read(self) -> tuple[Facts, list[str]]:
        reader = StateReader()
        facts = {f"state {k}".strip(): v for k, v in reader.facts("", self.function).items()}
        unreadable, self._numeric = list(reader.unreadable), set(reader.numeric)
        called = self.named.__call__ if isinstance(self.named, type) else self.named
        found = _globals(called, {})
        for name, value in sorted(found.items()):
            if isinstance(value, _Code):
                for former in formers_of(value):  # format 2 took the digest of its digest
                    note_former(digest(repr(former).encode()), value)
                facts[f"global {name}"] = str(value)
            else:
                facts |= {f"global {k}": v for k, v in reader.facts(name, value, 1).items()}
        self._volatile = {
            f"{kind} {name}" for kind in ("state", "global") for name in reader.volatile
        }
        return facts, unreadable

    def after_call(self, before: Any, written: set[str] | None) -> set[str] | None:
        """Reading may be slow, and the first call shows what a new process would differ in."""
        was_checked, self._is_checked = self._is_checked, True
        return written if was_checked else self.at_end(written)

    def at_end(self, written: set[str] | None) -> set[str] | None:
        now = self._read()[0]
        changed = {key for key in now | self._state if now.get(key) != self._state.get(key)}
        return changed | (written or set()) or written

    def overwritten(self, written: set[str]) -> list[str]:
        """Reals and arrays, apart from those in a list, which is likelier a log."""
        held = [name for name in self._numeric if not re.search(r"\.\d+(\.|$)", name)]
        return sorted(
            n for n in held if any(f"{key}.".startswith(f"state {n}.") for key in written)
        )

    def doubtful(self, key: str, stored: Facts) -> bool:
        """What its module holds, and code that only another Python's bytecode describes."""
        old = str(stored.get(key))
        is_foreign = old.startswith("bytecode ") and not old.startswith(BYTECODE)
        return key.startswith("global ") or (is_foreign and key in self.facts)

    def migrated(self, stored: Facts, calls: int) -> Facts:
        stored = super().migrated(stored, calls)
        if "code" in stored:
            return self._from_format_1(stored)
        if "state format" in stored or not stored:
            return stored

        # Format 2 knew no classes, and took generators and docstrings for the simulator's state.
        def is_new(key: str) -> bool:
            is_volatile = any(f"{key}.".startswith(f"{name}.") for name in self._volatile)
            return is_volatile or " class " in key or key == "state format"

        kept = {key: value for key, value in stored.items() if not is_new(key)}
        return kept | {key: value for key, value in self.facts.items() if is_new(key)}

    def _from_format_1(self, stored: Facts) -> Facts:
        arguments = None
        if isinstance(self.function, partial):
            arguments = _old_digest([self.function.args, self.function.keywords])
        holds = stored["code"] in self._old_codes() and stored.get("arguments") == arguments
        kept = {key: value for key, value in stored.items() if key not in ("code", "arguments")}
        return self.facts | kept | ({} if holds else {"source": None})

    def _old_codes(self) -> set[str]:
        """Format 1 took a lambda's whole lines, and so the budget that was typed beside it."""
        try:
            texts = code_texts(textwrap.dedent(inspect.getsource(self.named)).encode())
        except (OSError, TypeError):
            code = getattr(self.named, "__code__", None)
            return {_old_digest(code and [code.co_code, code.co_names, code.co_consts])}
        budgets = range(1, 5001) if self.named.__name__ == "<lambda>" else []
        others = [
            re.sub(rb"(budget ?= ?)\d+", rb"\g<1>%d" % n, text) for n in budgets for text in texts
        ]
        return set(map(digest, [*texts, *others]))


def _old_digest(value: Any) -> str:
    """Format 1's, in which any other object than plain data counted by its type alone."""
    if isinstance(value, dict):
        value = sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return digest("".join(map(_old_digest, value)).encode())
    plain = isinstance(value, str | bytes | int | float | Path | None)
    return digest((repr(value) if plain else type(value).__name__).encode())
