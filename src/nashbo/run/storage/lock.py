"""The lock that keeps a second process out of a run's folder."""

import errno
import json
import os
import socket
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from nashbo.base.errors import NashboError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


class FolderLock:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._holder = folder / ".holder"  # names the host and the process that hold the lock
        # filelock's own fallback would take the file that flock leaves behind for a soft lock.
        self._lock: BaseFileLock = FileLock(
            folder / ".lock", timeout=0, thread_local=False, fallback_to_soft=False
        )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._acquire()
        except Timeout:
            raise NashboError(self._refusal()) from None
        except OSError as error:
            raise NashboError(
                f"Cannot use {folder}: {error.strerror}. Choose another folder."
            ) from None
        with suppress(OSError):
            self._holder.write_text(json.dumps([socket.gethostname(), os.getpid()]))

    def _acquire(self) -> None:
        """Take the operating system's lock or, where the file system has none, a soft lock."""
        try:
            self._lock.acquire()
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            self._lock = SoftFileLock(self.folder / ".soft-lock", timeout=0, thread_local=False)
            self._lock.acquire()

    def _refusal(self) -> str:
        try:
            host, process = json.loads(self._holder.read_text())
        except (OSError, ValueError, TypeError):
            host = process = None
        if (host, process) == (socket.gethostname(), os.getpid()):
            return (
                f"Another nashbo run in this very process is working in {self.folder}. Let it end, "
                "or use another folder."
            )
        who = f" (process {process} on {host})" if host else ""
        return (
            f"Another nashbo{who} is working in {self.folder}. Wait for it, or use another folder. "
            f"If it has ended, as when its machine went down, delete {self._lock.lock_file}."
        )

    @property
    def is_held(self) -> bool:
        return self._lock.is_locked

    def release(self) -> None:
        with suppress(OSError):
            self._holder.unlink()
        self._lock.release()
