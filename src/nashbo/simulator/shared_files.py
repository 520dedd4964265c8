"""Calls side by side that write one file would read each other's input, so they take turns.

Only what Python itself opens is seen. Appending to a log holds nobody up.
"""

import fcntl
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from nashbo.simulator.sources import digest

_MOST_HELD = 16  # files of one call, each of which takes a descriptor
_thread = threading.local()


class _Turns:
    """The locks that one call holds, each a file in `locks` named after the path that it guards."""

    def __init__(self, locks: Path, on_wait: Callable[[bool], None]) -> None:
        self.locks = locks
        self.on_wait = on_wait
        self.held: dict[Path, int] = {}  # each path's lock, as a descriptor
        self.contested: list[Path] = []

    def take(self, path: Path) -> None:
        """Lock the path until the call ends, waiting first if another call holds the lock."""
        is_harmless = path.is_relative_to("/dev") or path.name.lower().endswith("lock")
        if path in self.held or is_harmless:
            return
        lock = os.open(self.locks / digest(os.fsencode(path)), os.O_WRONLY | os.O_CREAT)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.contested.append(path)
            self.release()  # so that no two calls can wait for each other
            self.on_wait(True)
            fcntl.flock(lock, fcntl.LOCK_EX)
            self.on_wait(False)
        finally:
            self.held[path] = lock
        if len(self.held) > _MOST_HELD:
            os.close(self.held.popitem()[1])

    def release(self) -> None:
        while self.held:
            os.close(self.held.popitem()[1])


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    """Handle an audit event: lock each file that this thread's call opens to overwrite."""
    if event not in ("open", "fcntl.flock", "fcntl.lockf"):
        return
    if not (turns := getattr(_thread, "turns", None)):
        return
    _thread.turns = None  # taking a turn has events of its own
    if event != "open":  # the function does its own locking, so this call's turns end
        turns.release()
        return
    path, mode, flags = arguments
    try:
        if not isinstance(path, int) and (flags & os.O_TRUNC or mode in ("r+", "rb+", "r+b")):
            with suppress(OSError):  # a machine that does not see the folder shares none of it
                turns.take(Path(os.fsdecode(path)).absolute())
    finally:
        _thread.turns = turns


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)


@contextmanager
def taking_turns(locks: Path | None, on_wait: Callable[[bool], None]) -> Iterator[list[Path]]:
    """Lock the files that this thread overwrites, and yield a growing list of those waited for."""
    if locks is None:
        yield []
        return
    _listen()
    _thread.turns = turns = _Turns(locks, on_wait)
    try:
        yield turns.contested
    finally:
        _thread.turns = None
        turns.release()
