"""A journal's facts about its simulator, as they would read today if they still hold."""

import hashlib
import inspect
import re
import textwrap
import tokenize
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.run.migrations.f_strings import as_split
from nashbo.simulator.fingerprint import Facts, FileFingerprint, Fingerprint
from nashbo.simulator.function_fingerprint import STATE_FORMAT, FunctionFingerprint
from nashbo.simulator.sources import CodeDigest, digest, tokens
from nashbo.simulator.state import BYTECODE

_MOST_BUDGET = 5000  # that is tried in the line of a lambda


def facts_as_today(stored: Facts, simulator: Fingerprint, calls: int) -> Facts:
    """`calls` counts those that format 1 has made since it stored these facts."""
    facts = dict(stored)
    for key, value in stored.items():
        if isinstance(value, str) and value in _former_digests(simulator.facts.get(key)):
            facts[key] = simulator.facts[key]
    # Format 1 had another digest of the solver, and its calls outlast a change to that.
    if "solver" in facts and simulator.facts:
        facts = {key: value for key, value in facts.items() if key != "solver"}
        facts |= {k: v for k, v in simulator.facts.items() if k.startswith("solver")}
    if isinstance(simulator, FileFingerprint) and calls:
        return facts | _grown_logs(facts, simulator, calls)
    if isinstance(simulator, FunctionFingerprint) and facts:
        return _function_as_today(facts, simulator)
    return facts


def code_texts(source: bytes) -> tuple[bytes, bytes]:
    """The text whose digest is stored today, and what formats 1 and 2 made of the code from Python
    3.12 on."""
    try:
        own = tokens(source)
    except (SyntaxError, tokenize.TokenError, UnicodeDecodeError):
        return source, source
    return "".join(own).encode(), "".join(map(as_split, own)).encode()


def _former_digests(today: Any) -> set[str]:
    """Those that the same code has had. For a global function, format 2 took the digest's."""
    if isinstance(today, CodeDigest):
        former = digest(code_texts(today.source)[1])
    elif isinstance(today, str):
        former = today.removeprefix(BYTECODE)
    else:
        return set()
    return {former, *(digest(repr(str(own)).encode()) for own in (today, former))}


def _grown_logs(stored: Facts, simulator: FileFingerprint, calls: int) -> Facts:
    """Format 1 noted no logs. A file is one if it has grown by at least a line a call."""
    grown = {}
    for key, file in simulator.arguments.items():
        if key in simulator.facts and stored.get(key) not in (None, simulator.facts[key]):
            start = hashlib.sha256()
            for line in file.read_bytes().splitlines(keepends=True)[: -calls + 1 or None]:
                if start.hexdigest().startswith(stored[key]):
                    grown[key] = simulator.facts[key]
                start.update(line)
    return grown


def _function_as_today(stored: Facts, simulator: FunctionFingerprint) -> Facts:
    """What an earlier format did not read is taken to be as it is now."""
    if "code" in stored:
        return _from_format_1(stored, simulator)
    if stored.get("state format") == STATE_FORMAT or "function" not in stored:
        return stored
    now = simulator.facts

    def is_read_otherwise(key: str) -> bool:
        if key == "state format" or stored.get(key) == "unreadable":
            return True
        if key.startswith(("global ", "state ")) and key not in stored:
            return True
        if key.startswith("global ") and key not in now:
            return True
        # Format 2 knew no classes, and took generators and docstrings for the simulator's state.
        is_volatile = any(f"{key}.".startswith(f"{name}.") for name in simulator.state.volatile)
        return "state format" not in stored and (is_volatile or " class " in key)

    kept = {key: value for key, value in stored.items() if not is_read_otherwise(key)}
    return kept | {key: value for key, value in now.items() if is_read_otherwise(key)}


def _from_format_1(stored: Facts, simulator: FunctionFingerprint) -> Facts:
    function, arguments = simulator.function, None
    if isinstance(function, partial):
        arguments = _format_1_digest([function.args, function.keywords])
    holds = (
        stored["code"] in _format_1_codes(simulator.named) and stored.get("arguments") == arguments
    )
    now = {key: value for key, value in simulator.facts.items() if key != "parameters"}
    kept = {key: value for key, value in stored.items() if key not in ("code", "arguments")}
    return now | kept | ({} if holds else {"source": None})


def _format_1_codes(named: Any) -> set[str]:
    """Format 1 took a lambda's whole lines, and so the budget that was typed beside it."""
    try:
        texts = code_texts(textwrap.dedent(inspect.getsource(named)).encode())
    except (OSError, TypeError):
        code = getattr(named, "__code__", None)
        return {_format_1_digest(code and [code.co_code, code.co_names, code.co_consts])}
    budgets = range(1, _MOST_BUDGET + 1) if named.__name__ == "<lambda>" else []
    others = [
        re.sub(rb"(budget ?= ?)\d+", rb"\g<1>%d" % n, text) for n in budgets for text in texts
    ]
    return set(map(digest, [*texts, *others]))


def _format_1_digest(value: Any) -> str:
    """Any other object than plain data counted by its type alone."""
    if isinstance(value, dict):
        value = sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return digest("".join(map(_format_1_digest, value)).encode())
    plain = isinstance(value, str | bytes | int | float | Path | None)
    return digest((repr(value) if plain else type(value).__name__).encode())
