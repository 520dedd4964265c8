"""Calls on a `concurrent.futures` executor."""

import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from pathlib import Path

from nashbo.base.errors import NashboError
from nashbo.simulator.evaluator import Evaluator, Job, Stopped
from nashbo.simulator.outcome import Outcome, failure
from nashbo.simulator.receipts import call_with_receipt, receipt_of

WORKER_DIED = failure("the executor's worker died during this call")


def _mark(job: Job, kind: str) -> Path:
    """Return the path of the file that marks the call as `started`, or as a `suspect`."""
    return job.folder.with_suffix(f".{kind}")


def _call_marked(evaluator: Evaluator, job: Job) -> Outcome:
    with suppress(OSError):  # another machine may not see the folder
        _mark(job, "started").touch()
    return call_with_receipt(evaluator, job)


def cannot_call(error: BaseException) -> NashboError:
    """Return the user's error for a fault of the executor, as opposed to the simulator."""
    cause = f"{type(error).__name__}: {error}"
    remedy = "The calls before are safe. Mend it, or start a new one, and run again."
    if any(word in cause.lower() for word in ("pickl", "serializ")):
        remedy = "To go to another process, the function must be one that can be pickled."
    return NashboError(f"The executor could not make a call: {cause}\n{remedy}")


class OnExecutor(Evaluator):
    """An evaluator that hands another evaluator's calls to an executor.

    When a pool's worker dies, every call in the pool fails. The calls that had started are the
    suspects. A lone suspect counts as failed. Several stay pending, and each later runs alone.
    """

    is_remote = True

    def __init__(self, evaluator: Evaluator, executor: Executor) -> None:
        self.evaluator = evaluator
        self.executor = executor
        self.takes_seed = evaluator.takes_seed
        self._submitted: dict[Future[Outcome], Job] = {}
        self._changed = threading.Condition()
        self._is_stopped = False
        self._suspects: list[int] | None = None  # by number, once the pool has broken

    @contextmanager
    def _submission(self, job: Job) -> Iterator[Future[Outcome]]:
        """Submit the job once no suspect would run beside another call, and yield its future."""

        def has_turn() -> bool:
            jobs = [job, *self._submitted.values()]
            return len(jobs) == 1 or not any(_mark(each, "suspect").exists() for each in jobs)

        with self._changed:
            self._changed.wait_for(lambda: self._is_stopped or has_turn())
            if self._is_stopped:
                raise Stopped
            _mark(job, "started").unlink(missing_ok=True)
            future = self.executor.submit(_call_marked, self.evaluator, job)
            self._submitted[future] = job
        try:
            yield future
        finally:
            with self._changed:
                if isinstance(_error_of(future), BrokenExecutor) and self._suspects is None:
                    self._name_suspects()
                del self._submitted[future]
                _mark(job, "started").unlink(missing_ok=True)
                self._changed.notify_all()

    def _name_suspects(self) -> None:
        """Mark as suspects the calls that had started and not finished when the pool broke."""
        unfinished = [
            job
            for future, job in self._submitted.items()
            if (not future.done() or _error_of(future)) and receipt_of(job) is None
        ]
        started = [job for job in unfinished if _mark(job, "started").exists()]
        self._suspects = [job.number for job in started]
        for job in started:
            _mark(job, "suspect").touch()

    def __call__(self, job: Job) -> Outcome:
        # An evaluator catches the simulator's errors, so anything raised is the executor's.
        try:
            with self._submission(job) as future:
                outcome = future.result()
        except (NashboError, Stopped):
            raise
        except Exception as error:
            if isinstance(error, CancelledError) and self._is_stopped:
                raise Stopped from None
            has_died = isinstance(error, BrokenExecutor) and self._suspects == [job.number]
            saved = receipt_of(job)
            if saved is None and not has_died:
                raise cannot_call(error) from None
            outcome = WORKER_DIED if saved is None else saved
        _mark(job, "suspect").unlink(missing_ok=True)
        return outcome

    def stop(self) -> None:
        """Drop the calls that have not started."""
        with self._changed:
            self._is_stopped = True
            for future in self._submitted:
                future.cancel()
            self._changed.notify_all()


def _error_of(future: Future[Outcome]) -> BaseException | None:
    return future.exception() if future.done() and not future.cancelled() else None
