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
_ROUNDED_WITH_NUMBER = 5e-2  # if the row also gives the call's number


class _Matcher:
    """Compares reported rows with a run's calls, allowing for digits that were rounded away."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.game = plan.game

    def within(self, codes: Array, among: list[Call], reach: float) -> list[Call]:
        """Return the calls within `reach` of the point in every unit coordinate, nearest first.

        A call must also have the point's discrete values and, on a grid, its nearest profile.
        """
        if not among:
            return []
        space = self.game.space
        points = np.nan_to_num([space.point(codes), *(call.point for call in among)], nan=1e9)
        gaps = np.abs(points[1:] - points[0]).max(axis=1)
        discrete = [variable.levels is not None for variable in space.variables]
        gaps[[(call.codes != codes)[discrete].any() for call in among]] = np.inf
        if self.plan.on_grid:
            profiles = self.plan.grid.nearest(points)[0]
            gaps[(profiles[1:] != profiles[0]).any(axis=1)] = np.inf
        return [among[k] for k in np.argsort(gaps, kind="stable") if gaps[k] <= reach]

    def snapped(self, codes: Array, among: list[Call]) -> Array | None:
        """Return the point moved onto each variable's steps, if it then matches a given call."""
        space = self.game.space
        snapped = codes.copy()
        for k, variable in enumerate(space.variables):
            if isinstance(variable, Real) and variable.step:
                snapped[k] = variable.decode(variable.encode(codes[[k]]))[0]
        is_near = np.abs(space.point(snapped) - space.point(codes)).max() <= _ROUNDED
        is_valid = not space.excess(snapped)
        return snapped if is_near and is_valid and self.within(snapped, among, _ROUNDED) else None

    def repeated(self, row: Row, among: list[Call], exactly: bool) -> list[Call]:
        """Return the calls whose point and result the row repeats, with the imports last."""
        agreeing = [call for call in among if self.agrees(row, call, exactly)]
        asked = self.within(row.codes, [c for c in agreeing if c.number], _ROUNDED)
        # An import's point came from a row, so any rounding is in that point already.
        return asked + self.within(row.codes, [c for c in agreeing if not c.number], SAME_POINT)

    def codes_to_record(self, row: Row, call: Call) -> Array:
        """Return the row's point, or the call's if only digits were lost or the search needs it."""
        gap = np.abs(self.game.space.point(row.codes) - call.point).max()
        may_move = not self.plan.on_grid and not self.plan.uses_differences
        return row.codes if may_move and gap > SAME_POINT else call.codes

    def agrees(self, row: Row, call: Call, exactly: bool = False) -> bool:
        """Return whether the row and the call both failed, or have the same costs and outputs.

        Unless `exactly`, only the outputs that constraints need count, and only to 7 digits.
        """
        assert row.outcome is not None
        if row.outcome.costs is None or call.costs is None:
            return row.outcome.costs is None and call.error is not None
        costs = call.costs * self.game.signs
        pairs: list[tuple[Any, Any]] = list(zip(costs, row.outcome.costs, strict=True))
        for name, told in table_cells(row.outcome, self.game).items():
            if exactly or name in self.game.needed_outputs:
                pairs.append((call.extras.get(name), told))
        share = 1e-14 if exactly else 1e-7
        return all(
            math.isclose(a, b, rel_tol=share) if is_number(a) and is_number(b) else str(a) == str(b)
            for a, b in pairs
        )


def pending_call(run: Run, codes: Array) -> Call:
    """Return the pending call nearest to a point that may be rounded, or raise if none is near."""
    matcher = _Matcher(run.plan)
    pending = run.journal.calls.pending
    snapped = matcher.snapped(codes, pending)
    matches = matcher.within(codes if snapped is None else snapped, pending, _ROUNDED)
    if not matches:
        raise NashboError(f"No pending call is at {run.plan.game.space.values(codes)}.")
    return matches[0]


