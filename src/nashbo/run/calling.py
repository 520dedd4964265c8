"""Making calls, one at a time or side by side. Each is on disk as soon as it ends."""

import json
import logging
import math
import shutil
import tempfile
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, warn
from nashbo.base.exits import signalled
from nashbo.game.calls import Call
from nashbo.run.run import Run
from nashbo.run.storage.journal import Evaluation
from nashbo.run.storage.journal_file import CALLS, Record
from nashbo.run.turns import Turns
from nashbo.simulator.evaluator import Evaluator, Job
from nashbo.simulator.outcome import Outcome
from nashbo.simulator.receipts import leave_receipt, receipt_of
from nashbo.simulator.returned import Wanted
from nashbo.simulator.signature import Inputs
from nashbo.simulator.sources import digest

_PATIENCE = 2.0  # seconds of waiting after an interruption, before the user is told why
log = logging.getLogger("nashbo")


def job_for(run: Run, call: Call, calls: Path) -> Job:
    """Return the evaluator's job for a call, with a numbered folder inside the folder `calls`."""
    game = run.plan.game
    seed = run.journal.seed(call)
    folder = calls / f"{call.number:05}"
    return Job(call.number, Inputs.of(game), call.codes, Wanted(game), seed=seed, folder=folder)


def _remove_receipt(job: Job) -> None:
    if job.receipt:
        job.receipt.unlink(missing_ok=True)
        job.receipt.with_suffix(".job").unlink(missing_ok=True)


