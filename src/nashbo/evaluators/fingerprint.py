"""What tells one simulator from another, leaving out whatever its own calls change."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

Facts = dict[str, Any]


class Fingerprint:
    """With no facts, it stands for calls that are made by hand."""

    def __init__(self, facts: Facts | None = None) -> None:
        self.facts = facts or {}

    def before_call(self) -> Any:
        """What `after_call` needs of the time before."""

    def after_call(self, before: Any, written: set[str] | None) -> set[str] | None:
        """The facts that calls change, given those known so far. None if that is not known."""
        return written

    def at_end(self, written: set[str] | None) -> set[str] | None:
        return written

    def overwritten(self, written: set[str]) -> list[str]:
        """Of what calls change, the names of whatever calls side by side could mix up."""
        return []

    def migrated(self, stored: Facts, calls: int) -> Facts:
        """Facts that format 1 stored that many calls ago, as they read today if they still hold."""
        return stored


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        return file.stat().st_mtime_ns, file.stat().st_size
    except OSError:
        return None


class FileFingerprint(Fingerprint):
    """`arguments` are the files that a command names, by their keys. Any may be a log of its own.

    One is if it only grows, or changes during every call. A user's edit does neither.
    """

    def __init__(self, facts: Facts, arguments: Mapping[str, Path]) -> None:
        super().__init__(facts)
        self.arguments, self._always = arguments, set(arguments)
        self._sizes = {key: file.stat().st_size for key, file in arguments.items()}
        self._logs, self._has_called = set[str](), False

    def before_call(self) -> Any:
        return {key: _stamp(file) for key, file in self.arguments.items()}

    def after_call(self, before: Any, written: set[str] | None) -> set[str] | None:
        self._always = {key for key in self._always if _stamp(self.arguments[key]) != before[key]}
        self._has_called = True
        return self.at_end(written)

    def _has_grown(self, key: str) -> bool:
        if (_stamp(self.arguments[key]) or (0, 0))[1] <= self._sizes[key]:
            return False
        with self.arguments[key].open("rb") as file:
            return (
                hashlib.sha256(file.read(self._sizes[key])).hexdigest().startswith(self.facts[key])
            )

    def at_end(self, written: set[str] | None) -> set[str] | None:
        self._logs |= set(filter(self._has_grown, self.arguments.keys() - self._logs))
        if not self.arguments or not (self._has_called or self._logs):
            return written
        return self._logs | (self._always if self._has_called else written or set())

    def overwritten(self, written: set[str]) -> list[str]:
        return [
            str(self.arguments[key])
            for key in sorted(written - self._logs)
            if key in self.arguments
        ]

    def migrated(self, stored: Facts, calls: int) -> Facts:
        """A log has grown by at least a line a call."""
        grown = {}
        for key, file in self.arguments.items():
            if calls and stored.get(key) not in (None, self.facts[key]):
                start = hashlib.sha256()
                for line in file.read_bytes().splitlines(keepends=True)[: -calls + 1 or None]:
                    if start.hexdigest().startswith(stored[key]):
                        grown[key] = self.facts[key]
                    start.update(line)
        return stored | grown
