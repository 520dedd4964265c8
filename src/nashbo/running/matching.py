"""Matching results that a person reports to the calls that were asked for."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError
from nashbo.problem.calls import Call
from nashbo.problem.grid import SAME_POINT
from nashbo.problem.variables import Real
from nashbo.running.run import Run
from nashbo.storage.csv_reader import Row

# How far, as a share of its range, a real value may be from the one that was asked for.
_ROUNDED = 5e-3
_ROUNDED_WITH_NUMBER = 5e-2


class _Matcher:
    def __init__(self, run: Run) -> None:
        self.plan, self.game = run.plan, run.plan.game
        self.grid = run.plan.grid if run.plan.on_grid else None

    def nearest(self, row: Row, among: list[Call], reach: float) -> Call | None:
        """The call of which the row's point is a rounded copy."""
        if not among:
            return None
        space = self.game.space
        points, point = np.array([call.point for call in among]), space.encode(row.codes[None])
        gaps, codes = np.abs(points - point).max(axis=1), np.array([c.codes for c in among])
        discrete = [not isinstance(variable, Real) for variable in space.variables]
        gaps[(codes != row.codes)[:, discrete].any(axis=1)] = np.inf
        if self.grid:
            elsewhere = self.grid.nearest(points)[0] != self.grid.nearest(point)[0]
            gaps[elsewhere.any(axis=1)] = np.inf
        return among[int(gaps.argmin())] if gaps.min() <= reach else None

    def place(self, row: Row, call: Call) -> Array:
        """Off a grid, the costs belong to the values as told, unless only digits were lost."""
        points = self.game.space.encode(np.array([row.codes, call.codes]))
        is_free = not self.grid and self.plan.method != "fixed_point"
        return row.codes if is_free and np.ptp(points, axis=0).max() > SAME_POINT else call.codes

    def agrees(self, row: Row, call: Call) -> bool:
        if not isinstance(row.outcome, np.ndarray) or call.costs is None:
            return isinstance(row.outcome, str) and call.error is not None
        return np.allclose(call.costs * self.game.signs, row.outcome, rtol=1e-7, atol=0)


def tell_rows(run: Run, rows: list[Row], all_new: bool = False, replace: bool = False) -> int:
    """Record every row or, if one is at fault, none. Returns how many were new.

    A file may repeat what was told before; `all_new` says that these rows do not.
    """
    matcher, asked = _Matcher(run), run.journal.calls.asked
    free = {call.number: call for call in asked}
    answers, extra = [], []
    for row in sorted(rows, key=lambda row: not row.call):
        if row.outcome is None:
            continue
        if row.call and 0 < row.call <= len(asked):
            call = _numbered(matcher, row, asked[row.call - 1], free, replace)
        else:
            same = [] if all_new else [c for c in free.values() if matcher.agrees(row, c)]
            waiting = [call for call in free.values() if call.pending]
            match = matcher.nearest(row, same, _ROUNDED) or matcher.nearest(row, waiting, _ROUNDED)
            if match is None:
                extra.append((row.codes, row.outcome))
                continue
            call = match
        del free[call.number]
        if not matcher.agrees(row, call):
            answers.append((call, matcher.place(row, call), row.outcome))
    extra = extra if all_new else run.journal.unknown(extra)
    run.journal.add(extra, "tell")
    run.journal.tell(answers)
    return len(extra) + len(answers)


def _numbered(
    matcher: _Matcher, row: Row, call: Call, free: dict[int, Call], replace: bool
) -> Call:
    instead = "Clear its call number to add it as extra data."
    if matcher.nearest(row, [call], _ROUNDED_WITH_NUMBER) is None:
        asked_at = matcher.game.space.values(call.codes)
        raise NashboError(f"{row.place}: call {row.call} was asked at {asked_at}. {instead}")
    if call.number not in free:
        raise NashboError(f"{row.place}: call {row.call} is in the file twice. {instead}")
    if not (call.pending or replace or matcher.agrees(row, call)):
        raise NashboError(
            f"{row.place}: call {row.call} already has another result. Use --replace to correct "
            f"it. {instead}"
        )
    return call
