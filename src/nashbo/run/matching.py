"""Matching results that a person reports to the calls that were asked for."""

import dataclasses
import math
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, faults_in, quote
from nashbo.game.calls import Call
from nashbo.game.constraints import name_hint
from nashbo.game.grid import SAME_POINT
from nashbo.game.plan import Plan
from nashbo.game.variables import Real, is_number
from nashbo.run.run import Run
from nashbo.run.storage.csv_reader import Row
from nashbo.run.storage.journal import Evaluation, differing_settings
from nashbo.simulator.returned import table_cells

# How far, as a share of its range, a real value may be from the one that was asked for.
_ROUNDED = 5e-3
_ROUNDED_WITH_NUMBER = 5e-2


class _Matcher:
    def __init__(self, run: Run) -> None:
        self.plan, self.game = run.plan, run.plan.game
        self.grid = run.plan.grid if run.plan.on_grid else None

    def within(self, codes: Array, among: list[Call], reach: float) -> list[Call]:
        """The calls of which this point could be a rounded copy, the nearest first."""
        if not among:
            return []
        space = self.game.space
        points = np.nan_to_num([space.point(codes), *(call.point for call in among)], nan=1e9)
        gaps = np.abs(points[1:] - points[0]).max(axis=1)
        discrete = [variable.levels is not None for variable in space.variables]
        gaps[[(call.codes != codes)[discrete].any() for call in among]] = np.inf
        if self.grid:
            profiles = self.grid.nearest(points)[0]
            gaps[(profiles[1:] != profiles[0]).any(axis=1)] = np.inf
        return [among[k] for k in np.argsort(gaps, kind="stable") if gaps[k] <= reach]

    def rounded_copy(self, codes: Array, among: list[Call]) -> Array | None:
        """The point moved onto each variable's steps, if it is then one of these calls'."""
        space, snapped = self.game.space, codes.copy()
        for k, variable in enumerate(space.variables):
            if isinstance(variable, Real) and variable.step:
                snapped[k] = variable.decode(variable.encode(codes[[k]]))[0]
        is_near = np.abs(space.point(snapped) - space.point(codes)).max() <= _ROUNDED
        is_valid = not space.excess(snapped)
        return snapped if is_near and is_valid and self.within(snapped, among, _ROUNDED) else None

    def repeated(self, row: Row, among: list[Call], exactly: bool) -> list[Call]:
        """The calls whose result the row tells again. An import has not been rounded since."""
        same = [call for call in among if self.agrees(row, call, exactly)]
        asked, imported = ([c for c in same if bool(c.number) == flag] for flag in (True, False))
        return self.within(row.codes, asked, _ROUNDED) + self.within(
            row.codes, imported, SAME_POINT
        )

    def place(self, row: Row, call: Call) -> Array:
        """Off a grid, the costs belong to the values as told, unless only digits were lost."""
        gap = np.abs(self.game.space.point(row.codes) - call.point).max()
        is_free = not self.grid and not self.plan.uses_differences
        return row.codes if is_free and gap > SAME_POINT else call.codes

    def agrees(self, row: Row, call: Call, exactly: bool = False) -> bool:
        assert row.outcome is not None
        if row.outcome.costs is None or call.costs is None:
            return row.outcome.costs is None and call.error is not None
        pairs: list[tuple[Any, Any]] = [
            *zip(call.costs * self.game.signs, row.outcome.costs, strict=True)
        ]
        for name, told in table_cells(row.outcome, self.game).items():
            if exactly or name in self.game.needed_outputs:
                pairs.append((call.extras.get(name), told))
        share = 1e-14 if exactly else 1e-7
        return all(
            math.isclose(a, b, rel_tol=share) if is_number(a) and is_number(b) else str(a) == str(b)
            for a, b in pairs
        )


def pending_call(run: Run, codes: Array) -> Call:
    matcher, pending = _Matcher(run), run.journal.calls.pending
    snapped = matcher.rounded_copy(codes, pending)
    matches = matcher.within(codes if snapped is None else snapped, pending, _ROUNDED)
    if not matches:
        raise NashboError(f"No pending call is at {run.plan.game.space.values(codes)}.")
    return matches[0]


