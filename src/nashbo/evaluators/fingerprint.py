"""What tells one simulator from another, leaving out whatever its own calls change."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from nashbo.evaluators.sources import as_today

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
        """Stored facts as they read today, if they hold. Format 1 has made so many calls since."""
        return {key: as_today(value) for key, value in stored.items()}

    def doubtful(self, key: str, stored: Facts) -> bool:
        """Whether a difference in this fact only might make it another simulator."""
        return False


class Version(Fingerprint):
    """The user's own word for which simulator this is, and the study's `keys` for it."""

    def __init__(
        self, version: str, inspected: Callable[[], Fingerprint], keys: Facts | None = None
    ) -> None:
        super().__init__({**(keys or {}), "version": version})
        self.inspected = inspected

    def migrated(self, stored: Facts, calls: int) -> Facts:
        """A run from before the first version is inspected once more, and what differs stays."""
        if "version" in stored or not stored:
            return stored
        now = self.inspected()
        kept = {
            key: value
            for key, value in now.migrated(stored, calls).items()
            if key in self.facts or not (value == now.facts.get(key) or now.doubtful(key, stored))
        }
        return kept | {"version": self.facts["version"]}


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        return file.stat().st_mtime_ns, file.stat().st_size
    except OSError:
        return None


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
        with self.arguments[key].open("rb") as file:
            return hashlib.sha256(file.read(first[1])).hexdigest().startswith(self.facts[key])

    def at_end(self, written: set[str] | None) -> set[str] | None:
        self._logs |= set(filter(self._has_grown, self.arguments.keys() - self._logs))
        if not self.arguments or not (self._has_called or self._logs):
            return written
        return self._logs | (self._always if self._has_called else written or set())

    def doubtful(self, key: str, stored: Facts) -> bool:
        """A file that was not there at the start is no input that the calls so far have read."""
        return key in self.arguments and key not in stored

    def overwritten(self, written: set[str]) -> list[str]:
        return [
            str(self.arguments[key])
            for key in sorted(written - self._logs)
            if key in self.arguments
        ]

    def migrated(self, stored: Facts, calls: int) -> Facts:
        """A log has grown by at least a line a call."""
        stored, grown = super().migrated(stored, calls), {}
        for key, file in self.arguments.items():
            if calls and key in self.facts and stored.get(key) not in (None, self.facts[key]):
                start = hashlib.sha256()
                for line in file.read_bytes().splitlines(keepends=True)[: -calls + 1 or None]:
                    if start.hexdigest().startswith(stored[key]):
                        grown[key] = self.facts[key]
                    start.update(line)
        return stored | grown
