"""Each call as a SLURM job of its own. Jobs outlive nashbo, and a resumed run waits for them."""

import getpass
import logging
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError
from nashbo.base.files import write_atomically
from nashbo.simulator.evaluator import Evaluator, Job, Stopped
from nashbo.simulator.folders import raise_if_disk_full, tail
from nashbo.simulator.outcome import Outcome, failure
from nashbo.simulator.receipts import call_with_receipt, receipt_of

_QUEUE_EVERY = 10.0  # seconds: a scheduler serves many users
_LATENCY = 180.0  # seconds that a file may take to show: NFS caches a folder for 60 at each end
_ATTEMPTS = 3
_WHICH_CLUSTER = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS")
# In sbatch, a variable outranks the script. These options' variables have other names than theirs.
_VARIABLES = {
    "time": ["TIMELIMIT"],
    "cluster": ["CLUSTERS"],
    "array": ["ARRAY_INX"],
    **{
        name: ["MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU"]
        for name in ("mem", "mem_per_cpu", "mem_per_gpu")
    },
}
_NO_DEFAULTS = ["output", "error", "open_mode", "array", "wait"]  # which no variable may set
# The options with which nashbo would lose track of a job, and why.
_REFUSED = {
    "error": "nashbo reads each job's errors from calls/slurm",
    "array": "each call is one job",
    "wrap": "nashbo writes each job's script",
    "wait": "nashbo waits for the jobs itself",
    **dict.fromkeys(["parsable", "quiet"], "nashbo reads each job's number from sbatch's answer"),
    **dict.fromkeys(["test_only", "help", "usage", "version"], "sbatch would submit no job"),
}
# What a job's log says when it has run out of time or memory.
_LIMIT = re.compile(
    r"DUE TO TIME LIMIT"
    r"|oom.kill"
    r"|exceeded [\w ]*memory limit"
    r"|line \d+: +\d+ Killed",  # the shell's words, where only the kernel limits memory
    re.IGNORECASE,
)
_NOT_A_RESULT = "nashbo could not make this call: "
log = logging.getLogger("nashbo")


def _work(evaluator: Evaluator, job: Job) -> None:
    """Make the call inside a SLURM job. The outcome comes back as a receipt."""
    # submitit ignores SIGTERM, and would then take what a program prints at its time limit.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        call_with_receipt(evaluator, job)
    except NashboError as error:
        print(f"{_NOT_A_RESULT}{error}", file=sys.stderr, flush=True)
    finally:
        evaluator.stop()


def _executor(logs: Path, options: Mapping[str, Any]) -> Any:
    try:
        import submitit
    except ImportError:
        raise NashboError('executor: slurm needs the extra: pip install "nashbo[slurm]".') from None

    class Executor(submitit.SlurmExecutor):
        """submitit adds two options that limit a job: one node, and a signal before its end."""

        def _make_submission_file_text(self, command: str, uid: str) -> str:
            script = super()._make_submission_file_text(command, uid)
            for unasked in {"nodes", "signal"} - set(options):
                script = re.sub(rf"(?m)^#SBATCH --{unasked}=.*\n", "", script)
            return script

    return Executor(logs)


def check_options(options: Mapping[str, Any]) -> None:
    """Raise if an sbatch option would make nashbo lose track of its jobs."""
    for key in options:
        for name, reason in _REFUSED.items():
            # sbatch takes the start of a name for the whole.
            if name.startswith(key.replace("-", "_")):
                raise NashboError(f"executor: slurm cannot take `{key}`: {reason}. Remove it.")


