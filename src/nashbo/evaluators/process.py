"""Running one call in a process group and a folder of its own."""

import os
import shutil
import signal
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from nashbo.base.errors import NashboError
from nashbo.evaluators.outcome import disk_full

# Reads until nashbo's end of the pipe closes, however nashbo dies, and then ends the call's group.
_WATCHDOG = ["/bin/sh", "-c", 'read group; read _; [ -z "$group" ] || kill -s KILL -- "-$group"']
_SHUTDOWN_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SHUTDOWN_GRACE = 2.0  # seconds
_NO_ROOM = ("No space left on device", "Disk quota exceeded")
_NEARLY_FULL = 1_000_000  # bytes


class Stopped(Exception):
    """The call was ended from outside, so it neither finished nor failed."""


def fresh_folder(folder: Path) -> Path:
    """A call that is run again after an interruption leaves its first attempt in place."""
    attempt, candidate = 1, folder
    while candidate.exists():
        attempt += 1
        candidate = folder.with_name(f"{folder.name}.{attempt}")
    candidate.mkdir(parents=True)
    return candidate


def tail(path: Path, size: int) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read().decode(errors="replace").strip()


class Processes:
    def __init__(self, timeout: float | None) -> None:
        self.timeout = timeout
        self._running: dict[subprocess.Popen[bytes], threading.Event] = {}

    def run(self, arguments: list[str], folder: Path, cwd: Path | None = None) -> str | None:
        """Why the process failed, or None if it did not. Its output stays in the folder."""
        watchdog = subprocess.Popen(
            _WATCHDOG, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
        )
        with watchdog, (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as err:
            try:
                process = subprocess.Popen(
                    arguments,
                    cwd=cwd or folder,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    start_new_session=True,
                )
            except OSError as error:
                raise NashboError(
                    f"Cannot start {arguments[0]}: {error.strerror}. Check that it is executable, "
                    "and that a script starts with a #! line."
                ) from None
            stopped = self._running[process] = threading.Event()
            try:
                assert watchdog.stdin
                watchdog.stdin.write(f"{process.pid}\n".encode())
                watchdog.stdin.flush()
                code = process.wait(self.timeout)
                # A cluster signals every process of a job at once, and ours may hear it last.
                if -code in _SHUTDOWN_SIGNALS or code - 128 in _SHUTDOWN_SIGNALS:
                    stopped.wait(_SHUTDOWN_GRACE)
            except subprocess.TimeoutExpired:
                return f"timed out after {self.timeout:g} s"
            finally:
                _kill_group(process)
                process.wait()
                del self._running[process]
        if code == 0:
            return None
        if stopped.is_set():
            raise Stopped
        complaint = tail(folder / "stderr", 600)
        ending = f"killed by signal {-code}" if code < 0 else f"exit status {code}"
        return f"{ending}: {complaint}" if complaint else ending

    def stop(self) -> None:
        for process, stopped in list(self._running.items()):
            stopped.set()
            _kill_group(process)


def raise_if_disk_full(cause: str, folder: Path) -> None:
    """Raise if a call's failure is more likely the disk's than the point's."""
    said = any(words in cause for words in _NO_ROOM)
    if said or shutil.disk_usage(folder).free < _NEARLY_FULL:
        raise disk_full()


def _kill_group(process: "subprocess.Popen[bytes]") -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
