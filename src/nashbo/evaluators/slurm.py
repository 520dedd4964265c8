"""Each call as a SLURM job of its own. Jobs outlive nashbo, and a resumed run waits for them."""

import getpass
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from nashbo.base.errors import NashboError
from nashbo.base.files import write_atomically
from nashbo.evaluators.evaluator import Evaluator, Job, Stopped
from nashbo.evaluators.folders import tail
from nashbo.evaluators.outcome import Outcome
from nashbo.evaluators.receipts import call_with_receipt, receipt_of

_QUEUE_EVERY = 10.0  # seconds: a scheduler serves many users
_LATENCY = 30.0  # seconds that a shared file system may take to show a file
_WHICH_CLUSTER = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS")
log = logging.getLogger("nashbo")


def _work(evaluator: Evaluator, job: Job) -> None:
    # submitit ignores SIGTERM, and would then take what a program prints at its time limit.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        call_with_receipt(evaluator, job)
    finally:
        evaluator.stop()


class OnSlurm(Evaluator):
    """`options` are sbatch's long options."""

    is_remote = True

    def __init__(self, evaluator: Evaluator, options: Mapping[str, str | int | bool]) -> None:
        self.evaluator, self.options, self.takes_seed = evaluator, options, evaluator.takes_seed
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._queue, self._listed_at = set[str](), -float("inf")
        self._waiting: set[str] = set()
        self._cluster = {name: os.environ[name] for name in _WHICH_CLUSTER if name in os.environ}

    def _submit(self, job: Job, logs: Path) -> str:
        try:
            import submitit
        except ImportError:
            raise NashboError(
                'executor: slurm needs the extra: pip install "nashbo[slurm]".'
            ) from None
        options = {key.replace("-", "_"): v for key, v in self.options.items() if v is not False}
        try:
            with self._lock, submitit.helpers.clean_env():  # nashbo may be in a job itself
                os.environ.update(self._cluster)
                executor = submitit.SlurmExecutor(logs)
                executor.update_parameters(
                    job_name=f"nashbo-{job.number}",
                    time=None,
                    wckey=None,
                    use_srun=False,
                    additional_parameters=options,
                )
                return str(executor.submit(_work, self.evaluator, job).job_id)
        except (RuntimeError, OSError) as error:
            raise NashboError(
                f"SLURM took no job: {error}\nCheck `executor`, and run the same command to resume."
            ) from None

    def _is_queued(self, identifier: str, since: float) -> bool:
        """By a list of the queue that is newer than `since`. In doubt, it is."""
        with self._lock:
            if time.monotonic() - self._listed_at > _QUEUE_EVERY:
                start = time.monotonic()
                words = ["squeue", "--noheader", "--format=%i", f"--user={getpass.getuser()}"]
                listed = subprocess.run(words, capture_output=True, text=True)
                self._queue = set(self._waiting if listed.returncode else listed.stdout.split())
                self._listed_at = start
            return self._listed_at < since or identifier in self._queue

    def __call__(self, job: Job) -> Outcome:
        assert job.receipt is not None
        ticket, logs = job.receipt.with_suffix(".job"), job.folder.parent / "slurm"
        was_submitted = ticket.exists()  # before an interruption
        if not was_submitted:
            write_atomically(ticket, self._submit(job, logs))
        if (outcome := self._await(identifier := ticket.read_text(), job)) is not None:
            return outcome
        complaint = ""
        with suppress(OSError):
            complaint = tail(logs / f"{identifier}_0_log.err", 600)
        if was_submitted and "DUE TO" not in complaint:  # a person cancelled it, and no limit
            ticket.unlink()
            return self(job)
        return f"SLURM's job {identifier} ended without a result: {complaint}"

    def _await(self, identifier: str, job: Job) -> Outcome | None:
        start = last_seen = time.monotonic()
        self._waiting.add(identifier)
        try:
            while (outcome := receipt_of(job)) is None and time.monotonic() - last_seen < _LATENCY:
                if self._stopped.wait(0.5):
                    raise Stopped
                if self._is_queued(identifier, start):
                    last_seen = time.monotonic()
        finally:
            self._waiting.discard(identifier)
        return outcome

    def stop(self) -> None:
        if not self._stopped.is_set() and (jobs := " ".join(sorted(self._waiting))):
            log.warning(
                f"SLURM's jobs go on, and resuming collects them. To end them: scancel {jobs}"
            )
        self._stopped.set()
