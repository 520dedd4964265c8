"""Calls side by side take turns if they overwrite the same state, as they would swap their points.

Only a call can show that it overwrites something. So the first one runs alone for a moment, in
which most simulators store their point. If a call is seen to overwrite anything, now or later, the
calls that ran beside another are made again, and the next call runs alone to its end. If that one
overwrites something too, it was no table that is built once, and all later calls take turns.
"""

import math
import threading
import time
from collections.abc import Callable

from nashbo.base.errors import warn
from nashbo.simulator.evaluator import Stopped
from nashbo.simulator.fingerprint import Watch
from nashbo.simulator.outcome import Outcome

_HEAD_START = 0.5  # seconds for which a watched call runs alone
_LOOK_EVERY = 0.02  # seconds


class Turns:
    """`start_watch` gives a function that names what has been overwritten since it was started."""

    def __init__(self, start_watch: Callable[[], Watch | None]) -> None:
        self._start_watch, self._watch = start_watch, start_watch()
        self._changed = threading.Condition()
        self._has_company: dict[int, bool] = {}  # of the call in each thread
        self._alone_until: float | None = None  # None until the watched call starts
        self._sightings = 0
        self._is_overwritten = False  # since the watch was started
        self._is_stopped = False

    def call(self, make: Callable[[], Outcome], forget: Callable[[], None]) -> Outcome:
        """An outcome that no other call has touched. `forget` is told of any that is given up."""
        while self._watch is not None:
            self._enter()
            try:
                outcome = make()
            finally:
                is_sound = self._leave()
            if is_sound:
                return outcome
            forget()
        return make()

    def stop(self) -> None:
        """Calls that are waiting for their turn are dropped."""
        with self._changed:
            self._is_stopped = True
            self._changed.notify_all()

    def _look(self) -> None:
        assert self._watch is not None
        if self._is_overwritten or not (names := self._watch()):
            return
        self._is_overwritten = True
        self._sightings += 1
        if self._sightings > 1:
            warn(
                f"calls side by side all write to {names[0]}, so they take turns. To run them at "
                "once, give each call its own."
            )

    def _enter(self) -> None:
        with self._changed:
            while self._has_company and not self._is_stopped:
                self._look()
                if not self._is_overwritten and time.monotonic() >= (self._alone_until or 0):
                    break
                self._changed.wait(None if self._is_overwritten else _LOOK_EVERY)
            if self._is_stopped:
                raise Stopped
            if self._alone_until is None:
                self._alone_until = time.monotonic() + _HEAD_START
            threads = [*self._has_company, threading.get_ident()]
            self._has_company = dict.fromkeys(threads, len(threads) > 1)

    def _leave(self) -> bool:
        """Whether the call's outcome is its own."""
        with self._changed:
            self._look()
            had_company = self._has_company.pop(threading.get_ident())
            is_sound = not (had_company and self._is_overwritten)
            if not self._is_overwritten:
                self._alone_until = 0.0
            elif self._sightings == 1 and not self._has_company:
                self._watch = self._start_watch()
                self._is_overwritten, self._alone_until = False, math.inf
            self._changed.notify_all()
        return is_sound