class Caller:
    """Makes a run's calls, `at_once` at a time. On exit it stops the evaluator and cleans up."""

    def __init__(self, run: Run, evaluator: Evaluator) -> None:
        self.run = run
        self.evaluator = evaluator
        options = run.plan.options
        replicates = options.replicates if evaluator.is_remote else 1
        self.at_once = options.workers or options.batch * replicates
        self._temporary = None if run.folder else Path(tempfile.mkdtemp(prefix="nashbo-"))
        self._calls = (self._temporary or run.folder or Path()) / CALLS
        self._shared = self._calls / ".shared" if self.at_once > 1 else None
        if self._shared:
            shutil.rmtree(self._shared, ignore_errors=True)
        if self._shared or evaluator.is_remote:
            (self._shared or self._calls).mkdir(parents=True, exist_ok=True)
        watch = partial(run.simulator.watch, run.plan.game.space)
        self._turns = Turns(watch if self.at_once > 1 else lambda: None)
        self.is_idle = True  # whether no call is under way
        self._noting = threading.Lock()
        self._warned: set[str] = set()

    def __enter__(self) -> "Caller":
        return self

    def __exit__(self, *_: object) -> None:
        self.evaluator.stop()
        self.run.journal.note_written(self.run.simulator.at_end(self.run.journal.written))
        for folder in filter(None, [self._shared, self._temporary]):
            shutil.rmtree(folder, ignore_errors=True)

    def _make(self, call: Call) -> Record:
        """Make one call, or read its receipt. Return the record, saved but not yet applied."""
        journal = self.run.journal
        simulator = self.run.simulator
        job = self._job(call)
        before = simulator.before_call()
        forget = partial(_remove_receipt, job)
        outcome = receipt_of(job) or self._turns.call(partial(self.evaluator, job), forget)
        if signalled.is_set() and threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt
        record = self._save(call, job, outcome)
        forget()
        with self._noting:
            if outcome.costs is not None or outcome.is_misshapen:
                journal.note_written(simulator.after_call(before, journal.written))
            for warning in set(outcome.warnings) - self._warned:
                warn(warning)
            self._warned.update(outcome.warnings)
        return record

    def _save(self, call: Call, job: Job, outcome: Outcome) -> Record:
        """Save the outcome in the journal. If that fails, leave it in a receipt or the error."""
        journal = self.run.journal
        evaluation = Evaluation(self._codes_as_made(call, outcome), outcome)
        try:
            return journal.save(call, evaluation)
        except NashboError as error:
            if leave_receipt(job, outcome):
                raise
            line = json.dumps(journal.call_record(call, evaluation))
            rescue = "To keep this result, first add it as a line at the end:"
            raise NashboError(f"{error} {rescue}\n{line}") from None

    def _job(self, call: Call) -> Job:
        """Return the call's job, with the shared folder and the path of the call's receipt."""
        job = job_for(self.run, call, self._calls)
        receipt = None
        if self.run.folder:
            # A job from before a restart must not answer for the same number in this run.
            origin = json.dumps([self.run.journal.file.records[0], job.seed]).encode()
            receipt = self._calls / f"{job.folder.name}-{digest(origin + call.place)}.json"
        return replace(job, shared=self._shared, receipt=receipt)

    def _codes_as_made(self, call: Call, outcome: Outcome) -> Array:
        """Return the point as a number format rounded it, unless the search needs exact points."""
        plan = self.run.plan
        codes = call.codes.copy()
        if not (plan.on_grid or plan.uses_differences):
            for name, value in outcome.rounded.items():
                codes[plan.game.space.names.index(name)] = value
        return codes

    def _prepare(self) -> None:
        self.run.journal.file.discard_result()
        self.run.journal.file.reserve(self.at_once)

    def make(
        self,
        calls: list[Call],
        on_end: Callable[[Call], None] = lambda call: None,
        refill: bool = False,
    ) -> None:
        """Make the calls and pass each to `on_end`. With `refill`, ask for more as workers idle."""
        if self.at_once > 1 or self.evaluator.is_remote:
            self._side_by_side(deque(calls), on_end, refill)
            return
        for call in calls:
            self._prepare()
            self.run.journal.apply(self._make(call))
            on_end(call)

    def _side_by_side(
        self, waiting: deque[Call], on_end: Callable[[Call], None], refill: bool
    ) -> None:
        """Make the calls in threads, and pass each call to `on_end` once its record is applied."""
        run = self.run
        running: dict[Call, threading.Thread] = {}
        ended = SimpleQueue[tuple[Call, Record | BaseException]]()

        def work(call: Call) -> None:
            try:
                ended.put((call, self._make(call)))
            except BaseException as error:
                ended.put((call, error))

        may_finish = False
        try:
            while True:
                # While every call fails, more at once would only spend the budget faster.
                room = int(not running) if run.seems_broken else self.at_once - len(running)
                if refill and room and not waiting and ended.empty():
                    points = math.ceil(room / run.plan.options.replicates)
                    needs_control_call = run.seems_broken and run.journal.calls.succeeded
                    waiting += run.ask(None if needs_control_call else points)
                for _ in range(min(room, len(waiting))):
                    self._prepare()
                    call = waiting.popleft()
                    running[call] = threading.Thread(target=work, args=[call], daemon=True)
                    running[call].start()
                if not running:
                    return
                call, answer = ended.get()
                del running[call]
                if isinstance(answer, BaseException):
                    raise answer
                run.journal.apply(answer)
                self.is_idle = not running
                on_end(call)
        except NashboError:
            # A fault that one call has shown is no reason to lose the others. A remote call
            # loses nothing by a stop, and might wait in a queue for days.
            may_finish = not self.evaluator.is_remote
            raise
        finally:
            if running:
                self._wind_down(list(running.values()), may_finish)
            while not ended.empty():
                _, answer = ended.get()
                if not isinstance(answer, BaseException):
                    run.journal.apply(answer)

    def _wind_down(self, threads: list[threading.Thread], may_finish: bool) -> None:
        """Wait for the calls under way, after stopping those that can be, unless they may finish.

        A function cannot be stopped halfway.
        """
        self._turns.stop()
        if not may_finish:
            self.evaluator.stop()
        interrupt = "Interrupt" if may_finish else "Interrupt again"
        notice = f"Waiting for the calls under way, to keep them. {interrupt} to give them up."
        timer = threading.Timer(_PATIENCE, log.warning, [notice])
        timer.start()
        try:
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
        finally:
            timer.cancel()
