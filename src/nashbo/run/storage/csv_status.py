"""The columns of a table that say whether each call worked, failed or has yet to end."""

import re
from collections.abc import Iterable
from enum import Enum, auto

from nashbo.base.errors import NashboError, quote
from nashbo.base.number_text import NO_VALUE, possible_numbers
from nashbo.run.storage.csv_table import CsvTable, folded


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
_ERROR = r"(.*_)?(error|exception|traceback)(_message|_msg)?"
_WORKED = "|".join(word for word, state in _STATES.items() if state is State.WORKED)
_ONLY_STATUSES = _STATES.keys() - {"true", "false", "yes", "no"}
_COUNT = r"(?!0(\.0)?$)[\d.]+"  # any but 0, since such a column may count things
# The endings of headings that may name a status or an output, and the cells that mean success.
_DOUBTFUL = {
    "status|termination(_condition)?": rf"(.*\.)?({_WORKED})|0(\.0)?",
    "exit_?(code|flag)|return_?code": r"0(\.0)?",
    "success(ful)?|succeeded|converged|valid|ok|completed?|finished": rf"{_WORKED}|[ty]|{_COUNT}",
    "failed|failure|crashed|diverged|timed_out": r"false|no|[fn]|(?!1(\.0)?$)[\d.]+",
}
# Such a column is doubtful only if some cell has a word for a status.
_VAGUE = "((solver|sim|simulation)_)?(state|result|outcome)"


def _holds_numbers(cells: list[str]) -> bool:
    """Return whether some cells seem to report an error, and all of those cells are numbers."""
    filled = [cell for cell in cells if folded(cell) not in _NO_ERROR]
    return bool(filled) and all(map(possible_numbers, filled))


class Statuses:
    """The `columns` of a table that hold statuses and errors.

    A run's evaluations.csv has one of each. In any other table they are sought among the `spare`
    columns, and a column that may be a status or an output is refused where that would matter.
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
        """Note a column as a status, an error or doubtful, if its heading and cells suggest so."""
        in_words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", self.table.header[column])
        name = folded(in_words)
        cells = self.table.cells(column)
        has_status_words = not _STATES.keys().isdisjoint(map(folded, cells))
        if re.fullmatch(_STATUS, name) and (has_status_words or name != "state"):
            self._statuses.append(column)
        elif re.fullmatch(_ERROR, name) and not _holds_numbers(cells):
            self._errors.append(column)
        else:
            if any(folded(cell).rpartition(".")[2] in _ONLY_STATUSES for cell in cells):
                name = "status" if re.fullmatch(_VAGUE, name) else name
            for ending, success in _DOUBTFUL.items():
                if re.fullmatch(rf"(.*_)?({ending})", name):
                    self._doubtful.append((column, success))

    def error(self, cells: list[str]) -> str:
        """Return the first error that a row's cells report, or "" if there is none."""
        for k in self._errors:
            if folded(cells[k]) in ("true", "yes"):
                return f"{self.table.header[k]} is {cells[k]}"
            if folded(cells[k]) not in _NO_ERROR:
                return cells[k]
        return ""

    def state(self, cells: list[str]) -> tuple[State, str]:
        """Return a row's state and any cause, by its statuses or, with none, by its errors."""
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
        """Raise if a row has a cell that may be an output, or may mark the call as failed."""
        for k, success in self._doubtful:
            if cells[k] and not re.fullmatch(success, folded(cells[k])):
                raise NashboError(
                    f"the column {quote(self.table.header[k])} holds {quote(cells[k])}. If that "
                    "marks a call that failed, delete the row or write failed under `status`. If "
                    "it is an output, rename the column, or list it under `columns`."
                )
