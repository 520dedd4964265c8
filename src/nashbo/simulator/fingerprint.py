"""What tells one simulator from another, leaving out whatever its own calls change."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from nashbo.game.space import Space

Facts = dict[str, Any]
Watch = Callable[[], list[str]]


class Fingerprint:
    """With no facts, it stands for calls that are made by hand."""

    unreadable: Sequence[str] = ()  # the parts of its state in which a change would go unseen

    def __init__(self, facts: Facts | None = None) -> None:
        self.facts = facts or {}

    def before_call(self) -> Any:
        """What `after_call` needs of the time before."""

    def after_call(self, before: Any, written: set[str] | None) -> set[str] | None:
        """The facts that calls change, given those known so far. None if that is not known."""
        return written

    def at_end(self, written: set[str] | None) -> set[str] | None:
        return written

    def watch(self, space: Space) -> Watch | None:
        """A function that names what calls have overwritten since now, through which calls side by
        side could get each other's points. None if calls have nothing in common to overwrite."""
        return None

    def doubtful(self, key: str, stored: Facts) -> bool:
        """Whether a difference in this fact only might make it another simulator."""
        return False


class Version(Fingerprint):
    """The user's own word for which simulator this is, and the study's `keys` for it."""

    def __init__(
        self, version: str, inspected: Callable[[], Fingerprint], keys: Facts | None = None
    ) -> None:
        super().__init__({**(keys or {}), "version": version})
        self.inspected = cache(inspected)

    def watch(self, space: Space) -> Watch | None:
        return self.inspected().watch(space)


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        return file.stat().st_mtime_ns, file.stat().st_size
    except OSError:
        return None


def _digest_of_start(file: Path, size: int) -> str:
    try:
        with file.open("rb") as opened:
            return hashlib.sha256(opened.read(size)).hexdigest()
    except OSError:
        return ""


class _FileWatch:
    """Names the files that have changed other than by growing at their ends, as a log does."""

    def __init__(self, files: list[Path]) -> None:
        self._files = files
        self._seen: dict[Path, tuple[tuple[int, int], str]] = {}
        self()

    def __call__(self) -> list[str]:
        overwritten = []
        for file in self._files:
            stamp = _stamp(file)
            if file in self._seen:
                first, content = self._seen[file]
                if stamp != first and _digest_of_start(file, first[1]) != content:
                    overwritten.append(str(file))
            elif stamp and stamp[1]:
                self._seen[file] = stamp, _digest_of_start(file, stamp[1])
        return overwritten


class FileFingerprint(Fingerprint):
    """`arguments` are the files that a command names, by their keys. Any may be a log of its own.

    One is if it appears during a call, only grows, or changes during every call. A user's edit
    does none of these.
    """

    def __init__(self, facts: Facts, arguments: Mapping[str, Path]) -> None:
        super().__init__(facts)
        self.arguments, self._always = arguments, set(arguments)
        self._stamps = {key: _stamp(file) for key, file in arguments.items()}
        self._logs, self._has_called = set[str](), False

    def before_call(self) -> Any:
        return {key: _stamp(file) for key, file in self.arguments.items()}

    def after_call(self, before: Any, written: set[str] | None) -> set[str] | None:
        self._always = {key for key in self._always if _stamp(self.arguments[key]) != before[key]}
        self._has_called = True
        return self.at_end(written)

    def _has_grown(self, key: str) -> bool:
        first, now = self._stamps[key], _stamp(self.arguments[key])
        if first is None or now is None or now[1] <= first[1]:
            return first is None and now is not None
        return _digest_of_start(self.arguments[key], first[1]).startswith(self.facts[key])

    def at_end(self, written: set[str] | None) -> set[str] | None:
        self._logs |= set(filter(self._has_grown, self.arguments.keys() - self._logs))
        if not self.arguments or not (self._has_called or self._logs):
            return written
        return self._logs | (self._always if self._has_called else written or set())

    def doubtful(self, key: str, stored: Facts) -> bool:
        """A file that was not there at the start is no input that the calls so far have read."""
        return key in self.arguments and key not in stored

    def watch(self, space: Space) -> Watch | None:
        return _FileWatch(list(self.arguments.values())) if self.arguments else None
