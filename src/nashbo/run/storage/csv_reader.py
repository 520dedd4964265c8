"""Evaluations, or one point, from a table."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, faults_in, quote, suggest, warn
from nashbo.base.number_text import NO_VALUE, parse_number, parse_with_mark
from nashbo.game.calls import OUTPUT_FILE_NAME
from nashbo.game.plan import Plan
from nashbo.game.space import Space
from nashbo.game.variables import Choice, Variable
from nashbo.run.storage.columns import column, output_column, output_name, per_player
from nashbo.run.storage.csv_status import State, Statuses
from nashbo.run.storage.csv_table import CsvTable, Line, in_any_encoding, tidy
from nashbo.simulator.outcome import Outcome
from nashbo.simulator.outputs import OutputFile
from nashbo.simulator.returned import with_outputs

_TRUTH = {"true": True, "false": False}
_WHOLE_NUMBER = r"(\d{1,18}([.,]0*)?)?"


@dataclass(frozen=True)
class Row:
    """One evaluation, as a table or a person reports it."""

    place: str  # the file and the line, for messages
    call: int | None  # its number in a run, which is 0 if that run imported it
    codes: Array
    outcome: Outcome | None  # None if left blank
    fault: str | None = None  # why the bounds refuse its point, which earlier bounds may allow
    seed: int | None = None
    by_cost_columns: Outcome | None = None  # by the `cost_` columns, if they differ from `outcome`
    settings: dict[str, Any] = field(default_factory=dict)  # of the simulator, where it says


@dataclass(frozen=True)
class Layout:
    """How another tool's table maps to a study: the heading of each name's column, and the value
    that every row had for a name with no column."""

    columns: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Any] = field(default_factory=dict)


def read_evaluations(path: Path, plan: Plan, layout: Layout | None = None) -> list[Row]:
    """Return a row for each call that the file lists, unless the call is marked as unfinished."""
    return in_any_encoding(path, lambda text: read_rows(path, text, plan, layout or Layout()))


def read_rows(source: Path | str, text: str, plan: Plan, layout: Layout) -> list[Row]:
    rows = _Evaluations(source, text, plan, layout).rows()
    for warning in dict.fromkeys(w for row in rows if row.outcome for w in row.outcome.warnings):
        warn(f"{source}: {warning}")
    return rows


def read_one_point(path: Path, space: Space) -> dict[str, Any]:
    """Return the values in a file's only row. It may omit fixed variables and add other columns."""

    def read(text: str) -> dict[str, Any]:
        variables = dict(zip(space.names, space.variables, strict=True))
        table = CsvTable(path, text, [[name] for name, v in variables.items() if v.width])
        if len(table.body) != 1:
            raise NashboError(f"{path} has {len(table.body)} rows. Keep the one with the point.")
        places = {name: k for name in variables if (k := table.column([name])) is not None}
        decimal = table.decimal_mark([k for n, k in places.items() if _is_numeric(variables[n])])
        line, cells, _ = table.body[0]
        with faults_in(f"{path}, line {line}"):
            return {n: read_value(n, variables[n], cells[k], decimal) for n, k in places.items()}

    return in_any_encoding(path, read)


def _is_numeric(variable: Variable) -> bool:
    return not isinstance(variable, Choice) or variable.numeric


def _whole_number(line: Line, k: int | None) -> int | None:
    return int(re.split("[.,]", line.cells[k])[0]) if k is not None and line.cells[k] else None


