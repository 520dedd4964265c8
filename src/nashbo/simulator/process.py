"""Calls in other processes, which end with nashbo and with everything that they started."""

import os
import re
import signal
import subprocess
import threading
import time
import uuid
from abc import abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from nashbo.base.errors import NashboError
from nashbo.simulator.evaluator import Evaluator, Job, Stopped
from nashbo.simulator.folders import cannot_work, fresh_folder, raise_if_disk_full, tail
from nashbo.simulator.outcome import Outcome

_MARK = "NASHBO_CALL"
# Waits until nashbo's end of the pipe closes, however nashbo dies. Unless told that the call ended
# by itself, it ends the call's group, and whatever left the group but has the mark $0.
_WATCHDOG = f"""read group; read ended; [ -z "$ended" ] || exit 0
[ -z "$group" ] || kill -s KILL -- "-$group"
for file in $(grep -lsF "{_MARK}=$0" /proc/[0-9]*/environ); do
    process=${{file#/proc/}}; kill -s KILL "${{process%/environ}}"
done"""
_SHUTDOWN_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SHUTDOWN_GRACE = 1.0  # seconds by which nashbo may hear a cluster's signal after the call does


class Child:
    """A process with a group of its own, whose output goes to a folder."""

    def __init__(self, arguments: list[str], folder: Path, **keywords: Any) -> None:
        mark = uuid.uuid4().hex
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, mark],
            bufsize=0,
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        keywords |= {"env": os.environ | {_MARK: mark}, "start_new_session": True}
        with (folder / "stdout").open("ab") as out, (folder / "stderr").open("ab") as err:
            try:
                self.process = subprocess.Popen(
                    arguments, stdin=subprocess.DEVNULL, stdout=out, stderr=err, **keywords
                )
            except OSError as error:
                self._watchdog.communicate(b"\nended\n")
                raise NashboError(
                    f"Cannot start {arguments[0]}: {error.strerror}. Check that it is executable, "
                    "and that a script starts with a #! line."
                ) from None
        assert self._watchdog.stdin
        self._watchdog.stdin.write(f"{self.process.pid}\n".encode())

    def has_exited(self, within: float) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(within)
        return self.process.returncode is not None

    @property
    def traps_termination(self) -> bool:
        """Whether the process catches SIGTERM, and so could answer with an exit status of 0."""
        if not Path("/proc/self").exists():
            return True
        with suppress(OSError):
            status = Path(f"/proc/{self.process.pid}/status").read_text(errors="replace")
            if caught := re.search(r"^SigCgt:\s*(\w+)", status, re.MULTILINE):
                return bool(int(caught[1], 16) >> (signal.SIGTERM - 1) & 1)
        return False

    def failure(self, folder: Path) -> str:
        """Return how the process ended, with the end of its stderr."""
        code = self.process.returncode
        complaint = tail(folder / "stderr", 600)
        ending = f"killed by signal {-code}" if code < 0 else f"exit status {code}"
        return f"{ending}: {complaint}" if complaint else ending

    def end(self) -> None:
        """Kill the process's group. If the process still runs, kill all its descendants too."""
        if self._watchdog.returncode is not None:
            return
        is_running = self.process.poll() is None
        descendants = []
        if is_running:
            with suppress(psutil.Error):
                descendants = psutil.Process(self.process.pid).children(recursive=True)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        for descendant in descendants:
            with suppress(psutil.Error):
                descendant.kill()
        self.process.wait()
        self._watchdog.communicate(None if is_running else b"ended\n")


class ProcessEvaluator(Evaluator):
    """An evaluator that makes each call in another process, and in a new folder with `copies`."""

    def __init__(self, timeout: float | None, copies: Mapping[str, Path]) -> None:
        self.timeout = timeout
        self.copies = copies
        self._stopped = threading.Event()
        self._traps_termination = False

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_stopped"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _stopped=threading.Event())

    @abstractmethod
    def run(self, job: Job, folder: Path) -> Outcome: ...

    def __call__(self, job: Job) -> Outcome:
        folder = fresh_folder(job.folder, self.copies)
        try:
            outcome = self.run(job, folder)
        except OSError as error:
            raise cannot_work(folder, error) from None
        if outcome.error is not None:
            raise_if_disk_full(outcome.error, folder)
        return outcome

    def wait(
        self,
        child: Child,
        has_ended: Callable[[float], bool],
        is_working: Callable[[], bool] = lambda: True,
    ) -> str | None:
        """Wait until the call ends and return None, or return the cause if the call times out.

        `has_ended` may block for the seconds that it is given. Only time while `is_working` counts.
        """
        worked = 0.0
        while True:
            start = time.monotonic()
            was_working = is_working()
            if has_ended(min(max(worked / 100, 0.005), 0.2)):  # a long call is polled less often
                break
            elapsed = time.monotonic() - start
            if was_working:
                worked += elapsed
            self._traps_termination |= child.traps_termination
            if self._stopped.is_set():
                raise Stopped
            if self.timeout and worked > self.timeout:
                return f"timed out after {self.timeout:g} s"
        # A cluster signals every process of a job at once. What a program prints then is no cost.
        code = child.process.returncode or 0
        was_signalled = -code in _SHUTDOWN_SIGNALS or code - 128 in _SHUTDOWN_SIGNALS
        if (was_signalled or self._traps_termination) and self._stopped.wait(_SHUTDOWN_GRACE):
            raise Stopped
        return None

    def stop(self) -> None:
        self._stopped.set()
