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
from nashbo.run.migrations.journals import Record, calls_of_format_1
from nashbo.simulator.fingerprint import Facts, FileFingerprint, Fingerprint
from nashbo.simulator.function_fingerprint import STATE_FORMAT, FunctionFingerprint
from nashbo.simulator.sources import CodeDigest, digest, tokens
from nashbo.simulator.state import BYTECODE

_MOST_BUDGET = 5000  # the largest budget that is tried in the source line of a lambda


def facts_as_today(stored: Facts, simulator: Fingerprint, records: list[Record]) -> Facts:
    """Return a simulator's stored facts in today's format. `records` were written under them."""
    facts = dict(stored)
    for key, value in stored.items():
        if isinstance(value, str) and value in _former_digests(simulator.facts.get(key)):
            facts[key] = simulator.facts[key]
    # Format 1 had another digest of the solver, and its calls outlast a change to that.
    if "solver" in facts and simulator.facts:
        facts = {key: value for key, value in facts.items() if key != "solver"}
        facts |= {k: v for k, v in simulator.facts.items() if k.startswith("solver")}
    if isinstance(simulator, FileFingerprint) and (calls := calls_of_format_1(records)):
        return facts | _grown_logs(facts, simulator, calls)
    if isinstance(simulator, FunctionFingerprint) and facts:
        return _function_as_today(facts, simulator)
    return facts


def code_texts(source: bytes) -> tuple[bytes, bytes]:
    """Return the text that is digested today, and that of formats 1 and 2 under Python 3.12+."""
    try:
        words = tokens(source)
    except (SyntaxError, tokenize.TokenError, UnicodeDecodeError):
        return source, source
    return "".join(words).encode(), "".join(map(as_split, words)).encode()


def _former_digests(today: Any) -> set[str]:
    """Return the digests that earlier formats stored for the code with the digest `today`."""
    if isinstance(today, CodeDigest):
        former = digest(code_texts(today.source)[1])
    elif isinstance(today, str):
        former = today.removeprefix(BYTECODE)
    else:
        return set()
    # For a global function, format 2 stored the digest of the digest.
    return {former, *(digest(repr(str(text)).encode()) for text in (today, former))}


def _grown_logs(stored: Facts, simulator: FileFingerprint, calls: int) -> Facts:
    """Return today's facts of the files that grew by a line a call: format 1 noted no logs."""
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
    """Return a function's stored facts, with today's for what their format read differently."""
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

    comparable = {key: value for key, value in stored.items() if not is_read_otherwise(key)}
    return comparable | {key: value for key, value in now.items() if is_read_otherwise(key)}


def _from_format_1(stored: Facts, simulator: FunctionFingerprint) -> Facts:
    """Return a function's facts for today, with `source` None if its code or arguments changed."""
    function = simulator.function
    arguments = None
    if isinstance(function, partial):
        arguments = _format_1_digest([function.args, function.keywords])
    facts = {key: value for key, value in simulator.facts.items() if key != "parameters"}
    facts |= {key: value for key, value in stored.items() if key not in ("code", "arguments")}
    is_same_code = stored["code"] in _format_1_codes(simulator.named)
    if not is_same_code or stored.get("arguments") != arguments:
        facts["source"] = None
    return facts


def _format_1_codes(named: Any) -> set[str]:
    """Return the digests that format 1 may have stored for a function's code."""
    try:
        texts = code_texts(textwrap.dedent(inspect.getsource(named)).encode())
    except (OSError, TypeError):
        code = getattr(named, "__code__", None)
        return {_format_1_digest([code.co_code, code.co_names, code.co_consts] if code else None)}
    # Format 1 took a lambda's whole lines, and so any budget that was typed beside the lambda.
    budgets = range(1, _MOST_BUDGET + 1) if named.__name__ == "<lambda>" else []
    variants = [
        re.sub(rb"(budget ?= ?)\d+", rb"\g<1>%d" % n, text) for n in budgets for text in texts
    ]
    return set(map(digest, [*texts, *variants]))


def _format_1_digest(value: Any) -> str:
    """Return format 1's digest of a value. Anything but plain data counts by its type alone."""
    if isinstance(value, dict):
        value = sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return digest("".join(map(_format_1_digest, value)).encode())
    plain = isinstance(value, str | bytes | int | float | Path | None)
    return digest((repr(value) if plain else type(value).__name__).encode())
