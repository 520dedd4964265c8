"""Calls on a `concurrent.futures` executor, such as Dask's."""

import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from pathlib import Path

from nashbo.base.errors import NashboError
from nashbo.evaluators.evaluator import Evaluator, Job, Stopped
from nashbo.evaluators.outcome import Outcome
from nashbo.evaluators.receipts import call_with_receipt

_WORKER_DIED = "the executor's worker died during this call"
_STOP = "stop"  # a file among those that the calls share


def _call_once_on_dask(evaluator: Evaluator, job: Job, token: str) -> Outcome:
    """Dask runs a task again if its worker dies, and cannot say whether one has started."""
    from distributed import Event

    if job.shared and (job.shared / _STOP).exists():
        raise Stopped
    if (started := Event(f"nashbo-{token}")).is_set():
        return _WORKER_DIED
    started.set()
    return call_with_receipt(evaluator, job)


class OnExecutor(Evaluator):
    is_remote = True

    def __init__(self, evaluator: Evaluator, executor: Executor) -> None:
        self.evaluator, self.executor, self.takes_seed = evaluator, executor, evaluator.takes_seed
        self._is_dask = type(executor).__module__.startswith("distributed.")
        self._submitted: dict[Future[Outcome], Job] = {}
        self._lock, self._is_stopped = threading.Lock(), False

    def _submit(self, job: Job) -> Future[Outcome]:
        task: Callable[..., Outcome] = _call_once_on_dask if self._is_dask else call_with_receipt
        with self._lock:
            if self._is_stopped:
                raise Stopped
            token = [uuid.uuid4().hex] if self._is_dask else []
            future = self.executor.submit(task, self.evaluator, job, *token)
            self._submitted[future] = job
        return future

    def __call__(self, job: Job) -> Outcome:
        """An evaluator catches the simulator's errors, so anything raised is the executor's."""
        future = None
        try:
            return (future := self._submit(job)).result()
        except (NashboError, Stopped):
            raise
        except Exception as error:
            if isinstance(error, CancelledError) and self._is_stopped:
                raise Stopped from None
            has_died = isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"
            if has_died and future is not None:
                return _WORKER_DIED
            cause = f"{type(error).__name__}: {error}"
            remedy = "The calls before are safe. Mend it, or start a new one, and run again."
            if any(word in cause.lower() for word in ("pickl", "serializ")):
                remedy = "To go to another process, the function must be one that can be pickled."
            raise NashboError(f"The executor could not make a call: {cause}\n{remedy}") from None
        finally:
            with self._lock:
                self._submitted.pop(future, None)  # type: ignore[arg-type]

    def stop(self) -> None:
        """Calls that have not started are dropped. Cancelling on Dask would drop the others too."""
        with self._lock:
            self._is_stopped = True
            for future, job in self._submitted.items():
                if not self._is_dask:
                    future.cancel()
                elif job.shared:
                    with suppress(OSError):
                        (job.shared / _STOP).touch()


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
            yield OnExecutor(evaluator, client.get_executor())
        finally:
            with suppress(Exception):  # the cluster may be gone, and then so is what it held
                client.run(evaluator.stop, on_error="ignore")
