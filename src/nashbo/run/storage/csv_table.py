"""The one reader of CSV files: their header, cells and decimal mark, as people save them."""

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from nashbo.base import limits
from nashbo.base.errors import NashboError, listing, quote
from nashbo.base.files import readings
from nashbo.base.number_text import parse_with_mark
from nashbo.run.storage.columns import from_text

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 50  # lines
_LONGEST_HEADER = 500_000  # characters
Content = TypeVar("Content")


def tidy(cell: str) -> str:
    """Return the text as it looks: with single spaces, composed letters and no zero-width space."""
    return " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split())


def folded(name: str) -> str:
    """Return a name in lower case, with one `_` for each run of spaces, hyphens and `_`."""
    return re.sub(r"[\s_-]+", "_", tidy(name).casefold())


def in_any_encoding(
    path: Path, read: Callable[[str], Content], most_bytes: int = limits.TABLE_BYTES
) -> Content:
    """Return `read(text)` for the first decoding that `read` accepts, or raise its first error."""
    faults = []
    for text in readings(path, most_bytes):
        try:
            return read(text)
        except NashboError as fault:
            faults.append(fault)
    raise faults[0]


class MissingColumn(NashboError):
    """The table lacks a column that is wanted."""


class Line(NamedTuple):
    """A row of the table, with its cells both tidied and as they were written."""

    number: int
    cells: list[str]
    written: list[str]


