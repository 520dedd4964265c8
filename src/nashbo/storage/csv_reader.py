"""Evaluations, or one point, from a CSV file."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, faults_in, quote, suggest, warn
from nashbo.base.files import Paths, as_path
from nashbo.base.number_text import NO_VALUE, parse_number, parse_with_mark
from nashbo.evaluators.outcome import Outcome, Outputs
from nashbo.evaluators.returned import kept_outputs
from nashbo.problem.game import Game
from nashbo.problem.space import Space
from nashbo.problem.variables import Choice, Variable
from nashbo.storage.columns import column, output_column, output_name, per_player
from nashbo.storage.csv_table import CsvTable, folded, in_any_encoding, tidy

_WORKED = "ok okay complete completed success successful succeeded done finished converged solved"
_WORKED += " optimal valid good pass passed normal true yes"
_FAILED = "failed fail failure error errored crash crashed timeout timed_out time_out diverged"
_FAILED += " not_converged unconverged aborted killed cancelled canceled abandoned pruned invalid"
_FAILED += " early_stopped out_of_memory node_fail bad false no"
_HAS_FAILED = dict.fromkeys(["", *_WORKED.split()], False) | dict.fromkeys(_FAILED.split(), True)
_NO_ERROR = {"", "ok", "no", "false", *map(folded, NO_VALUE)} - {"fail", "error"}
_TRUTH = {"true": True, "false": False}


@dataclass(frozen=True)
class Row:
    place: str  # the file and the line, for messages
    call: int | None
    codes: Array
    outcome: Outcome | None  # None if left blank
    fault: str | None = None  # if its point is outside the bounds, as an earlier call's may be
    seed: int | None = None
    by_cost_columns: Outcome | None = None  # if those disagree with the outputs that are the costs


def read_evaluations(path: Path, game: Game) -> list[Row]:
    reader, rows = in_any_encoding(
        path, lambda text: (r := _Evaluations(path, text, game), r.rows())
    )
    for warning in dict.fromkeys(reader.warnings):
        warn(f"{path}: {warning.removeprefix('Warning: ')}")
    return rows


def read_data(data: Paths | None, game: Game) -> list[Row]:
    paths = [] if data is None else data if isinstance(data, list) else [data]
    return [row for path in paths for row in read_evaluations(as_path(path, "data"), game)]


def read_one_point(path: Path, space: Space) -> dict[str, Any]:
    """From a file with one row. It may leave out fixed variables, and have other columns."""

    def read(text: str) -> dict[str, Any]:
        variables = dict(zip(space.names, space.variables, strict=True))
        table = CsvTable(path, text, [[name] for name, v in variables.items() if v.width])
        if len(table.body) != 1:
            raise NashboError(f"{path} has {len(table.body)} rows. Keep the one with the point.")
        places = {name: k for name in variables if (k := table.column([name])) is not None}
        decimal = table.decimal_mark([k for n, k in places.items() if _is_numeric(variables[n])])
        with faults_in(f"{path}, line {table.body[0][0]}"):
            cells = table.body[0][1]
            return {n: read_value(n, variables[n], cells[k], decimal) for n, k in places.items()}

    return in_any_encoding(path, read)


def _is_numeric(variable: Variable) -> bool:
    return not isinstance(variable, Choice) or variable.numeric


class _Evaluations:
    """What each column of a table means to a game. Every other column is an output."""

    def __init__(self, path: Path, text: str, game: Game) -> None:
        self.game, self.warnings, space = game, list[str](), game.space
        wanted = [[name] for name in space.names]
        for player, cost in zip(game.players, per_player(game, "cost"), strict=True):
            others = dict.fromkeys([player.cost, player.name])
            wanted.append([cost, *(name for name in others if name not in space.names)])
        self.table = table = CsvTable(path, text, wanted)
        self.points, self.listed = np.split(np.array(table.columns), [len(space.names)])
        self.call, self.seed = (
            self._own(name, r"(\d{1,18}([.,]0*)?)?") for name in ("call", "seed")
        )
        self.error, self.status = self._own("error"), self._own("status")
        self.is_a_runs = None not in (self.call, self.status, self.error)  # its evaluations.csv
        self.costs = [*map(self._cost_column, range(len(game.names)))]
        numeric = [k for k, v in zip(self.points, space.variables, strict=True) if _is_numeric(v)]
        numeric += [*self.listed, *self.costs]
        needed = (table.column(self._headings(name)) for name in game.needed_outputs)
        self.needed = {
            k: n for k, n in zip(needed, game.needed_outputs, strict=True) if k is not None
        }
        self.decimal = table.decimal_mark([*numeric, *self.needed])
        if self.error is not None and not self.is_a_runs and self._holds_numbers(self.error):
            self.error = None
        self.state = self.status if self.status is not None else self._state_column()
        own = self.call, self.error, self.status, self.seed
        used = {*self.points, *self.listed, *self.costs, *own}
        # A cost that is an output of its own stays one.
        used -= {k for k in used if k is not None and self._name(k) in self._named_costs}
        self.extras: dict[str, int] = {}
        for k, heading in enumerate(table.header):
            if k not in used and (heading or k):  # a first one with no heading numbers the rows
                name = self._name(k) if heading else f"column_{k + 1}"
                while name in self.extras:
                    name += "_"
                self.extras[name] = k

    @property
    def _named_costs(self) -> set[str]:
        return set(self.game.cost_names) - set(self.game.names)

    def _headings(self, output: str) -> list[str]:
        names = [output_column(self.game, output), output]
        return [name for name in names if name not in self.game.space.names]

    def _name(self, k: int) -> str:
        return self.needed.get(k) or output_name(self.game, self.table.header[k])

    def _cells(self, k: int) -> list[str]:
        return [cells[k] for _, cells in self.table.body]

    def _holds_numbers(self, k: int) -> bool:
        cells = [cell for cell in self._cells(k) if folded(cell) not in _NO_ERROR]
        return bool(cells) and all(parse_with_mark(c, self.decimal) is not None for c in cells)

    def _own(self, name: str, form: str = ".*") -> int | None:
        """A column that nashbo writes, unless here it is an output or holds something else."""
        k = self.table.column([column(self.game, name)])
        is_output = name in (*self.game.needed_outputs, *self.game.cost_names)
        if k is None or (is_output and self.table.column(self._headings(name)) == k):
            return None
        if odd := [cell for cell in self._cells(k) if not re.fullmatch(form, cell)]:
            if any(re.fullmatch(form, cell) for cell in self._cells(k) if cell):
                self.warnings.append(
                    f"the column {name} holds {quote(odd[0])}, which is no whole number, so it is "
                    "read as an output."
                )
            return None
        return k

    def _state_column(self) -> int | None:
        """One such as Optuna's `state` or Ax's `trial_status`, if it holds only words of status."""
        for k, name in enumerate(self.table.header):
            words = set(map(folded, self._cells(k)))
            is_free = k not in (*self.table.columns, *self.needed)
            if is_free and re.search(r"(^|_)(status|state)$", folded(name)):
                is_of_calls = re.fullmatch(r"((trial|run|job)_)?(status|state)", folded(name))
                if is_of_calls and words <= _HAS_FAILED.keys() - {"yes", "no", *_TRUTH}:
                    return k
                if failed := [word for word in words if _HAS_FAILED.get(word)]:
                    self.warnings.append(
                        f"the column {quote(name)} holds {quote(failed[0])}, but is read as an "
                        "output. If it marks failed calls, name it status."
                    )
        return None

    def _cost_column(self, player: int) -> int:
        """The output that is a player's cost, or else `cost_NAME`, which is derived from it."""
        name, cost = self.game.names[player], self.game.cost_names[player]
        listed, names = int(self.listed[player]), self._headings(cost)
        role = next(
            r
            for r, own in zip(self.game.roles, self.game.role_slices, strict=True)
            if player < own.stop
        )
        names += [f"{role.cost}_{name.removeprefix(role.name).lstrip('_')}"] * bool(role.count)
        if cost == name and not self.is_a_runs:
            return listed
        if (named := self.table.column(names)) is not None:
            return named
        for k, heading in enumerate(self.table.header) if self.is_a_runs else ():
            is_other = (
                k not in (*self.table.columns, self.call) and heading not in self._named_costs
            )
            if is_other and len(set(self._cells(k))) > 2 and self._cells(k) == self._cells(listed):
                cause = f"{self.table.header[listed]} is its output {quote(heading)}"
                if cost == name:  # which may be an output twice over
                    self.warnings.append(f"{cause}. Check that this is still the `cost` of {name}.")
                    break
                raise NashboError(
                    f"{self.table.path}: {cause}, but the `cost` of {quote(name)} is now "
                    f"{quote(cost)}, which has no column. If it was only renamed, rename that one."
                )
        return listed

    def rows(self) -> list[Row]:
        rows = []
        for line, cells in self.table.body:
            with faults_in(place := f"{self.table.path}, line {line}"):
                rows.append(self._row(place, cells))
        return rows

    def _row(self, place: str, cells: list[str]) -> Row:
        space = self.game.space
        fields = zip(space.names, space.variables, self.points, strict=True)
        values = [read_value(name, v, cells[k], self.decimal, True) for name, v, k in fields]
        try:
            codes, fault = space.codes(values), None
        except NashboError as error:
            codes, fault = space.codes(values, anywhere=True), f"{place}: {error}"
        call, seed = (
            int(re.split("[.,]", cells[k])[0]) if k is not None and cells[k] else None
            for k in (self.call, self.seed)
        )
        listed = [cells[k] for k in self.listed]
        named = [cells[k] or text for k, text in zip(self.costs, listed, strict=True)]
        outcome, other = self._outcome(named, cells), None
        if named != listed and all(listed):
            other = self._outcome(listed, cells)
            if isinstance(outcome, Outputs) and isinstance(other, Outputs):
                other = None if np.allclose(outcome.costs, other.costs, 1e-12, 0) else other
        if other is not None and not isinstance(outcome, str):
            self.warnings.append(
                "some of its `cost_` columns differ from the outputs that the study names as "
                "`cost`. The outputs count, unless `tell --replace` corrects only those columns."
            )
        outcome = other if isinstance(other, str) else outcome
        return Row(place, call or None, codes, outcome, fault, seed, other)

    def _extra(self, text: str) -> float | str | bool | None:
        """A number, unless its comma could part either decimals or thousands."""
        if text.casefold() in NO_VALUE | _TRUTH.keys():
            return _TRUTH.get(text.casefold())
        number = parse_with_mark(text, self.decimal)
        if number is None or (
            self.decimal == "." and "," in text and parse_with_mark(text, ",") is not None
        ):
            return text
        return number

    def _has_failed(self, cells: list[str], error: str) -> bool:
        """By its status or, if it has none, by its having an error."""
        if self.state is None or not cells[self.state]:
            return folded(error) not in _NO_ERROR
        if (word := folded(cells[self.state])) not in _HAS_FAILED:
            raise NashboError(
                f"the status {quote(cells[self.state])} is not known. Write ok or failed, or "
                "rename the column if it is an output."
            )
        return _HAS_FAILED[word]

    def _outcome(self, texts: list[str], cells: list[str]) -> Outcome | None:
        error = "" if self.error is None else cells[self.error]
        status = "" if self.state is None else cells[self.state]
        failure = error or f"marked as {status if _HAS_FAILED.get(folded(status)) else 'failed'}"
        if not any(texts):
            is_failure = folded(error) not in _NO_ERROR or _HAS_FAILED.get(folded(status))
            return failure if is_failure else None
        if self._has_failed(cells, error) or "failed" in map(str.casefold, texts):
            return failure
        costs = []
        for name, text in zip(self.game.names, texts, strict=True):
            cost = math.nan if text.casefold() in NO_VALUE else parse_with_mark(text, self.decimal)
            if cost is None:
                raise NashboError(
                    f"the cost of {quote(name)} is {quote(text)}, not a number. "
                    "Write NaN if the call failed."
                )
            costs.append(cost)
        if not np.isfinite(costs).all():
            return failure
        named = {name: self._extra(cells[k]) for name, k in self.extras.items() if cells[k]}
        named |= {n: c for n, c in zip(self.game.cost_names, costs, strict=True) if n in named}
        extras, warnings = kept_outputs(
            named if folded(error) in _NO_ERROR else {"error": error} | named,
            [*self.needed.values()],
        )
        self.warnings += warnings
        return Outputs(np.array(costs), extras)


def read_value(
    name: str, variable: Variable, text: str, decimal: str = ".", anywhere: bool = False
) -> Any:
    """A variable's value, as a person typed it. `anywhere` admits a former choice."""
    number = parse_with_mark(text, decimal)
    if not isinstance(variable, Choice):
        if number is None:
            raise NashboError(f"{name} is {quote(text)}, not a number. Correct it.")
        return number
    for same in (
        lambda value: tidy(str(value)) == text,
        lambda value: tidy(str(value)).casefold() == text.casefold(),
        lambda value: _are_close(number, parse_number(str(value))),
    ):
        if len(matches := list(filter(same, variable.values))) == 1:
            return matches[0]
    if anywhere and text:
        return number if variable.numeric and number is not None else text
    raise NashboError(f"{name} is {quote(text)}. {suggest(text, map(str, variable.values))}")


def _are_close(a: float | None, b: float | None) -> bool:
    return a is not None and b is not None and math.isclose(a, b)
