"""Calls on a Dask cluster.

When a worker dies, Dask runs again every task that was assigned to it, started or not, and in the
end blames them all. So each call keeps its own state on the scheduler, and a death counts against
a point only if its call was running alone.
"""

import pickle
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import Executor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError
from nashbo.simulator.evaluator import Evaluator, Job, Stopped
from nashbo.simulator.executors import WORKER_DIED, cannot_call
from nashbo.simulator.outcome import Outcome
from nashbo.simulator.receipts import call_with_receipt

_POLL = 0.2  # seconds
_ATTEMPTS = 3
# A call's state is None before it starts, then one of these, and at last its pickled outcome.
_ALONE = "alone"
_IN_COMPANY = "in company"

# The calls in a worker's process, and whether each must have the process to itself.
_running: dict[str, bool] = {}
_changed = threading.Condition()
_door = threading.Lock()  # held while a call waits for its turn, so that none overtakes it


def _outcome_in(state: str | bytes | None) -> Outcome | None:
    """What came of an attempt whose worker died in this state. None asks for another attempt."""
    if isinstance(state, bytes):
        return pickle.loads(state)
    return WORKER_DIED if state == _ALONE else None


@contextmanager
def _turn(client: Any, call: str, is_suspect: bool) -> Iterator[None]:
    """Mark the call as running. One that was in company when a worker died now runs alone."""

    def has_turn() -> bool:
        return not _running if is_suspect else not any(_running.values())

    with _door, _changed:
        _changed.wait_for(has_turn)
        for other in _running:
            if client.get_metadata(other) == _ALONE:
                client.set_metadata(other, _IN_COMPANY)
        client.set_metadata(call, _IN_COMPANY if _running else _ALONE)
        _running[call] = is_suspect
    try:
        yield
    finally:
        with _changed:
            del _running[call]
            _changed.notify_all()


def _call_once(evaluator: Evaluator, job: Job, call: str, stop: str) -> Outcome:
    """It marks its start before it looks for a stop, and nashbo does the reverse, so that no call
    starts unseen."""
    from distributed import Event, get_client

    client = get_client()
    state = client.get_metadata(call, None)
    outcome = _outcome_in(state)
    if outcome is not None:
        return outcome
    with _turn(client, call, is_suspect=state == _IN_COMPANY):
        ending = None  # after an error, which Dask may be told to retry, no worker has died
        try:
            if Event(stop, client).is_set():
                raise Stopped
            outcome = call_with_receipt(evaluator, job)
            ending = pickle.dumps(outcome)  # the next call may kill the worker that holds it
        finally:
            with _changed:
                client.set_metadata(call, ending)
    return outcome


def is_dask(executor: Executor) -> bool:
    return type(executor).__module__.startswith("distributed.") and hasattr(executor, "_client")


class OnDask(Evaluator):
    """`executor` is a client's."""

    is_remote = True

    def __init__(self, evaluator: Evaluator, executor: Any) -> None:
        self.evaluator, self.executor, self.takes_seed = evaluator, executor, evaluator.takes_seed
        self._client, self._stop = executor._client, f"nashbo-stop-{uuid.uuid4().hex}"
        self._stopped = threading.Event()
        self._last_ended: str | None = None

    def _is_under_way(self, call: str, task: str) -> bool:
        on_workers = self._client.processing().values()
        has_started = self._client.get_metadata(call, None) is not None
        return has_started and any(task in tasks for tasks in on_workers)

    def _attempt(self, job: Job, call: str) -> Outcome | None:
        """None if Dask gave up on a call that is not to blame. After a stop, it waits only for a
        call that a living worker is making."""
        from distributed import KilledWorker

        task = f"nashbo-{job.number}-{uuid.uuid4().hex}"
        future = self.executor.submit(_call_once, self.evaluator, job, call, self._stop, key=task)
        while not wait([future], _POLL).done and self._client.status != "closed":
            is_dropped = self._stopped.is_set() and not self._is_under_way(call, task)
            if is_dropped and not wait([future], 5 * _POLL).done:  # a result may be on its way
                future.cancel()
                raise Stopped
        try:
            return future.result(0)
        except KilledWorker:
            if self._stopped.is_set():
                raise Stopped from None
            return _outcome_in(self._client.get_metadata(call, None))

    def _outcome(self, job: Job) -> Outcome:
        """It submits the call again for as long as other calls end, and so explain the deaths."""
        call = f"nashbo-call-{uuid.uuid4().hex}"
        unexplained = 0
        while unexplained < _ATTEMPTS:
            ended_before = self._last_ended
            outcome = self._attempt(job, call)
            if outcome is not None:
                self._last_ended = call
                return outcome
            unexplained = unexplained + 1 if self._last_ended == ended_before else 0
        raise cannot_call(RuntimeError("Dask's workers keep dying before the call starts"))

    def __call__(self, job: Job) -> Outcome:
        if self._stopped.is_set():
            raise Stopped
        try:
            return self._outcome(job)
        except (NashboError, Stopped):
            raise
        except Exception as error:
            if self._stopped.is_set():
                raise Stopped from None
            has_gone = self._client.status != "running"
            raise cannot_call(
                ConnectionError("the scheduler has gone") if has_gone else error
            ) from None

    def stop(self) -> None:
        """Calls that have not started are dropped."""
        from distributed import Event

        if not self._stopped.is_set() and self._client.status == "running":
            with suppress(Exception):  # the cluster may be gone
                Event(self._stop, self._client).set()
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
