"""What tells one simulator from another, leaving out whatever its own calls change."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from nashbo.game.space import Space

Facts = dict[str, Any]  # named values and digests, which the journal stores and compares
Watch = Callable[[], list[str]]


class Fingerprint:
    """The facts that identify a simulator. With no facts, the calls are made by hand.

    `written` is the set of keys of the facts that calls themselves change, or None if unknown.
    """

    unreadable: Sequence[str] = ()  # the parts of its state in which a change would go unseen

    def __init__(self, facts: Facts | None = None) -> None:
        self.facts = facts or {}

    def before_call(self) -> Any:
        """Return the snapshot that `after_call` takes as `before`."""

    def after_call(self, before: Any, written: set[str] | None) -> set[str] | None:
        """Return `written`, updated with the facts that the latest call changed."""
        return written

    def at_end(self, written: set[str] | None) -> set[str] | None:
        """Return `written`, updated with the facts that all the calls so far have changed."""
        return written

    def watch(self, space: Space) -> Watch | None:
        """Return a function that names the files or state that calls overwrite from now on.

        Through such state, calls side by side could get each other's points. Return None if calls
        share nothing that they could overwrite.
        """
        return None

    def doubtful(self, key: str, stored: Facts) -> bool:
        """Return whether a difference in this fact leaves it open if the simulator changed."""
        return False


class Version(Fingerprint):
    """A fingerprint made of the user's `version` and the study's `keys` for the simulator.

    `inspected` builds the usual fingerprint, which serves only to watch for shared state.
    """

    def __init__(
        self, version: str, inspected: Callable[[], Fingerprint], keys: Facts | None = None
    ) -> None:
        super().__init__({**(keys or {}), "version": version})
        self.inspected = cache(inspected)

    def watch(self, space: Space) -> Watch | None:
        return self.inspected().watch(space)


def _stamp(file: Path) -> tuple[int, int] | None:
    """Return the file's modification time and size, or None if the file cannot be reached."""
    try:
        return file.stat().st_mtime_ns, file.stat().st_size
    except OSError:
        return None


def _digest_of_start(file: Path, size: int) -> str:
    """Return the SHA-256 digest of the file's first `size` bytes, or "" if reading fails."""
    try:
        with file.open("rb") as opened:
            return hashlib.sha256(opened.read(size)).hexdigest()
    except OSError:
        return ""


class _FileWatch:
    """A `Watch` that names the files that have changed other than by growing, as a log does."""

    def __init__(self, files: list[Path]) -> None:
        self._files = files
        # Each file's stamp and digest when it first had any content.
        self._seen: dict[Path, tuple[tuple[int, int], str]] = {}
        self()

    def __call__(self) -> list[str]:
        overwritten = []
        for file in self._files:
            stamp = _stamp(file)
            if file in self._seen:
                first_stamp, first_digest = self._seen[file]
                if stamp != first_stamp and _digest_of_start(file, first_stamp[1]) != first_digest:
                    overwritten.append(str(file))
            elif stamp and stamp[1]:
                self._seen[file] = stamp, _digest_of_start(file, stamp[1])
        return overwritten


class FileFingerprint(Fingerprint):
    """The fingerprint of a simulator that is made of files.

    `arguments` are the files that a command names, by their keys in the facts. Such a file counts
    as the command's log if it appears during a call, only grows, or changes during every call. A
    user's edit does none of these things.
    """

    def __init__(self, facts: Facts, arguments: Mapping[str, Path]) -> None:
        super().__init__(facts)
        self.arguments = arguments
        self._first_stamps = self.before_call()
        self._changed_by_every_call = set(arguments)
        self._logs: set[str] = set()
        self._has_called = False

    def before_call(self) -> Any:
        return {key: _stamp(file) for key, file in self.arguments.items()}

    def after_call(self, before: Any, written: set[str] | None) -> set[str] | None:
        self._changed_by_every_call = {
            key for key in self._changed_by_every_call if _stamp(self.arguments[key]) != before[key]
        }
        self._has_called = True
        return self.at_end(written)

    def _has_grown(self, key: str) -> bool:
        """Return whether the file has appeared, or has only been appended to, since the start."""
        first, now = self._first_stamps[key], _stamp(self.arguments[key])
        if first is None or now is None or now[1] <= first[1]:
            return first is None and now is not None
        return _digest_of_start(self.arguments[key], first[1]).startswith(self.facts[key])

    def at_end(self, written: set[str] | None) -> set[str] | None:
        self._logs |= set(filter(self._has_grown, self.arguments.keys() - self._logs))
        if not self.arguments or not (self._has_called or self._logs):
            return written
        return self._logs | (self._changed_by_every_call if self._has_called else written or set())

    def doubtful(self, key: str, stored: Facts) -> bool:
        """Return whether the file is new since `stored`, and so was no input of earlier calls."""
        return key in self.arguments and key not in stored

    def watch(self, space: Space) -> Watch | None:
        return _FileWatch(list(self.arguments.values())) if self.arguments else None
