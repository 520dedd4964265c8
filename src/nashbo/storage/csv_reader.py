"""Evaluations from a CSV file, as people save it."""

import csv
import io
import math
import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, listing, quote, suggest
from nashbo.base.files import Paths, as_path, readings
from nashbo.base.number_text import parse_number
from nashbo.evaluators.outcome import Outcome, Outputs
from nashbo.problem.game import Game
from nashbo.problem.variables import Choice, Variable
from nashbo.storage.columns import column, from_text, output_name, per_player

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 50  # lines
_NO_VALUE = {"nan", "na", "n/a", "#n/a", "null", "none", "fail", "error", "-"}
_NO_VALUE |= {"#value!", "#div/0!", "#num!"}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}


@dataclass(frozen=True)
class Row:
    place: str  # the file and the line, for messages
    call: int | None
    codes: Array
    outcome: Outcome | None  # None if left blank
    fault: str | None = None  # if its point is outside the bounds, as an earlier call's may be


def _tidy(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell).replace("\u200b", "")
    return from_text(" ".join(cell.split()))


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", _tidy(name).casefold())


def _spaced(text: str, delimiter: str) -> str:
    """Where spaces separate the fields, tabs do too, and none of them starts or ends a line."""
    if delimiter != " ":
        return text
    return "\n".join(line.replace("\t", " ").strip() for line in text.split("\n"))


def read_evaluations(path: Path, game: Game) -> list[Row]:
    """In a legacy code page, the reading that holds the game's names is the right one."""
    faults = []
    for text in readings(path, limits.TABLE_BYTES):
        try:
            return _Table(path, text, game).rows()
        except NashboError as fault:
            faults.append(fault)
    raise faults[0]


def read_data(data: Paths | None, game: Game) -> list[Row]:
    paths = [] if data is None else data if isinstance(data, list) else [data]
    return [row for path in paths for row in read_evaluations(as_path(path, "data"), game)]


