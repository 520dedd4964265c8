"""The header, the cells and the decimal mark of a CSV file, as people save it."""

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from nashbo.base import limits
from nashbo.base.errors import NashboError, listing, quote
from nashbo.base.files import readings
from nashbo.base.number_text import parse_with_mark
from nashbo.storage.columns import from_text

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 50  # lines
Content = TypeVar("Content")


def tidy(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell).replace("\u200b", "")
    return from_text(" ".join(cell.split()))


def folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", tidy(name).casefold())


def _spaced(text: str, delimiter: str) -> str:
    """Where spaces separate the fields, tabs do too, and none of them starts or ends a line."""
    if delimiter != " ":
        return text
    return "\n".join(line.replace("\t", " ").strip() for line in text.split("\n"))


def in_any_encoding(path: Path, read: Callable[[str], Content]) -> Content:
    """In a legacy code page, the reading that holds the game's names is the right one."""
    faults = []
    for text in readings(path, limits.TABLE_BYTES):
        try:
            return read(text)
        except NashboError as fault:
            faults.append(fault)
    raise faults[0]


class CsvTable:
    """`wanted` has the names that each required column may have, the first best.

    `columns` has their positions, and `body` each row's line and cells.
    """

    def __init__(self, path: Path, text: str, wanted: list[list[str]]) -> None:
        self.path, self.wanted = path, wanted
        limits.enforce(text.count("\n"), 2 * limits.CALLS, f"lines in {path}", "Import a sample.")
        start, self.delimiter, self.header = self._find_header(text.split("\n", _HEADER_WITHIN))
        self._exact, self._loose = (defaultdict[str, list[int]](list) for _ in range(2))
        names_as_typed = {tidy(name) for names in self.wanted for name in names}
        for k, cell in enumerate(self.header):
            self._exact[cell].append(k)
            self._loose[folded(cell)] += [k] * (cell not in names_as_typed)
        self.columns = self._required_columns(start + 1)
        self.body = self._split(text.split("\n", start + 1)[start + 1 :], start + 1)

    def fault(self, line: int, message: str) -> NashboError:
        return NashboError(f"{self.path}, line {line}: {message}")

    def _find_header(self, lines: list[str]) -> tuple[int, str, list[str]]:
        """The line and the delimiter that show the most of the game's names."""
        best, found = (0, ",", list[str]()), 0
        wanted = [set(map(folded, names)) for names in self.wanted]
        for delimiter in _DELIMITERS:
            for number, line in enumerate(lines[:_HEADER_WITHIN]):
                line = _spaced(line[:500_000].removeprefix("#"), delimiter)
                cells = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
                header = [tidy(cell) for cell in next(cells, [])]
                present = set(map(folded, header))
                count = sum(bool(names & present) for names in wanted)
                if count > found:
                    best, found = (number, delimiter, header), count
        if not found:
            expected = listing(names[0] for names in self.wanted)
            raise NashboError(
                f"{self.path} has no header. Start it with these columns: {expected}."
            )
        return best

    def column(self, names: list[str]) -> int | None:
        for name in names:
            matches = self._exact[tidy(name)] or self._loose[folded(name)]
            if len(matches) > 1:
                raise NashboError(f"{self.path} has two columns named {quote(name)}. Remove one.")
            if matches:
                return matches[0]
        return None

    def _required_columns(self, line: int) -> list[int]:
        positions = [self.column(names) for names in self.wanted]
        spare = [cell for k, cell in enumerate(self.header) if cell and k not in positions]
        sharing = defaultdict[int | None, set[str]](set)
        for names, position in zip(self.wanted, positions, strict=True):
            sharing[position].add(names[-1])
        for names, position in zip(self.wanted, positions, strict=True):
            if position is None or len(sharing[position]) > 1:
                others = f" Its other columns are {quote(spare)}." if spare else ""
                raise self.fault(line, f"the header needs a column {quote(names[0])}.{others}")
        return [position for position in positions if position is not None]

    def _is_well_quoted(self, lines: list[str]) -> bool:
        """If not, a cell of several lines has swallowed the rows after it."""
        try:
            list(csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            return False
        return True

    def _split(self, rest: list[str], offset: int) -> list[tuple[int, list[str]]]:
        lines = io.StringIO(_spaced("".join(rest), self.delimiter)).readlines()
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=False)
        body, width, line = [], len(self.header), offset + 1
        try:
            for cells in reader:
                broken = [k for k, cell in enumerate(cells) if "\n" in cell]
                if broken and (
                    set(broken) & set(self.columns)
                    or not self._is_well_quoted(lines[line - offset - 1 : reader.line_num])
                ):
                    raise self.fault(line, "a quotation mark is not closed. Close or remove it.")
                cells = [tidy(cell) for cell in cells]
                is_spaced = self.delimiter == " "
                remark = (
                    bool(cells) and cells[0].startswith("#") and (is_spaced or not any(cells[1:]))
                )
                if any(cells) and not remark and cells != self.header:
                    if is_spaced and len(cells) != width:
                        raise self.fault(
                            line,
                            f"{len(cells)} fields under a header of {width}, with spaces as the "
                            "separator. Fill every field, or separate them with commas.",
                        )
                    if any(cells[width:]):
                        raise self.fault(
                            line,
                            f"{len(cells)} fields under a header of {width}. If they hold decimal "
                            "commas, separate them with semicolons.",
                        )
                    body.append((line, cells + [""] * (width - len(cells))))
                line = offset + reader.line_num + 1
        except csv.Error as error:
            raise self.fault(line, f"{error}. Look for an unclosed quotation mark.") from None
        return body

    def decimal_mark(self, numeric: list[int]) -> str:
        """The mark under which all these columns can be read. It must not be in doubt."""
        proofs: dict[str, tuple[int, str]] = {}
        doubtful = None
        for line, cells in self.body:
            for cell in (cells[k] for k in numeric):
                by_point, by_comma = parse_with_mark(cell, "."), parse_with_mark(cell, ",")
                if (by_point is None) != (by_comma is None):
                    proofs.setdefault("." if by_comma is None else ",", (line, cell))
                elif by_point != by_comma and ("," in cell or self.delimiter == ";"):
                    doubtful = doubtful or (line, cell)
        if len(proofs) > 1:
            (first, one), (line, other) = sorted(proofs.values())
            raise self.fault(
                line,
                f"{quote(other)} and {quote(one)} (line {first}) differ in their decimal mark. "
                "Use the same one throughout.",
            )
        if doubtful and not proofs:
            raise self.fault(
                doubtful[0],
                f"the mark in {quote(doubtful[1])} could part decimals or thousands. Write it with "
                "no thousands mark, or with a fourth decimal.",
            )
        return next(iter(proofs), ".")