class CsvTable:
    """A CSV text as a `header` and a `body`, with the positions of the required `columns`.

    `wanted` has the names that each required column may have, the best first. `headings` maps a
    name to the heading that its column has instead, and `source` names the table in messages.
    """

    def __init__(
        self,
        source: object,
        text: str,
        wanted: list[list[str]],
        headings: Mapping[str, str] | None = None,
    ) -> None:
        self.source = source
        self.wanted = wanted
        self.headings = headings or {}
        lines = io.StringIO(text.replace("\r\r\n", "\r\n"), newline="").readlines()
        limits.enforce(len(lines), 2 * limits.CALLS, f"lines in {source}", "Import a sample.")
        # Spaces are skipped only where they would hide a quotation mark, or part the fields.
        self._skips_spaces = bool(re.search(r'[,;\t|] +"', text))
        start, self.delimiter, self.written_header = self._find_header(lines[:_HEADER_WITHIN])
        self._header_line = start + 1
        self._index([tidy(cell) for cell in self.written_header])
        self._rename()
        self.columns = self._required_columns()
        self.body = list(self._rows(lines[start + 1 :]))

    def fault(self, line: int, message: str) -> NashboError:
        return NashboError(f"{self.source}, line {line}: {message}")

    def _reader(self, lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
        if delimiter == " ":  # then tabs part the fields too, and none starts or ends a line
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        skips = self._skips_spaces or delimiter == " "
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=skips, strict=strict)

    def _find_header(self, lines: list[str]) -> tuple[int, str, list[str]]:
        """Return the position, delimiter and cells of the line with the most wanted names."""
        best = None
        best_count = 0
        wanted = [{folded(self.headings.get(n, n)) for n in names} for names in self.wanted]
        for delimiter in _DELIMITERS:
            for number, line in enumerate(lines):
                line = line[:_LONGEST_HEADER].rstrip("\r\n")
                if not line.startswith(tuple(name for names in self.wanted for name in names)):
                    line = line.removeprefix("#")
                try:
                    header = [from_text(cell) for cell in next(self._reader([line], delimiter), [])]
                except csv.Error:
                    continue
                present = set(map(folded, header))
                count = sum(bool(names & present) for names in wanted)
                if count > best_count:
                    best = number, delimiter, header
                    best_count = count
        if best is None:
            first = next((line.strip() for line in lines if line.strip()), "")
            raise MissingColumn(
                f"{self.source} has no header with the columns "
                f"{listing(names[0] for names in self.wanted)}. It starts {first[:300]!r}. "
                "Add a header, or rename the columns."
            )
        return best

    def _index(self, header: list[str]) -> None:
        """Set the header, and index its positions by exact heading and by folded heading."""
        self.header = header
        self._exact, self._loose = (defaultdict[str, list[int]](list) for _ in range(2))
        names_as_typed = {tidy(name) for names in self.wanted for name in names}
        for k, cell in enumerate(header):
            self._exact[cell].append(k)
            if cell not in names_as_typed:
                self._loose[folded(cell)].append(k)

    def _rename(self) -> None:
        """Apply `headings`. A column that already has one of the new names gets a `_` added."""
        names: dict[int, str] = {}
        for name, heading in self.headings.items():
            k = self.column([heading])
            if k is None or k in names:
                cause = "is in no column" if k is None else "is given for two names"
                message = f"{quote(heading)} {cause}. The header has {listing(self.header, 40)}."
                raise self.fault(self._header_line, f"columns: {message}")
            names[k] = tidy(name)
        others = [f"{cell}_" if cell in names.values() else cell for cell in self.header]
        self._index([names.get(k, cell) for k, cell in enumerate(others)])

    def column(self, names: list[str]) -> int | None:
        """Return the position of the first name that the header has, in any case and spacing."""
        for name in names:
            matches = self._exact[tidy(name)] or self._loose[folded(name)]
            if len(matches) > 1:
                raise NashboError(f"{self.source} has two columns named {quote(name)}. Remove one.")
            if matches:
                return matches[0]
        return None

    def cells(self, column: int) -> list[str]:
        return [line.cells[column] for line in self.body]

    def _required_columns(self) -> list[int]:
        """Return each wanted column's position. Raise if a column is missing or wanted twice."""
        positions = [self.column(names) for names in self.wanted]
        spare = [cell for k, cell in enumerate(self.header) if cell and k not in positions]
        sharing = defaultdict[int | None, set[str]](set)
        for names, position in zip(self.wanted, positions, strict=True):
            sharing[position].add(names[-1])
        for names, position in zip(self.wanted, positions, strict=True):
            if position is None or len(sharing[position]) > 1:
                others = f" Its other columns are {listing(map(quote, spare))}." if spare else ""
                message = f"the header needs a column {quote(names[0])}.{others}"
                raise MissingColumn(self.fault(self._header_line, message))
        return [position for position in positions if position is not None]

    def _is_well_quoted(self, lines: list[str]) -> bool:
        """Return whether the lines parse strictly. If not, an open quote has swallowed rows."""
        try:
            list(self._reader(lines, self.delimiter, strict=True))
        except csv.Error:
            return False
        return True

    def _rows(self, lines: list[str]) -> Iterator[Line]:
        """Yield the rows at the header's width, without blank rows, remarks or repeated headers."""
        reader = self._reader(lines, self.delimiter)
        first = 0  # the position in `lines` at which the next row starts
        header = [tidy(cell) for cell in self.written_header]
        try:
            for written in reader:
                number = self._header_line + first + 1
                spans_lines = any("\n" in cell or "\r" in cell for cell in written)
                if spans_lines and not self._is_well_quoted(lines[first : reader.line_num]):
                    raise self.fault(number, "a quotation mark is not closed. Close or remove it.")
                first = reader.line_num
                cells = [tidy(from_text(cell.strip())) for cell in written]
                if any(cells) and not self._is_remark(cells) and cells != header:
                    self._check_width(number, cells)
                    blanks = [""] * (len(header) - len(cells))
                    yield Line(number, cells + blanks, [from_text(c) for c in written] + blanks)
        except csv.Error as error:
            message = f"{error}. Look for an unclosed quotation mark."
            raise self.fault(self._header_line + first + 1, message) from None

    def _is_remark(self, cells: list[str]) -> bool:
        return cells[0].startswith("#") and (self.delimiter == " " or not any(cells[1:]))

    def _check_width(self, line: int, cells: list[str]) -> None:
        width = len(self.header)
        cause = f"{len(cells)} fields under a header of {width}"
        if self.delimiter == " " and len(cells) != width:
            remedy = "Fill every field, or separate them with commas."
            raise self.fault(line, f"{cause}, with spaces as the separator. {remedy}")
        if any(cells[width:]):
            remedy = "If they hold decimal commas, separate them with semicolons."
            raise self.fault(line, f"{cause}. {remedy}")

    def decimal_mark(self, numeric: list[int]) -> str:
        """Return the decimal mark of the `numeric` columns. Raise if it is mixed or ambiguous."""
        proofs: dict[str, tuple[int, str]] = {}  # the first line and cell that only this mark reads
        doubtful = None
        for line, cells, _ in self.body:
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