def tell_rows(run: Run, rows: list[Row], all_new: bool = False, replace: bool = False) -> int:
    """Record every row or, if any row is at fault, none. Return how many results were new.

    A file may repeat what was told before; `all_new` says that these rows do not. With `replace`,
    a row may correct an earlier result.
    """
    journal = run.journal
    matcher = _Matcher(run.plan)
    matches, extra = _match_rows(run, rows, all_new=all_new, replace=replace)
    changed = {}
    for call, row in matches.items():
        # If the named outputs are as before, the correction is in the `cost_` columns.
        if replace and row.by_cost_columns is not None and matcher.agrees(row, call, exactly=True):
            row = dataclasses.replace(row, outcome=row.by_cost_columns)
        if not matcher.agrees(row, call, exactly=replace):
            changed[call] = row
    # A row at a new point may be a mistyped correction, unless every earlier result has its row.
    if replace and extra and any(call.ended and call not in matches for call in journal.calls.all):
        raise NashboError(
            f"{extra[0].place}: there is no earlier result at this point to replace. Correct the "
            "point or, to add it, leave out --replace."
        )
    corrected_imports = [call for call in changed if not call.number]
    extra += [changed[call] for call in corrected_imports]
    journal.add([_evaluation(row, row.codes) for row in extra], "tell")
    journal.retract(corrected_imports)
    answers = [
        (call, _evaluation(row, matcher.codes_to_record(row, call)))
        for call, row in changed.items()
        if call.number
    ]
    journal.tell(answers)
    for call, _ in answers:
        run.check_names(call)
    return len(extra) + len(answers)


def _match_rows(
    run: Run, rows: list[Row], all_new: bool, replace: bool
) -> tuple[dict[Call, Row], list[Row]]:
    """Return the row of each matched call, and the rows of no call. Blank rows are skipped.

    Rows are matched first by call number, then by a result that they repeat, and then by point.
    """
    calls = run.journal.calls
    matcher = _Matcher(run.plan)
    matches: dict[Call, Row] = {}

    def unmatched() -> list[Call]:
        return [call for call in calls.all if call not in matches]

    unnumbered = []
    for row in filter(lambda row: row.outcome is not None, rows):
        _require_usable(run.plan, row)
        if row.fault and (snapped := matcher.snapped(row.codes, calls.asked)) is not None:
            row = dataclasses.replace(row, codes=snapped, fault=None)
        if row.call and 0 < row.call <= len(calls.asked):
            call = calls.asked[row.call - 1]
            _require_fit(matcher, row, call, is_taken=call in matches, replace=replace)
            matches[call] = row
        else:
            unnumbered.append(row)
    new_rows = []
    for row in unnumbered:
        if not all_new and (repeated := matcher.repeated(row, unmatched(), exactly=replace)):
            matches[repeated[0]] = row
        else:
            new_rows.append(row)
    extra = []
    for row in new_rows:
        near = matcher.within(row.codes, unmatched(), _ROUNDED)
        candidates = _corrected(run, row, near) if replace else []
        candidates += [c for c in near if c.pending] + [c for c in near if c.withdrawn and c.excess]
        if candidates:
            matches[candidates[0]] = row
        elif row.fault:
            raise NashboError(row.fault)
        else:
            extra.append(row)
    return matches, extra


def _require_usable(plan: Plan, row: Row) -> None:
    """Raise if the row has other simulator settings, or lacks an output that a constraint needs."""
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
    """Return the ended call among `near` that an unnumbered row corrects, as a list of 0 or 1."""
    ended = [call for call in near if call.ended]
    if ended and len(near) > 1:
        raise NashboError(
            f"{row.place}: {len(near)} calls are at this point, so it is not clear which to "
            "replace. Give its number in a column `call`, or correct a copy of evaluations.csv."
        )
    if ended and ended[0] in run.journal.from_data:
        raise NashboError(f"{row.place}: this result came from `data`. Correct it in that file.")
    return ended


def _require_fit(matcher: _Matcher, row: Row, call: Call, is_taken: bool, replace: bool) -> None:
    """Raise unless the row can be the result of the call whose number it gives."""
    instead = "Clear its call number to add it as extra data."
    if row.fault and not call.excess:
        raise NashboError(row.fault)
    if not matcher.within(row.codes, [call], _ROUNDED_WITH_NUMBER):
        asked_at = matcher.game.space.values(call.codes)
        raise NashboError(f"{row.place}: call {row.call} was asked at {asked_at}. {instead}")
    if is_taken:
        raise NashboError(f"{row.place}: call {row.call} is in the file twice. {instead}")
    if call.ended and not (replace or matcher.agrees(row, call)):
        raise NashboError(
            f"{row.place}: call {row.call} already has another result. Use --replace to correct "
            f"it. {instead}"
        )
