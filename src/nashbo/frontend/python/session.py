"""Ask and tell, for lab work and for jobs that are submitted by hand."""

import weakref
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, faults_in, quote, warn
from nashbo.base.files import as_path
from nashbo.game.calls import Call
from nashbo.game.game import Game
from nashbo.game.keywords import make_plan
from nashbo.run.matching import pending_call, tell_rows
from nashbo.run.result import Result
from nashbo.run.run import Run
from nashbo.run.storage.csv_reader import Row
from nashbo.run.storage.data import read_data
from nashbo.run.storage.opening import OnChange
from nashbo.simulator.fingerprint import Fingerprint
from nashbo.simulator.outcome import failure, unless_infinite
from nashbo.simulator.returned import Wanted, read_outputs
from nashbo.solver.searches.fallback import numerical_failures

_sessions = weakref.WeakValueDictionary[Path, "Session"]()


def close_session_in(folder: Path | None) -> None:
    """Close this process's session in `folder`, if any. A notebook's cell may be run again while
    its session is open, and waiting for the folder would then not help."""
    session = _sessions.pop(folder.resolve(), None) if folder else None
    if session:
        session.close()


def write_report_of(run: Run, result: Result) -> None:
    """Write report.html into the run's folder, if the run has a folder."""
    if run.folder is not None:
        from nashbo.frontend.report.page import write_report  # Matplotlib is slow to import

        with numerical_failures("the report", "The result is whole, and saved."):
            write_report(result, run.folder.name, run.folder / "report.html")


def ask_calls(run: Run, count: int | None) -> list[Call]:
    """Check a user's `count`, and return the run's next calls."""
    if count is not None:
        if not isinstance(count, int | np.integer) or count < 1:
            raise NashboError(f"count must be a whole number from 1, not {quote(count)}.")
        limits.enforce(count, limits.POINTS, "points at once", "Ask for fewer.")
    return run.ask(count)


class Session:
    """A run whose calls you make yourself. It takes the options of `solve`.

    With `out`, everything is kept in that folder, and a new Session there carries on.
    """

    def __init__(
        self,
        game: Game,
        *,
        out: str | Path | None = None,
        data: Any = None,
        on_change: OnChange = "stop",
        **options: Any,
    ) -> None:
        plan = make_plan(game, options)
        earlier = read_data(data, plan)
        folder = None if out is None else as_path(out, "out")
        close_session_in(folder)
        self._run = Run(plan, folder, Fingerprint(), on_change)
        if folder:
            _sessions[folder.resolve()] = self
        self.close = weakref.finalize(self, self._run.journal.file.close)
        self._run.use_data(earlier)

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _arrays(self, calls: list[Call]) -> list[Array]:
        return [self._run.plan.game.space.array(call.codes) for call in calls]

    def _open_run(self) -> Run:
        if not self.close.alive:
            raise NashboError(
                "This session is closed, or a later one has its folder. Open a new one there."
            )
        return self._run

    @property
    def pending(self) -> list[Array]:
        """The points that were asked for and have not been told."""
        return self._arrays(self._run.pending)

    @property
    def seeds(self) -> list[int]:
        """The simulator's seed for each pending point. `common_seeds` relies on your using it."""
        return [self._run.journal.seed(call) for call in self._run.pending]

    def ask(self, count: int | None = None) -> list[Array]:
        """Return new points, each listed once per replicate, or none when the run is over.

        By default the points are the initial design, and after that one batch.
        """
        return self._arrays(ask_calls(self._open_run(), count))

    def tell(self, x: Any, costs: Any) -> None:
        """Record one call. None or NaN marks a failure. A point not asked for is extra data."""
        game = self._open_run().plan.game
        outcome = failure("marked as failed")
        with faults_in("costs"):
            if costs is not None:
                outcome = unless_infinite(read_outputs(costs, Wanted(game)))
        for warning in outcome.warnings:
            warn(warning)
        with faults_in("x"):
            # A fault is raised later, unless the point was asked for under wider bounds.
            codes, fault = game.space.codes_anywhere(game.space.given_values(x))
        fault = f"x: {fault}" if fault else None
        row = Row(place="x", call=None, codes=codes, outcome=outcome, fault=fault)
        tell_rows(self._run, [row], all_new=True)

    def withdraw(self, x: Any) -> None:
        """Give up a pending call that will never be told. It no longer counts toward the budget."""
        run = self._open_run()
        space = run.plan.game.space
        codes, _ = space.codes_anywhere(space.given_values(x))
        run.journal.withdraw([pending_call(run, codes)])

    def result(self) -> Result:
        """Return the result from the calls told so far. With `out`, save it and its report."""
        result = self._open_run().result()
        if self._run.folder is not None:
            result.save(self._run.folder)
        write_report_of(self._run, result)
        return result