def tell_rows(run: Run, rows: list[Row], all_new: bool = False, replace: bool = False) -> int:
    """Record every row or, if one is at fault, none. Returns how many were new.

    A file may repeat what was told before; `all_new` says that these rows do not.
    """
    journal, matcher = run.journal, _Matcher(run)
    asked, free = journal.calls.asked, dict.fromkeys(journal.calls.all)
    matches: dict[Call, Row] = {}

    def match(row: Row, candidates: list[Call]) -> bool:
        for call in candidates[:1]:
            matches[call] = row
            del free[call]
        return bool(candidates)

    left = []
    for row in filter(lambda row: row.outcome is not None, rows):
        _require_usable(run.plan, row)
        if row.fault and (snapped := matcher.rounded_copy(row.codes, asked)) is not None:
            row = dataclasses.replace(row, codes=snapped, fault=None)
        if row.call and 0 < row.call <= len(asked):
            match(row, [_numbered(matcher, row, asked[row.call - 1], free, replace)])
        else:
            left.append(row)
    if not all_new:
        left = [row for row in left if not match(row, matcher.repeated(row, list(free), replace))]
    extra = []
    for row in left:
        near = matcher.within(row.codes, list(free), _ROUNDED)
        waiting = [c for c in near if c.pending] + [c for c in near if c.withdrawn and c.excess]
        if not match(row, (replace and _corrected(run, row, near)) or waiting):
            if row.fault:
                raise NashboError(row.fault)
            extra.append(row)

    for call, row in matches.items() if replace else ():
        if row.by_cost_columns is not None and matcher.agrees(row, call, exactly=True):
            matches[call] = dataclasses.replace(row, outcome=row.by_cost_columns)
    changed = {c: row for c, row in matches.items() if not matcher.agrees(row, c, replace)}
    # A row at a new point may be a mistyped correction, unless every earlier result has its row.
    if replace and extra and any(call.ended for call in free):
        raise NashboError(
            f"{extra[0].place}: there is no earlier result at this point to replace. Correct the "
            "point or, to add it, leave out --replace."
        )
    extra += [row for call, row in changed.items() if not call.number]
    journal.add([_evaluation(row, row.codes) for row in extra], "tell")
    journal.retract([call for call in changed if not call.number])
    answers = [
        (c, _evaluation(row, matcher.place(row, c))) for c, row in changed.items() if c.number
    ]
    journal.tell(answers)
    for call, _ in answers:
        run.check_names(call)
    return len(extra) + len(answers)


def _require_usable(plan: Plan, row: Row) -> None:
    assert row.outcome is not None
    for name, value in differing_settings(row.settings, plan).items():
        raise NashboError(
            f"{row.place}: {name} is {quote(value)}, and the simulator's is "
            f"{quote(plan.settings[name])}. Remove the row, or rename the column of an output."
        )
    if row.outcome.costs is None:
        return
    with faults_in(row.place, "Give a number or NaN for it."):
        cells = table_cells(dataclasses.replace(row.outcome, unread={}), plan.game)
    for name in plan.game.needed_outputs:
        if name not in cells:
            raise NashboError(
                f"{row.place}: a constraint needs the output {quote(name)}, so give a number or "
                f"NaN for it with the costs. {name_hint(name, plan.game.space, cells)}"
            )


def _evaluation(row: Row, codes: Array) -> Evaluation:
    assert row.outcome is not None
    return Evaluation(codes, row.outcome, row.seed)


def _corrected(run: Run, row: Row, near: list[Call]) -> list[Call]:
    """The one earlier result that a row without a call number corrects, if there is any."""
    ended = [call for call in near if call.ended]
    if ended and len(near) > 1:
        raise NashboError(
            f"{row.place}: {len(near)} calls are at this point, so it is not clear which to "
            "replace. Give its number in a column `call`, or correct a copy of evaluations.csv."
        )
    if ended and ended[0] in run.journal.from_data:
        raise NashboError(f"{row.place}: this result came from `data`. Correct it in that file.")
    return ended


def _numbered(
    matcher: _Matcher, row: Row, call: Call, free: dict[Call, None], replace: bool
) -> Call:
    instead = "Clear its call number to add it as extra data."
    if row.fault and not call.excess:
        raise NashboError(row.fault)
    if not matcher.within(row.codes, [call], _ROUNDED_WITH_NUMBER):
        asked_at = matcher.game.space.values(call.codes)
        raise NashboError(f"{row.place}: call {row.call} was asked at {asked_at}. {instead}")
    if call not in free:
        raise NashboError(f"{row.place}: call {row.call} is in the file twice. {instead}")
    if call.ended and not (replace or matcher.agrees(row, call)):
        raise NashboError(
            f"{row.place}: call {row.call} already has another result. Use --replace to correct "
            f"it. {instead}"
        )
    return call
