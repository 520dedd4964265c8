"""A study's function, in this process or in processes that each load it once and are kept."""

import sys
import threading
import uuid
from collections import defaultdict
from collections.abc import Mapping
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError
from nashbo.simulator.evaluator import Job
from nashbo.simulator.function import FunctionEvaluator
from nashbo.simulator.named_function import NamedFunction
from nashbo.simulator.outcome import Outcome, failure
from nashbo.simulator.process import Child, ProcessEvaluator
from nashbo.simulator.signature import Inputs


class _Worker:
    """The handle on a process that runs `worker.serve`."""

    def __init__(self, function: NamedFunction, folder: Path, cwd: Path) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            descriptor = theirs.fileno()
            arguments = [sys.executable, "-P", "-m", "nashbo.simulator.worker", str(descriptor)]
            self.child = Child(arguments, folder, cwd=cwd, pass_fds=[descriptor])
        self.function = function
        self.is_working = False
        self.answer: Any = None

    def start(self, job: Job, folder: Path) -> None:
        self.is_working = False
        self.answer = None
        self.connection.send((self.function, job, folder))

    def has_ended(self, within: float) -> bool:
        """Wait up to `within` seconds, and return whether the worker has answered or died."""
        try:
            if self.connection.poll(within):
                message = self.connection.recv()
                if not isinstance(message, bool):
                    self.answer = message
                    return True
                self.is_working = message
                return False
        except (EOFError, ConnectionError):
            return self.child.has_exited(within)
        return self.child.has_exited(0) and not self.connection.poll()

    def end(self) -> None:
        self.child.end()
        self.connection.close()


# By evaluator, and not in it, because a Dask worker gets a new copy of it for each call.
_idle: dict[str, list[_Worker]] = defaultdict(list)
_lock = threading.Lock()


class WorkerEvaluator(ProcessEvaluator):
    """An evaluator that calls in worker processes, for a time-out or for calls side by side."""

    def __init__(self, here: "InProcessEvaluator", timeout: float | None) -> None:
        super().__init__(timeout, here.copies or {})
        self.function = here.named
        self.takes_seed = here.takes_seed
        self.settings = here.settings
        self.facts = here.facts
        self._key = uuid.uuid4().hex
        self._cwd = Path.cwd()

    def _worker(self, folder: Path) -> _Worker:
        """Return an idle worker that is still alive, or else start a new worker."""
        with _lock:
            while _idle[self._key]:
                worker = _idle[self._key].pop()
                if not worker.child.has_exited(0):
                    return worker
                worker.end()
        return _Worker(self.function, folder, self._cwd)

    def run(self, job: Job, folder: Path) -> Outcome:
        worker = self._worker(folder)
        is_sound = False
        try:
            worker.start(job, folder)
            if timed_out := self.wait(worker.child, worker.has_ended, lambda: worker.is_working):
                return failure(timed_out)
            if isinstance(worker.answer, NashboError):
                raise worker.answer
            is_sound = worker.answer is not None
            return worker.answer if is_sound else failure(worker.child.failure(folder))
        finally:
            with _lock:
                is_kept = is_sound and not self._stopped.is_set()
                if is_kept:
                    _idle[self._key].append(worker)
            if not is_kept:
                worker.end()

    def stop(self) -> None:
        with _lock:
            super().stop()
            workers = _idle.pop(self._key, [])
        for worker in workers:
            worker.connection.close()  # it then exits as a program does, and flushes its files
        for worker in workers:
            worker.child.has_exited(2.0)
            worker.end()


class InProcessEvaluator(FunctionEvaluator):
    def __init__(self, named: NamedFunction, inputs: Inputs, copies: Mapping[str, Path]) -> None:
        super().__init__(named.load(), inputs, copies, is_fresh=True)
        self.named = named

    def isolated(self, timeout: float | None = None) -> WorkerEvaluator:
        return WorkerEvaluator(self, timeout)
