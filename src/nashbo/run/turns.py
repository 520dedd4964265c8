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
    """Lets calls run side by side until they are seen to overwrite shared state.

    `start_watch` returns a function that names what has been overwritten since the watch started.
    """

    def __init__(self, start_watch: Callable[[], Watch | None]) -> None:
        self._start_watch = start_watch
        self._watch = start_watch()
        self._changed = threading.Condition()
        self._has_company: dict[int, bool] = {}  # by thread: whether its call overlapped another
        self._alone_until: float | None = None  # None until the watched call starts
        self._sightings = 0  # how many watches have seen something overwritten
        self._is_overwritten = False  # since the watch was started
        self._is_stopped = False

    def call(self, make: Callable[[], Outcome], forget: Callable[[], None]) -> Outcome:
        """Repeat `make` until no other call can have spoilt its outcome, and return the outcome.
        `forget` is called for each outcome that is discarded."""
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
        """Make the calls that are waiting for their turn raise `Stopped`."""
        with self._changed:
            self._is_stopped = True
            self._changed.notify_all()

    def _look(self) -> None:
        """Note whether shared state has been overwritten, and warn at the second sighting."""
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
        """Wait until this thread's call may start, and register the call as running."""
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
        """Unregister this thread's call, and return whether its outcome can be trusted."""
        with self._changed:
            self._look()
            had_company = self._has_company.pop(threading.get_ident())
            is_sound = not (had_company and self._is_overwritten)
            if not self._is_overwritten:
                self._alone_until = 0.0
            elif self._sightings == 1 and not self._has_company:
                self._watch = self._start_watch()
                self._is_overwritten = False
                self._alone_until = math.inf
            self._changed.notify_all()
        return is_sound
