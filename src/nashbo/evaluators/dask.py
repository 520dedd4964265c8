"""Calls on a Dask cluster, which runs a task again if its worker dies."""

import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError
from nashbo.evaluators.evaluator import Evaluator, Job, Stopped
from nashbo.evaluators.executors import WORKER_DIED, cannot_call
from nashbo.evaluators.outcome import Outcome
from nashbo.evaluators.receipts import call_with_receipt

_POLL = 0.2  # seconds


def _call_once(evaluator: Evaluator, job: Job, task: str, stop: str) -> Outcome:
    """It marks its start before it looks for a stop, and nashbo does the reverse, so that no call
    starts unseen."""
    from distributed import Event

    has_run = Event(task).is_set()
    Event(task).set()
    if Event(stop).is_set():
        raise Stopped
    return WORKER_DIED if has_run else call_with_receipt(evaluator, job)


def is_dask(executor: Executor) -> bool:
    return type(executor).__module__.startswith("distributed.") and hasattr(executor, "_client")


class OnDask(Evaluator):
    """`executor` is a client's."""

    is_remote = True

    def __init__(self, evaluator: Evaluator, executor: Any) -> None:
        self.evaluator, self.executor, self.takes_seed = evaluator, executor, evaluator.takes_seed
        self._client, self._stop = executor._client, f"nashbo-stop-{uuid.uuid4().hex}"
        self._stopped = threading.Event()

    def _event(self, name: str) -> Any:
        from distributed import Event

        return Event(name, self._client)

    def _is_under_way(self, task: str) -> bool:
        on_workers = self._client.processing().values()
        return self._event(task).is_set() and any(task in tasks for tasks in on_workers)

    def _outcome(self, future: Future[Outcome], task: str) -> Outcome:
        """After a stop, it waits only for a call that a living worker is making."""
        while not wait([future], _POLL).done and self._client.status != "closed":
            is_dropped = self._stopped.is_set() and not self._is_under_way(task)
            if is_dropped and not wait([future], 5 * _POLL).done:  # a result may be on its way
                future.cancel()
                raise Stopped
        return future.result(0)

    def __call__(self, job: Job) -> Outcome:
        if self._stopped.is_set():
            raise Stopped
        task = f"nashbo-{job.number}-{uuid.uuid4().hex}"
        try:
            arguments = self.evaluator, job, task, self._stop
            return self._outcome(self.executor.submit(_call_once, *arguments, key=task), task)
        except (NashboError, Stopped):
            raise
        except Exception as error:
            if self._stopped.is_set():
                raise Stopped from None
            if type(error).__name__ == "KilledWorker":
                return WORKER_DIED
            has_gone = self._client.status != "running"
            raise cannot_call(
                ConnectionError("the scheduler has gone") if has_gone else error
            ) from None

    def stop(self) -> None:
        """Calls that have not started are dropped."""
        if not self._stopped.is_set() and self._client.status == "running":
            with suppress(Exception):  # the cluster may be gone
                self._event(self._stop).set()
        self._stopped.set()


@contextmanager
def on_dask(evaluator: Evaluator, scheduler: str, folder: Path) -> Iterator[Evaluator]:
    """For a scheduler's address, or its scheduler file."""
    try:
        from distributed import Client
    except ImportError:
        raise NashboError('executor: dask needs the extra: pip install "nashbo[dask]".') from None
    where = {"address": scheduler}
    if ":" not in scheduler:
        if not (folder / scheduler).is_file():
            raise NashboError(f"executor: {folder / scheduler} is no scheduler file. Start Dask.")
        where = {"scheduler_file": str(folder / scheduler)}
    try:
        client = Client(**where, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NashboError(
            f"executor: no Dask scheduler answers at {scheduler} ({error}). Start one, or correct "
            "the address."
        ) from None
    with client:
        try:
            yield OnDask(evaluator, client.get_executor())
        finally:
            with suppress(Exception):  # the cluster may be gone, and then so is what it held
                client.run(evaluator.stop, on_error="ignore")
