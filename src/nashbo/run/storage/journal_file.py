"""The journal on disk, one JSON object a line."""

import json
import os
import re
import threading
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError
from nashbo.base.files import sync_folder
from nashbo.game.calls import OUTPUTS_FOLDER
from nashbo.run.migrations.journals import is_remains_of_a_failed_write
from nashbo.run.storage.lock import FolderLock
from nashbo.simulator.outputs import OutputFile

FORMAT = 4  # of journals and of results
NAME = "journal.jsonl"
CALLS = "calls"
FITS = "fits.cache"
NOTICE = "SET_ASIDE.txt"
EVALUATIONS = "evaluations.csv"
RESULT = "result.json"
# The files that a run derives from its journal. With the first gone, the others are no result.
DERIVED = (RESULT, "report.html", "trace.csv", "reactions.csv", "sweep.csv", EVALUATIONS)
_RESERVE_BYTES = 65_536

Record = dict[str, Any]


def read_records(path: Path) -> tuple[list[Record], int]:
    """Return the records and their size in bytes, without a last line that a crash cut short."""
    *lines, tail = path.read_bytes().split(b"\n")
    records = []
    size = 0
    for number, line in enumerate([*lines, tail], 1):
        has_newline = number <= len(lines)
        try:
            if line.strip():
                record = json.loads(line)
                record["kind"]  # raises unless the line is a record
                records.append(record)
        except (ValueError, TypeError, KeyError):
            is_last = number == len(lines) and not tail
            if not has_newline or (is_last and is_remains_of_a_failed_write(line, records)):
                break
            raise NashboError(
                f"{path}, line {number}, is damaged. Nothing was changed. Restore the file from a "
                "backup. Or delete the line: a lost call is made again, but if the line "
                "asked for calls, the journal will need --restart."
            ) from None
        size += len(line) + 1 if has_newline else len(line)
    headers = [*records[:1], *(record for record in records if record["kind"] == "study")]
    if any(r["kind"] != "study" or r.get("format") not in range(1, FORMAT + 1) for r in headers):
        raise NashboError(
            f"{path} is not a journal of format 1 to {FORMAT}. If a newer nashbo wrote it, "
            "upgrade; otherwise use another folder."
        )
    return records, size


def calls_set_aside(folder: Path | None) -> int:
    """Return how many finished calls the folder's restarts have set aside, by its notice."""
    if folder is None or not (folder / NOTICE).exists():
        return 0
    text = (folder / NOTICE).read_text(errors="replace")
    return sum(map(int, re.findall(r"^\S+ \S+: (\d+) finished calls", text, re.MULTILINE)))


class JournalFile:
    """A journal's records, and the lock on its folder. Without a folder they stay in memory."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.records: list[Record] = []
        self._largest = 0  # the most bytes that a call has needed so far
        self._writing = threading.RLock()  # each call's thread saves its own result
        if folder is None:
            return
        self._path = folder / NAME
        self._reserve = folder / ".reserve"
        self._lock = FolderLock(folder)
        try:
            foreign = [name for name in DERIVED if (folder / name).exists()]
            if foreign and not self._path.exists():
                raise NashboError(
                    f"{folder} holds {foreign[0]}, which a run would overwrite. Use another folder."
                )
            self.records, self._size = read_records(self._path) if self._path.exists() else ([], 0)
        except BaseException:
            self._lock.release()
            raise

    def append(self, *records: Record, files: Sequence[OutputFile] = ()) -> None:
        """Put the files, then the records, on disk. A failure leaves the journal as it was."""
        with self._writing:
            if self.folder is not None:
                if not self._lock.is_held:
                    raise NashboError(f"The run in {self.folder} was closed. Open it again.")
                self._store(records, files)
            self.records.extend(records)

    def _store(self, records: tuple[Record, ...], files: Sequence[OutputFile]) -> None:
        """Write the records and files. If that fails, free the reserve and try once more."""
        data = "".join(json.dumps(record) + "\n" for record in records).encode()
        if records and records[0]["kind"] == "call":
            sizes = [len(file.source) for file in files if isinstance(file.source, bytes)]
            self._largest = max(self._largest, len(data) + sum(sizes))
        try:
            self._write(data, files)
        except OSError:
            self._reserve.unlink(missing_ok=True)
            try:
                self._write(data, files)
            except OSError as error:
                raise self._cannot_write(error) from None

    def reserve(self, calls: int) -> None:
        """Reserve disk space for so many calls, so that their results fit if the disk fills."""
        if self.folder is None:
            return
        size = _RESERVE_BYTES + calls * self._largest
        with self._writing:
            if self._reserve.exists() and self._reserve.stat().st_size >= size - _RESERVE_BYTES / 2:
                return
            try:
                self._reserve.write_bytes(os.urandom(size))  # random, so not compressed away
            except OSError as error:
                self._reserve.unlink(missing_ok=True)
                raise self._cannot_write(error) from None

    def discard_result(self) -> None:
        """Delete an earlier result's files, so that they cannot pass for the present result."""
        if self.folder is not None and (self.folder / RESULT).exists():
            for name in DERIVED[:-1]:  # all but the evaluations
                (self.folder / name).unlink(missing_ok=True)

    def set_aside(self, reason: str) -> Path | None:
        """Move the journal and its calls to a new folder under `earlier`, and start empty."""
        finished = [r for r in self.records if "call" in r and ("costs" in r or "misshapen" in r)]
        count = len({record["call"] for record in finished})
        self.records, self._size = [], 0
        if self.folder is None:
            return None
        number = 1
        while (target := self.folder / "earlier" / str(number)).exists():
            number += 1
        target.mkdir(parents=True)
        when = datetime.now().isoformat(" ", "seconds")
        with (self.folder / NOTICE).open("a", encoding="utf-8", errors="replace") as notice:
            notice.write(
                f"{when}: {count} finished calls were set aside in earlier/{number}. {reason}\n"
            )
        for name in (*DERIVED, CALLS, OUTPUTS_FOLDER, FITS, NAME):
            if (self.folder / name).exists():
                (self.folder / name).rename(target / name)
        return target

    def close(self) -> None:
        with self._writing:
            if self.folder is not None and self._lock.is_held:
                self._reserve.unlink(missing_ok=True)
                self._lock.release()

    def _write(self, data: bytes, files: Sequence[OutputFile]) -> None:
        """Save the files, and append the data after the last whole record, or append nothing."""
        for output in files:
            output.saved_in(self._path.parent)
        # With no buffer, which would write the rest of a failed record as the file is closed.
        with self._path.open("a+b", buffering=0) as file:
            file.truncate(self._size)
            file.seek(max(0, self._size - 1))
            if file.read(1) not in (b"", b"\n"):
                data = b"\n" + data
            try:
                written = 0
                while written < len(data):
                    written += os.write(file.fileno(), data[written:])
                os.fsync(file.fileno())
            except OSError:
                file.truncate(self._size)
                raise
        if not self._size:
            sync_folder(self._path.parent)
        self._size += len(data)

    def _cannot_write(self, error: OSError) -> NashboError:
        return NashboError(
            f"Cannot write {self._path}: {error.strerror}. The calls before are safe. "
            "Mend that, and run the same command to resume."
        )
