"""Making calls, one at a time or side by side. Each is on disk as soon as it ends."""

import json
import logging
import shutil
import tempfile
import threading
from collections import deque
from collections.abc import Generator
from pathlib import Path
from queue import SimpleQueue

from nashbo.base.exits import signalled
from nashbo.evaluators.evaluator import Evaluator, Job
from nashbo.evaluators.outcome import Outputs
from nashbo.evaluators.receipts import receipt_of
from nashbo.evaluators.returned import Wanted
from nashbo.evaluators.sources import digest
from nashbo.problem.calls import Call
from nashbo.running.run import Run
from nashbo.storage.journal_file import CALLS, Record

_PATIENCE = 2.0  # seconds of waiting after an interruption, before the user is told why
log = logging.getLogger("nashbo")


class Caller:
    def __init__(self, run: Run, evaluator: Evaluator) -> None:
        self.run, self.evaluator, options = run, evaluator, run.plan.options
        self.at_once = options.workers or options.batch * (
            options.replicates if evaluator.is_remote else 1
        )
        self._temporary = None if run.folder else Path(tempfile.mkdtemp(prefix="nashbo-"))
        self._calls = (self._temporary or run.folder or Path()) / CALLS
        self._shared = self._calls / ".shared" if self.at_once > 1 else None
        if self._shared:
            shutil.rmtree(self._shared, ignore_errors=True)
        if self._shared or evaluator.is_remote:
            (self._shared or self._calls).mkdir(parents=True, exist_ok=True)
        self.is_idle = True  # whether no call is under way
        self._noting, self._warned = threading.Lock(), set[str]()

    def __enter__(self) -> "Caller":
        return self

    def __exit__(self, *_: object) -> None:
        self.evaluator.stop()
        self.run.journal.note_written(self.run.simulator.at_end(self.run.journal.written))
        for folder in filter(None, [self._shared, self._temporary]):
            shutil.rmtree(folder, ignore_errors=True)

    def _job(self, call: Call) -> Job:
        game, name = self.run.plan.game, f"{call.number:05}"
        seed, receipt = self.run.journal.seed(call), None
        if self.run.folder and self.evaluator.is_remote:
            # A job from before a restart must not answer for the same number in this run.
            stamp = digest(
                json.dumps([self.run.journal.file.records[0], seed]).encode() + call.place
            )
            receipt = self._calls / f"{name}-{stamp}.json"
        wanted = Wanted(game)
        folder = self._calls / name
        return Job(call.number, game.space, call.codes, wanted, seed, folder, self._shared, receipt)

    def _make(self, call: Call) -> Record:
        journal, simulator, job = self.run.journal, self.run.simulator, self._job(call)
        before = simulator.before_call()
        outcome = receipt_of(job) or self.evaluator(job)
        if signalled.is_set() and threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt
        record = journal.save(call, outcome)
        if job.receipt:
            job.receipt.unlink(missing_ok=True)
            job.receipt.with_suffix(".job").unlink(missing_ok=True)
        if isinstance(outcome, Outputs):
            with self._noting:
                journal.note_written(simulator.after_call(before, journal.written))
                warnings = set(outcome.warnings)
                if self._shared and (shared := simulator.overwritten(journal.written or set())):
                    warnings.add(
                        f"Warning: calls side by side all write to {shared[0]}. If they read it "
                        "too, they get each other's costs: give each its own, or run one at a time."
                    )
                for warning in warnings - self._warned:
                    log.warning(warning)
                self._warned |= warnings
        return record

    def make(self, calls: list[Call], refill: bool = False) -> Generator[Call, None, None]:
        """Yields each call as it ends. With `refill`, it asks for more as there is room."""
        if self.at_once > 1 or self.evaluator.is_remote:
            yield from self._side_by_side(deque(calls), refill)
            return
        for call in calls:
            self.run.journal.file.reserve()
            self.run.journal.apply(self._make(call))
            yield call

    def _side_by_side(self, waiting: deque[Call], refill: bool) -> Generator[Call, None, None]:
        run, running = self.run, dict[Call, threading.Thread]()
        ended = SimpleQueue[tuple[Call, Record | BaseException]]()

        def work(call: Call) -> None:
            try:
                ended.put((call, self._make(call)))
            except BaseException as error:
                ended.put((call, error))

        try:
            while True:
                # While every call fails, more at once would only spend the budget faster.
                room = int(not running) if run.seems_broken else self.at_once - len(running)
                if refill and room and not waiting and ended.empty():
                    points = -(-room // run.plan.options.replicates)
                    waiting += run.ask(
                        None if run.seems_broken and run.journal.calls.succeeded else points
                    )
                for _ in range(min(room, len(waiting))):
                    run.journal.file.reserve()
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
                yield call
        finally:
            if running:
                self._wind_down(list(running.values()))
            while not ended.empty():
                if not isinstance(answer := ended.get()[1], BaseException):
                    run.journal.apply(answer)

    def _wind_down(self, threads: list[threading.Thread]) -> None:
        """A function cannot be stopped halfway, so what it goes on to return is kept."""
        self.evaluator.stop()
        notice = "Waiting for the calls under way, to keep them. Interrupt again to give them up."
        timer = threading.Timer(_PATIENCE, log.warning, [notice])
        timer.start()
        try:
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
        finally:
            timer.cancel()
