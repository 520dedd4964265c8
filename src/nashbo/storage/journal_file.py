"""The journal on disk, one JSON object a line."""

import json
import os
import re
import threading
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError
from nashbo.storage.lock import FolderLock

FORMAT = 3
NAME = "journal.jsonl"
CALLS = "calls"
FITS = "fits.cache"
NOTICE = "SET_ASIDE.txt"
EVALUATIONS = "evaluations.csv"
OUTPUTS = (EVALUATIONS, "trace.csv", "reactions.csv", "sweep.csv", "result.json", "report.html")
_RESERVE_BYTES = 65_536

Record = dict[str, Any]


def read_records(path: Path) -> tuple[list[Record], int]:
    """The records, and the bytes that they fill. A last line cut short by a crash is left out."""
    *lines, tail = path.read_bytes().split(b"\n")
    records, size = [], 0
    for number, line in enumerate([*lines, tail], 1):
        try:
            if line.strip():
                record = json.loads(line)
                record["kind"]
                records.append(record)
        except (ValueError, TypeError, KeyError):
            if number > len(lines):
                break
            raise NashboError(
                f"{path}, line {number}, is damaged. Nothing was changed. Restore the file from a "
                "backup. Or delete the line: a lost call is made again, but if the line "
                "asked for calls, the journal will need --restart."
            ) from None
        size += len(line) + (number <= len(lines))
    headers = [*records[:1], *(record for record in records if record["kind"] == "study")]
    if any(r["kind"] != "study" or r.get("format") not in range(1, FORMAT + 1) for r in headers):
        raise NashboError(
            f"{path} is not a journal of format 1 to {FORMAT}. If a newer nashbo wrote it, "
            "upgrade; otherwise use another folder."
        )
    return records, size


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # many network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def calls_set_aside(folder: Path | None) -> int:
    notice = folder / NOTICE if folder else None
    text = notice.read_text(errors="replace") if notice and notice.exists() else ""
    return sum(map(int, re.findall(r"^\S+ \S+: (\d+) finished calls", text, re.MULTILINE)))


class JournalFile:
    """Holds the folder for one process. Without a folder, records stay in memory."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.records: list[Record] = []
        self._writing = threading.RLock()  # each call's thread saves its own result
        if folder is None:
            return
        self._path, self._reserve = folder / NAME, folder / ".reserve"
        self._lock = FolderLock(folder)
        try:
            foreign = [name for name in OUTPUTS if (folder / name).exists()]
            if foreign and not self._path.exists():
                raise NashboError(
                    f"{folder} holds {foreign[0]}, which a run would overwrite. Use another folder."
                )
            self.records, self._size = read_records(self._path) if self._path.exists() else ([], 0)
        except BaseException:
            self._lock.release()
            raise

    def append(self, *records: Record) -> None:
        """On disk when this returns."""
        with self._writing:
            self._append(records)

    def _append(self, records: tuple[Record, ...]) -> None:
        if self.folder is not None:
            if not self._lock.is_held:
                raise NashboError(f"The run in {self.folder} was closed. Open it again.")
            data = "".join(json.dumps(record) + "\n" for record in records)
            try:
                self._write(data.encode())
            except OSError:
                self._reserve.unlink(missing_ok=True)
                try:
                    self._write(data.encode())
                except OSError as error:
                    results = "".join(json.dumps(r) + "\n" for r in records if r["kind"] == "call")
                    rescue = f" To keep this result, add it as a line at the end:\n{results}"
                    raise self._cannot_write(error, rescue if results else "") from None
        self.records.extend(records)

    def reserve(self) -> None:
        """Set room aside before a call, so that its result fits even if the disk fills."""
        if self.folder is None or self._reserve.exists():
            return
        try:
            self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # random, so not compressed away
        except OSError as error:
            self._reserve.unlink(missing_ok=True)
            raise self._cannot_write(error) from None

    def set_aside(self, reason: str) -> Path | None:
        """Move the journal and its calls to a new folder under `earlier`, and start empty."""
        count = len(
            {record["call"] for record in self.records if "call" in record and "costs" in record}
        )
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
        for name in (CALLS, FITS, *OUTPUTS, NAME):
            if (self.folder / name).exists():
                (self.folder / name).rename(target / name)
        return target

    def close(self) -> None:
        with self._writing:
            if self.folder is not None and self._lock.is_held:
                self._reserve.unlink(missing_ok=True)
                self._lock.release()

    def _write(self, data: bytes) -> None:
        with self._path.open("a+b") as file:
            file.truncate(self._size)
            file.seek(max(0, self._size - 1))
            if file.read(1) not in (b"", b"\n"):
                data = b"\n" + data
            try:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            except OSError:
                os.truncate(self._path, self._size)
                raise
        if not self._size:  # a new file survives a power cut only once its folder is synced
            _sync_folder(self._path.parent)
        self._size += len(data)

    def _cannot_write(self, error: OSError, more: str = "") -> NashboError:
        return NashboError(
            f"Cannot write {self._path}: {error.strerror}. The calls before are safe. "
            f"Mend that, and run the same command to resume.{more}"
        )
