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
_ATTEMPTS = 3  # in a row, during which workers die and no other call ends
# A call's state is None before it starts, then one of these, and at last its pickled outcome.
_ALONE = "alone"
_IN_COMPANY = "in company"

# The calls in a worker's process, and whether each must have the process to itself.
_running: dict[str, bool] = {}
_changed = threading.Condition()
_door = threading.Lock()  # held while a call waits for its turn, so that none overtakes it


def _outcome_in(state: str | bytes | None) -> Outcome | None:
    """Return the outcome that a call's stored state implies, or None to make the call again.

    A call that is still marked as running was cut off by its worker's death.
    """
    if isinstance(state, bytes):
        return pickle.loads(state)
    return WORKER_DIED if state == _ALONE else None


@contextmanager
def _turn(client: Any, call: str, is_suspect: bool) -> Iterator[None]:
    """Wait for the call's turn in this worker, and mark the call as running during the block.

    A suspect is a call that ran beside others when a worker died. A suspect now runs alone.
    """

    def has_turn() -> bool:
        return not _running if is_suspect else not any(_running.values())

    with _door, _changed:
        _changed.wait_for(has_turn)
        for running_call in _running:
            if client.get_metadata(running_call) == _ALONE:
                client.set_metadata(running_call, _IN_COMPANY)
        client.set_metadata(call, _IN_COMPANY if _running else _ALONE)
        _running[call] = is_suspect
    try:
        yield
    finally:
        with _changed:
            del _running[call]
            _changed.notify_all()


def _call_once(evaluator: Evaluator, job: Job, call: str, stop: str) -> Outcome:
    """Make the call on a worker, unless the scheduler's metadata under `call` has its outcome.

    The worker marks the start before it looks at the event named `stop`, and nashbo does the
    reverse, so that no call starts unseen.
    """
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
    """An evaluator that hands another evaluator's calls to the executor of a Dask client."""

    is_remote = True

    def __init__(self, evaluator: Evaluator, executor: Any) -> None:
        self.evaluator = evaluator
        self.executor = executor
        self.takes_seed = evaluator.takes_seed
        self._client = executor._client
        self._stop = f"nashbo-stop-{uuid.uuid4().hex}"  # the name of an event on the scheduler
        self._stopped = threading.Event()
        self._last_ended: str | None = None

    def _is_under_way(self, call: str, task: str) -> bool:
        on_workers = self._client.processing().values()
        has_started = self._client.get_metadata(call, None) is not None
        return has_started and any(task in tasks for tasks in on_workers)

    def _attempt(self, job: Job, call: str) -> Outcome | None:
        """Submit the call once. Return its outcome, or None if Dask gave up on a blameless call.

        After a stop, the wait goes on only for a call that a living worker is making.
        """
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
        """Submit the call again for as long as other calls end, and so explain workers' deaths."""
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
        """Drop the calls that have not started."""
        from distributed import Event

        if not self._stopped.is_set() and self._client.status == "running":
            with suppress(Exception):  # the cluster may be gone
                Event(self._stop, self._client).set()
        self._stopped.set()


@contextmanager
def on_dask(evaluator: Evaluator, scheduler: str, folder: Path) -> Iterator[Evaluator]:
    """Yield the evaluator on a cluster. `scheduler` is an address, or a file under `folder`."""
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
