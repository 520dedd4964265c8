"""Ask and tell, for lab work and for jobs that are submitted by hand."""

import weakref
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, quote
from nashbo.base.files import Paths, as_path
from nashbo.evaluators.outcome import as_outcome
from nashbo.problem.calls import Call
from nashbo.problem.game import Game
from nashbo.problem.options import Options, validated
from nashbo.problem.plan import Plan
from nashbo.running.matching import tell_rows
from nashbo.running.result import Result
from nashbo.running.run import Run
from nashbo.storage.csv_reader import Row, read_data
from nashbo.storage.journal import OnChange


def ask_calls(run: Run, count: int | None) -> list[Call]:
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
        data: Paths | None = None,
        on_change: OnChange = "stop",
        **options: Any,
    ) -> None:
        plan = Plan(game, validated(Options, options))
        earlier = read_data(data, game)
        self._run = Run(plan, None if out is None else as_path(out, "out"), {}, on_change)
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
            raise NashboError("This session is closed. Open a new one on the same folder.")
        return self._run

    @property
    def pending(self) -> list[Array]:
        """The points that were asked for and have not been told."""
        return self._arrays(self._run.pending)

    @property
    def seeds(self) -> list[int]:
        """The simulator's seed for each pending point. `common_seeds` relies on your using it."""
        return [self._run.plan.seed(call.number) for call in self._run.pending]

    def ask(self, count: int | None = None) -> list[Array]:
        """New points, each listed once per replicate; none when the run is over.

        By default these are the initial design, and after it one batch.
        """
        return self._arrays(ask_calls(self._open_run(), count))

    def tell(self, x: Any, costs: Any) -> None:
        """Record one call. None or NaN marks a failure. A point not asked for is extra data."""
        game = self._open_run().plan.game
        outcome = (
            "marked as failed" if costs is None else as_outcome(costs, game.names, strict=True)
        )
        tell_rows(self._run, [Row("x", None, game.space.read(x), outcome)], all_new=True)

    def result(self) -> Result:
        """The estimate from what has been told so far."""
        result = self._open_run().result()
        if self._run.folder is not None:
            result.save(self._run.folder)
        return result