class _Evaluations:
    """What each column of a table means to a study. A column with no other meaning is an output.

    `points`, `needed` (by constraints), `settings` and `outputs` map names to column positions. For
    each player, `listed` has the column `cost_NAME` or its stand-in, and `costs` the column to use.
    """

    def __init__(self, source: Path | str, text: str, plan: Plan, layout: Layout) -> None:
        self.plan = plan
        self.game = plan.game
        self.layout = layout
        space = plan.game.space
        self._named_costs = set(self.game.cost_names) - set(self.game.names)
        self.folder = source.absolute().parent if isinstance(source, Path) else None
        names = [name for name in space.names if name not in layout.values]
        wanted = [*([name] for name in names), *self._cost_headings()]
        self.table = table = CsvTable(source, text, wanted, layout.columns)
        self.points = dict(zip(names, table.columns, strict=False))
        self.listed = table.columns[len(names) :]
        for name in layout.values:
            if table.column([name]) is not None:
                raise NashboError(f"{source} has a column {quote(name)}. Remove it from `values`.")
        self.call, self.seed = self._numbers_column("call"), self._numbers_column("seed")
        status, error = self._standard_column("status"), self._standard_column("error")
        self.is_from_run = None not in (self.call, status, error)  # a run's evaluations.csv
        self.needed = self._located({n: self._headings(n) for n in self.game.needed_outputs})
        self.costs = [self._cost_column(player) for player in range(len(self.game.names))]
        used = {*table.columns, *self.costs, self.call, self.seed}
        self.parameters = [name for name in plan.settings if name not in space.names]
        settings = self._located({name: [name] for name in self.parameters})
        self.settings = {name: k for name, k in settings.items() if k not in {*used, status, error}}

        variables = dict(zip(space.names, space.variables, strict=True))
        numeric = [k for name, k in self.points.items() if _is_numeric(variables[name])]
        numeric += [*self.listed, *self.costs, *self.needed.values()]
        self.decimal = table.decimal_mark(numeric)
        taken = {*used, *self.needed.values(), *self.settings.values(), status}
        taken |= {table.column([name]) for name in layout.columns if name != "error"}
        spare = [k for k in range(len(table.header)) if k not in taken]
        if self.is_from_run:
            self.statuses = Statuses(table, status, error, spare=[])
        else:
            self.statuses = Statuses(table, status, error=None, spare=spare)
        self.outputs = self._output_columns(used | self.statuses.columns)

    def _cost_headings(self) -> Iterator[list[str]]:
        """Yield the headings that each player's cost may have, the best first."""
        variables = set(self.game.space.names)
        for player, heading in zip(self.game.players, per_player(self.game, "cost"), strict=True):
            stand_ins = dict.fromkeys([player.cost, player.name])
            yield [heading, *(name for name in stand_ins if name not in variables)]

    def _headings(self, output: str) -> list[str]:
        """Return the headings that an output may have, the best first."""
        names = [output_column(self.game, output), output]
        return [name for name in names if name not in self.game.space.names]

    def _located(self, headings: dict[str, list[str]]) -> dict[str, int]:
        """Return the position of each name that has a column under one of its headings."""
        columns = {name: self.table.column(choices) for name, choices in headings.items()}
        return {name: k for name, k in columns.items() if k is not None}

    def _output_name(self, k: int) -> str:
        """Return the name of the output in column `k`, without a `_` that avoided a clash."""
        for name, column_of_name in self.needed.items():
            if k == column_of_name:
                return name
        heading = self.table.header[k]
        if heading.endswith("_") and heading[:-1] in self.parameters:
            return heading[:-1]
        return output_name(self.game, heading) if heading else f"column_{k + 1}"

    def _output_columns(self, used: set[int | None]) -> dict[str, int]:
        """Return each output's position: the columns that are not `used`, and the named costs."""
        outputs: dict[str, int] = {}
        for k, heading in enumerate(self.table.header):
            name = self._output_name(k)
            is_an_index = not heading and k == 0
            if (k not in used or name in self._named_costs) and not is_an_index:
                while name in outputs:
                    name += "_"
                outputs[name] = k
        return outputs

    def _standard_column(self, name: str) -> int | None:
        """Return the position of a column that nashbo writes, unless it holds a named output."""
        k = self.table.column([column(self.game, name)])
        is_output = name in (*self.game.needed_outputs, *self.game.cost_names)
        return None if is_output and self.table.column(self._headings(name)) == k else k

    def _numbers_column(self, name: str) -> int | None:
        """Return the position of the column `call` or `seed`, unless it has no whole numbers."""
        if (k := self._standard_column(name)) is None:
            return None
        lines = [line for line in self.table.body if line.cells[k]]
        odd = [line for line in lines if not re.fullmatch(_WHOLE_NUMBER, line.cells[k])]
        if odd and len(odd) < len(lines):
            remedy = "Correct it, or rename the column if it is an output."
            cell = quote(odd[0].cells[k])
            raise self.table.fault(odd[0].number, f"{name} is {cell}, not a whole number. {remedy}")
        return None if odd else k

    def _cost_column(self, player: int) -> int:
        """Return the position of the output that is a player's cost, or else of `cost_NAME`."""
        game = self.game
        table = self.table
        listed = self.listed[player]
        name, cost = game.names[player], game.cost_names[player]
        if cost == name and not self.is_from_run:
            return listed
        names = self._headings(cost)
        for role, span in zip(game.roles, game.role_slices, strict=True):
            if role.count and span.start <= player < span.stop:
                names.append(f"{role.cost}_{player - span.start + 1}")
        if (named := table.column(names)) is not None:
            return named
        if cost == name or not self.is_from_run:
            return listed
        # If `cost_NAME` copies another output, then that output was the cost in the earlier run.
        for k, heading in enumerate(table.header):
            is_other = k not in (*table.columns, self.call) and heading not in self._named_costs
            if is_other and len(set(table.cells(k))) > 2 and table.cells(k) == table.cells(listed):
                raise NashboError(
                    f"{table.source}: {table.header[listed]} is its output {quote(heading)}, but "
                    f"the `cost` of {quote(name)} is now {quote(cost)}, which has no column. If it "
                    "was only renamed, rename that one."
                )
        return listed

    def rows(self) -> list[Row]:
        rows = []
        for line in self.table.body:
            place = f"{self.table.source}, line {line.number}"
            with faults_in(place):
                if self.statuses.state(line.cells)[0] is not State.UNFINISHED:
                    rows.append(self._row(place, line))
        return rows

    def _row(self, place: str, line: Line) -> Row:
        space = self.game.space
        values = []
        for name, variable in zip(space.names, space.variables, strict=True):
            if name in self.points:
                written = line.written[self.points[name]]
                values.append(read_value(name, variable, written, self.decimal, anywhere=True))
            else:
                values.append(self.layout.values[name])
        codes, fault = space.codes_anywhere(values)
        outcome, by_cost_columns = self._outcomes(line)
        return Row(
            place=place,
            call=_whole_number(line, self.call),
            codes=codes,
            outcome=outcome,
            fault=f"{place}: {fault}" if fault else None,
            seed=_whole_number(line, self.seed),
            by_cost_columns=by_cost_columns,
            settings=self._settings(line),
        )

    def _outcomes(self, line: Line) -> tuple[Outcome | None, Outcome | None]:
        """Return the line's outcome, and the outcome by its `cost_` columns if that differs."""
        listed = [line.cells[k] for k in self.listed]
        named = [line.cells[k] or text for k, text in zip(self.costs, listed, strict=True)]
        outcome = self._outcome(named, line)
        if named == listed or not all(listed) or outcome is None or outcome.costs is None:
            return outcome, None
        by_listed = self._outcome(listed, line)
        if by_listed is None or by_listed.costs is None:  # the call was marked as failed there
            return by_listed, None
        is_same = np.allclose(outcome.costs, by_listed.costs, rtol=1e-12, atol=0)
        return outcome, None if is_same else by_listed

    def _settings(self, line: Line) -> dict[str, Any]:
        settings = {name: v for name, v in self.layout.values.items() if name in self.parameters}
        for name, k in self.settings.items():
            if line.cells[k]:
                is_text = isinstance(self.plan.settings[name], str)
                settings[name] = line.cells[k] if is_text else self._output(line, k)
        return settings

    def _output(self, line: Line, k: int) -> Any:
        """Return a cell as None, a bool, a file, a number or text. An ambiguous comma is text."""
        text = line.cells[k]
        if text.casefold() in NO_VALUE | _TRUTH.keys():
            return _TRUTH.get(text.casefold())
        if self.folder and OUTPUT_FILE_NAME.fullmatch(text) and (self.folder / text).is_file():
            return OutputFile(text, self.folder)
        number = parse_with_mark(text, self.decimal)
        is_in_doubt = self.decimal == "." and "," in text and parse_with_mark(text, ",") is not None
        return line.written[k].strip() if number is None or is_in_doubt else number

    def _cost(self, name: str, text: str) -> float:
        if text.casefold() in {*NO_VALUE, "failed"}:
            return math.nan
        if (cost := parse_with_mark(text, self.decimal)) is None:
            raise NashboError(
                f"the cost of {quote(name)} is {quote(text)}, not a number. "
                "Write NaN if the call failed."
            )
        return cost

    def _outcome(self, texts: list[str], line: Line) -> Outcome | None:
        """Return the line's outcome with `texts` as its costs, or None if it was left blank."""
        state, cause = self.statuses.state(line.cells)
        error = self.statuses.error(line.cells)
        named = {name: self._output(line, k) for name, k in self.outputs.items() if line.cells[k]}
        named |= {n: v for n, v in self.layout.values.items() if n in self.game.needed_outputs}
        if state is State.WORKED and not (any(texts) or error):
            return None
        if state is State.WORKED and any(texts) and "failed" not in map(str.casefold, texts):
            cells = zip(self.game.names, texts, strict=True)
            costs = np.array([self._cost(name, text) for name, text in cells])
            if np.isfinite(costs).all():
                self.statuses.require_no_doubt(line.cells)
                pairs = zip(self.game.cost_names, costs.tolist(), strict=True)
                named |= {name: cost for name, cost in pairs if name in named}
                return with_outputs(costs, {"error": error} | named if error else named, [])
        return replace(with_outputs(None, named, []), error=cause or error or "marked as failed")


def read_value(
    name: str, variable: Variable, text: str, decimal: str = ".", anywhere: bool = False
) -> Any:
    """Return a variable's value from text that a person typed. `anywhere` admits former choices."""
    written = text
    text = tidy(text)
    number = parse_with_mark(text, decimal)
    if not isinstance(variable, Choice):
        if number is None:
            raise NashboError(f"{name} is {quote(text)}, not a number. Correct it.")
        return number
    for is_same in (  # from the strictest comparison to the loosest
        lambda value: str(value) == written,
        lambda value: tidy(str(value)) == text,
        lambda value: tidy(str(value)).casefold() == text.casefold(),
        lambda value: _are_close(number, parse_number(value) if isinstance(value, str) else value),
    ):
        matches = [value for value in variable.values if is_same(value)]
        if len(matches) == 1:
            return matches[0]
    if anywhere and text:
        return number if variable.numeric and number is not None else text
    raise NashboError(f"{name} is {quote(text)}. {suggest(text, map(str, variable.values))}")


def _are_close(a: float | None, b: float | None) -> bool:
    return a is not None and b is not None and math.isclose(a, b)