class OnSlurm(Evaluator):
    """An evaluator that submits each call as a SLURM job. `options` are sbatch's long options."""

    is_remote = True

    def __init__(self, evaluator: Evaluator, options: Mapping[str, str | int | bool]) -> None:
        self.evaluator = evaluator
        self.takes_seed = evaluator.takes_seed
        self.options = {key.replace("-", "_"): v for key, v in options.items() if v is not False}
        self._lock = threading.Lock()
        self._stopped = threading.Event()
        self._queue: set[str] = set()  # the jobs in the latest listing
        self._listed_at = -float("inf")
        self._waiting: set[str] = set()
        keys = [*self.options, *_NO_DEFAULTS]
        outranked = {f"SBATCH_{n}" for key in keys for n in _VARIABLES.get(key, [key.upper()])}
        self._defaults = {
            name: value
            for name, value in os.environ.items()
            if name in _WHICH_CLUSTER or (name.startswith("SBATCH_") and name not in outranked)
        }
        named = self.options.get("clusters") or self.options.get("cluster")
        self._clusters = named or self._defaults.get("SBATCH_CLUSTERS")

    def _submit(self, job: Job, logs: Path) -> str:
        """Submit the call, and return SLURM's identifier for the job."""
        try:
            executor = _executor(logs, self.options)
            executor.update_parameters(
                job_name=f"nashbo-{job.number}",
                time=None,
                wckey=None,
                use_srun=False,
                additional_parameters=self.options,
            )
            from submitit.helpers import clean_env

            with self._lock, clean_env():  # nashbo may be in a job itself
                os.environ.update(self._defaults)
                return str(executor.submit(_work, self.evaluator, job).job_id)
        except (RuntimeError, OSError) as error:
            raise NashboError(
                f"SLURM took no job: {error}\nCheck `executor`, and run the same command to resume."
            ) from None

    def _listed(self) -> set[str]:
        """Return the user's jobs, in hidden partitions too, or all awaited jobs if squeue fails."""
        words = ["squeue", "--noheader", "--all", "--format=%i", f"--user={getpass.getuser()}"]
        if self._clusters:
            words.append(f"--clusters={self._clusters}")
        unfiltered = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
        listed = subprocess.run(words, capture_output=True, text=True, env=unfiltered)
        return set(self._waiting if listed.returncode else listed.stdout.split())

    def _is_queued(self, identifier: str, since: float) -> bool:
        """Return whether the job is queued. Only a listing newer than `since` can say no."""
        with self._lock:
            if time.monotonic() - self._listed_at > _QUEUE_EVERY:
                start = time.monotonic()
                self._queue = self._listed()
                self._listed_at = start
            return self._listed_at < since or identifier in self._queue

    def __call__(self, job: Job, attempt: int = 1) -> Outcome:
        """Submit the call unless an earlier run did, and wait for its outcome.

        A job without a result counts against its point only if its log shows a limit. A simulator's
        own failure is a result. A dead node, or a job that never started, writes nothing at all.
        """
        assert job.receipt is not None
        ticket = job.receipt.with_suffix(".job")  # which holds the job's identifier
        logs = job.folder.parent / "slurm"
        was_submitted = ticket.exists()  # before an interruption
        if not was_submitted:
            write_atomically(ticket, self._submit(job, logs))
        identifier = ticket.read_text()
        errors = logs / f"{identifier}_0_log.err"
        if (outcome := self._await(identifier, job, errors)) is not None:
            return outcome
        ticket.unlink()
        complaint = _complaint(errors)
        has_met_limit = _LIMIT.search(complaint)
        if was_submitted and not has_met_limit:  # what ended it may have been mended since
            return self(job)
        if _NOT_A_RESULT in complaint:
            raise NashboError(complaint.rpartition(_NOT_A_RESULT)[2])
        raise_if_disk_full(complaint, logs)
        cause = f"SLURM's job {identifier} ended without a result"
        if has_met_limit:
            return failure(f"{cause}: {complaint[-600:]}")
        if attempt == _ATTEMPTS:
            said = f"Its log ends:\n{complaint[-600:]}" if complaint else f"Nothing is in {errors}."
            raise NashboError(
                f"{cause}, as twice before. Check the cluster and `executor`, and run the same "
                f"command to resume. {said}"
            )
        log.warning(f"{cause} and met no limit, so it is submitted again.")
        return self(job, attempt + 1)

    def _await(self, identifier: str, job: Job, errors: Path) -> Outcome | None:
        """Wait for the job's receipt. Return None if the job leaves the queue without a receipt."""
        start = last_seen = time.monotonic()
        self._waiting.add(identifier)
        try:
            while (outcome := receipt_of(job)) is None:
                if self._is_queued(identifier, start):
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > _LATENCY or _NOT_A_RESULT in _complaint(errors):
                    return receipt_of(job)
                else:
                    list(job.folder.parent.iterdir())  # which has NFS look again
                if self._stopped.wait(0.5):
                    raise Stopped
        finally:
            self._waiting.discard(identifier)
        return outcome

    def stop(self) -> None:
        jobs = " ".join(sorted(self._waiting))
        if jobs and not self._stopped.is_set():
            where = f"--clusters={self._clusters} " if self._clusters else ""
            log.warning(
                f"SLURM's jobs go on, and resuming collects them. "
                f"To end them: scancel {where}{jobs}"
            )
        self._stopped.set()


def _complaint(errors: Path) -> str:
    with suppress(OSError):
        return tail(errors, 4000)
    return ""