class _Table:
    def __init__(self, path: Path, text: str, game: Game) -> None:
        self.path, self.game = path, game
        limits.enforce(text.count("\n"), 2 * limits.CALLS, f"lines in {path}", "Import a sample.")
        self.wanted = [[name] for name in game.space.names]
        for player, cost in zip(game.players, per_player(game, "cost"), strict=True):
            others = dict.fromkeys([player.name, player.cost])
            self.wanted.append([cost, *(name for name in others if name not in game.space.names)])
        start, self.delimiter, self.header = self._find_header(text.split("\n", _HEADER_WITHIN))
        self._exact, self._loose = (
            defaultdict[str, list[int]](list),
            defaultdict[str, list[int]](list),
        )
        names_as_typed = {_tidy(name) for names in self.wanted for name in names}
        for k, cell in enumerate(self.header):
            self._exact[cell].append(k)
            self._loose[_folded(cell)] += [k] * (cell not in names_as_typed)
        self.columns = [self._column(names) for names in self.wanted]
        self._require_columns(start + 1)
        self.call, self.error = (self._column([column(game, name)]) for name in ("call", "error"))
        self.status = self._column([column(game, "status")])
        self.body = self._split(text.split("\n", start + 1)[start + 1 :], start + 1)
        self.decimal = self._decimal_mark()
        used = {
            *self.columns,
            self.call,
            self.error,
            self.status,
            self._column([column(game, "seed")]),
        }
        # A cost that is an output of its own stays one.
        named = set(game.cost_names) - set(game.names)
        used -= {k for k in used if k is not None and self.header[k] in named}
        self.extras = [k for k, name in enumerate(self.header) if name and k not in used]

    def _fault(self, line: int, message: str) -> NashboError:
        return NashboError(f"{self.path}, line {line}: {message}")

    def _find_header(self, lines: list[str]) -> tuple[int, str, list[str]]:
        """The line and the delimiter that show the most of the game's names."""
        best, found = (0, ",", list[str]()), 0
        wanted = [set(map(_folded, names)) for names in self.wanted]
        for delimiter in _DELIMITERS:
            for number, line in enumerate(lines[:_HEADER_WITHIN]):
                line = _spaced(line[:500_000].removeprefix("#"), delimiter)
                cells = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
                header = [_tidy(cell) for cell in next(cells, [])]
                folded = set(map(_folded, header))
                count = sum(bool(names & folded) for names in wanted)
                if count > found:
                    best, found = (number, delimiter, header), count
        if not found:
            expected = listing(names[0] for names in self.wanted)
            raise NashboError(
                f"{self.path} has no header. Start it with these columns: {expected}."
            )
        return best

    def _column(self, names: list[str]) -> int | None:
        for name in names:
            matches = self._exact[_tidy(name)] or self._loose[_folded(name)]
            if len(matches) > 1:
                raise NashboError(f"{self.path} has two columns named {quote(name)}. Remove one.")
            if matches:
                return matches[0]
        return None

    def _require_columns(self, line: int) -> None:
        spare = [cell for k, cell in enumerate(self.header) if cell and k not in self.columns]
        sharing = defaultdict[int | None, set[str]](set)
        for names, position in zip(self.wanted, self.columns, strict=True):
            sharing[position].add(names[-1])
        for names, position in zip(self.wanted, self.columns, strict=True):
            if position is None or len(sharing[position]) > 1:
                others = f" Its other columns are {quote(spare)}." if spare else ""
                raise self._fault(line, f"the header needs a column {quote(names[0])}.{others}")

    def _split(self, rest: list[str], offset: int) -> list[tuple[int, list[str]]]:
        source = io.StringIO(_spaced("".join(rest), self.delimiter))
        reader = csv.reader(source, delimiter=self.delimiter, skipinitialspace=True, strict=False)
        body, width, line = [], len(self.header), offset + 1
        try:
            for cells in reader:
                if any("\n" in cells[k] for k in self.columns if k is not None and k < len(cells)):
                    raise self._fault(line, "a quotation mark is not closed. Close or remove it.")
                cells = [_tidy(cell) for cell in cells]
                is_spaced = self.delimiter == " "
                remark = (
                    bool(cells) and cells[0].startswith("#") and (is_spaced or not any(cells[1:]))
                )
                if any(cells) and not remark and cells != self.header:
                    if is_spaced and len(cells) != width:
                        raise self._fault(
                            line,
                            f"{len(cells)} fields under a header of {width}, with spaces as the "
                            "separator. Fill every field, or separate them with commas.",
                        )
                    if any(cells[width:]):
                        raise self._fault(
                            line,
                            f"{len(cells)} fields under a header of {width}. If they hold decimal "
                            "commas, separate them with semicolons.",
                        )
                    body.append((line, cells + [""] * (width - len(cells))))
                line = offset + reader.line_num + 1
        except csv.Error as error:
            raise self._fault(line, f"{error}. Look for an unclosed quotation mark.") from None
        return body

    def _decimal_mark(self) -> str:
        """The mark under which every number can be read. It must not be in doubt."""
        variables = [*self.game.space.variables, *[None] * len(self.game.names)]
        numeric = [
            k
            for k, v in zip(self.columns, variables, strict=True)
            if not isinstance(v, Choice) or v.numeric
        ]
        proofs: dict[str, tuple[int, str]] = {}
        doubtful = None
        for line, cells in self.body:
            for cell in (cells[k] for k in numeric if k is not None):
                by_point, by_comma = _number(cell, "."), _number(cell, ",")
                if (by_point is None) != (by_comma is None):
                    proofs.setdefault("." if by_comma is None else ",", (line, cell))
                elif by_point != by_comma and ("," in cell or self.delimiter == ";"):
                    doubtful = doubtful or (line, cell)
        if len(proofs) > 1:
            (first, one), (line, other) = sorted(proofs.values())
            raise self._fault(
                line,
                f"{quote(other)} and {quote(one)} (line {first}) differ in their decimal mark. "
                "Use the same one throughout.",
            )
        if doubtful and not proofs:
            raise self._fault(
                doubtful[0],
                f"the mark in {quote(doubtful[1])} could part decimals or thousands. Write it with "
                "no thousands mark, or with a fourth decimal.",
            )
        return next(iter(proofs), ".")

    def rows(self) -> list[Row]:
        rows = []
        for line, cells in self.body:
            try:
                rows.append(self._row(f"{self.path}, line {line}", cells))
            except NashboError as error:
                raise self._fault(line, str(error)) from None
        return rows

    def _row(self, place: str, cells: list[str]) -> Row:
        space = self.game.space
        own = [cells[k] for k in self.columns if k is not None]
        fields = zip(space.names, space.variables, own, strict=False)
        values, fault = [read_value(*field, self.decimal) for field in fields], None
        try:
            codes = space.codes(values)
        except NashboError as error:
            codes, fault = space.codes(values, anywhere=True), f"{place}: {error}"
        call = None if self.call is None else _number(cells[self.call], self.decimal)
        number = int(call) if call and math.isfinite(call) and call % 1 == 0 else None
        return Row(place, number, codes, self._outcome(own[len(space.names) :], cells), fault)

    def _extra(self, text: str) -> float | str | None:
        """A number, unless its comma could part either decimals or thousands."""
        if text.casefold() in _NO_VALUE:
            return None
        number = _number(text, self.decimal)
        if number is None or (
            self.decimal == "." and "," in text and _number(text, ",") is not None
        ):
            return text
        return number if math.isfinite(number) else None

    def _outcome(self, texts: list[str], cells: list[str]) -> Outcome | None:
        error = "" if self.error is None else cells[self.error]
        failed = self.status is not None and cells[self.status].casefold() == "failed"
        if "failed" in map(str.casefold, texts):
            return error or "marked as failed"
        if not any(texts):
            return error or ("marked as failed" if failed else None)
        costs = []
        for name, text in zip(self.game.names, texts, strict=True):
            cost = math.nan if text.casefold() in _NO_VALUE else _number(text, self.decimal)
            if cost is None:
                raise NashboError(
                    f"the cost of {quote(name)} is {quote(text)}, not a number. "
                    "Write NaN if the call failed."
                )
            costs.append(cost)
        if failed or not np.isfinite(costs).all():
            return error or "marked as failed"
        extras = {
            output_name(self.game, self.header[k]): self._extra(cells[k])
            for k in self.extras[: limits.OUTPUTS]
            if cells[k]
        }
        return Outputs(np.array(costs), extras)


def read_value(name: str, variable: Variable, text: str, decimal: str = ".") -> Any:
    """A variable's value, as a person typed it."""
    number = _number(text, decimal)
    if not isinstance(variable, Choice):
        if number is None:
            raise NashboError(f"{name} is {quote(text)}, not a number. Correct it.")
        return number
    for same in (
        lambda value: _tidy(str(value)) == text,
        lambda value: _tidy(str(value)).casefold() == text.casefold(),
        lambda value: _are_close(number, parse_number(str(value))),
    ):
        if len(matches := list(filter(same, variable.values))) == 1:
            return matches[0]
    raise NashboError(f"{name} is {quote(text)}. {suggest(text, map(str, variable.values))}")


def _are_close(a: float | None, b: float | None) -> bool:
    return a is not None and b is not None and math.isclose(a, b)


def _number(text: str, decimal: str) -> float | None:
    if _GROUPED[decimal].fullmatch(text.replace("\u2212", "-")):
        text = re.sub(rf"[^-+\u2212\d{decimal}]", "", text)
    elif decimal == "," and "." in text:
        return None
    return parse_number(text.replace(decimal, "."))
