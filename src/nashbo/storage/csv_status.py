"""The columns of a table that say whether each call worked, failed or has yet to end."""

import re
from collections.abc import Iterable
from enum import Enum, auto

from nashbo.base.errors import NashboError, quote
from nashbo.base.number_text import NO_VALUE, possible_numbers
from nashbo.storage.csv_table import CsvTable, folded


class State(Enum):
    WORKED = auto()
    FAILED = auto()
    UNFINISHED = auto()


_WORDS = {
    State.WORKED: "ok okay complete completed success successful succeeded done finished converged"
    " solved optimal valid good pass passed normal true yes",
    State.FAILED: "failed fail failure error errored crash crashed timeout timed_out time_out"
    " diverged not_converged unconverged aborted killed cancelled canceled abandoned pruned invalid"
    " early_stopped out_of_memory node_fail bad false no",
    State.UNFINISHED: "running waiting pending queued submitted started in_progress candidate"
    " staged",
}
_STATES = {word: state for state, words in _WORDS.items() for word in words.split()}
_NO_ERROR = {"", "ok", "no", "false", *map(folded, NO_VALUE)} - {"fail", "error"}
_STATUS = r"((trial|run|job)_)?(status|state)"
_NOT_WORKED = "|".join(word for word, state in _STATES.items() if state is not State.WORKED)
# The ends of names that may be of a status or of an output, and the cells that would be bad news.
_DOUBTFUL = {
    "status|state": _NOT_WORKED,
    "status|exit_?(code|flag)|return_?code": r"_?[1-9]\d*",
    "success|successful|succeeded|converged|valid|ok|completed?|finished": r"false|no|0(\.0)?",
    "failed|failure|crashed|diverged|timed_out": r"true|yes|1(\.0)?",
}


def _holds_numbers(cells: list[str]) -> bool:
    said = [cell for cell in cells if folded(cell) not in _NO_ERROR]
    return bool(said) and all(map(possible_numbers, said))


class Statuses:
    """`columns` are those of the table that are statuses and errors.

    A run's own table has one of each. In any other, they are sought among the `spare` columns, and
    one that may be either a status or an output is refused where it would matter.
    """

    def __init__(
        self, table: CsvTable, status: int | None, error: int | None, spare: Iterable[int]
    ) -> None:
        self.table = table
        self._statuses = [] if status is None else [status]
        self._errors = [] if error is None else [error]
        self._doubtful: list[tuple[int, str]] = []
        for k in spare:
            self._classify(k)
        self.columns = {*self._statuses, *self._errors}

    def _classify(self, column: int) -> None:
        name, cells = folded(self.table.header[column]), self.table.cells(column)
        has_status_words = not _STATES.keys().isdisjoint(map(folded, cells))
        if re.fullmatch(_STATUS, name) and (has_status_words or name != "state"):
            self._statuses.append(column)
        elif re.fullmatch(r"(.*_)?error", name) and not _holds_numbers(cells):
            self._errors.append(column)
        else:
            for ending, bad_news in _DOUBTFUL.items():
                if re.fullmatch(rf"(.*_)?({ending})", name):
                    self._doubtful.append((column, bad_news))

    def error(self, cells: list[str]) -> str:
        """What the row's columns of errors say, if anything."""
        for k in self._errors:
            if folded(cells[k]) in ("true", "yes"):
                return f"{self.table.header[k]} is {cells[k]}"
            if folded(cells[k]) not in _NO_ERROR:
                return cells[k]
        return ""

    def state(self, cells: list[str]) -> tuple[State, str]:
        """A row's state and the words for it: by its statuses or, with none, by its errors."""
        words = [cells[k] for k in self._statuses if cells[k]]
        for word in words:
            if folded(word) not in _STATES:
                raise NashboError(
                    f"the status {quote(word)} is not known. Write ok or failed, or rename the "
                    "column if it is an output."
                )
            if (state := _STATES[folded(word)]) is not State.WORKED:
                return state, self.error(cells) or f"marked as {word}"
        if not words and self.error(cells):
            return State.FAILED, self.error(cells)
        return State.WORKED, ""

    def require_no_doubt(self, cells: list[str]) -> None:
        """Of a row whose costs are about to be used."""
        for k, bad_news in self._doubtful:
            if re.fullmatch(bad_news, folded(cells[k])):
                raise NashboError(
                    f"the column {quote(self.table.header[k])} holds {quote(cells[k])}. If that "
                    "marks a call that failed, delete the row or write failed under `status`. If "
                    "it is an output, rename the column, or list it under `columns`."
                )
