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
_TELLING = _STATES.keys() - {"true", "false", "yes", "no"}
_COUNT = r"(?!0(\.0)?$)[\d.]+"  # any but 0, since such a column may count things
# The ends of names that may be of a status or of an output, and the cells that are good news.
_DOUBTFUL = {
    "status|termination(_condition)?": rf"(.*\.)?({_WORKED})|0(\.0)?",
    "exit_?(code|flag)|return_?code": r"0(\.0)?",
    "success(ful)?|succeeded|converged|valid|ok|completed?|finished": rf"{_WORKED}|[ty]|{_COUNT}",
    "failed|failure|crashed|diverged|timed_out": r"false|no|[fn]|(?!1(\.0)?$)[\d.]+",
}
# Such a column is doubtful only if some cell has a word for a status.
_VAGUE = "((solver|sim|simulation)_)?(state|result|outcome)"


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
        in_words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", self.table.header[column])
        name, cells = folded(in_words), self.table.cells(column)
        has_status_words = not _STATES.keys().isdisjoint(map(folded, cells))
        if re.fullmatch(_STATUS, name) and (has_status_words or name != "state"):
            self._statuses.append(column)
        elif re.fullmatch(_ERROR, name) and not _holds_numbers(cells):
            self._errors.append(column)
        else:
            if any(folded(cell).rpartition(".")[2] in _TELLING for cell in cells):
                name = "status" if re.fullmatch(_VAGUE, name) else name
            for ending, good_news in _DOUBTFUL.items():
                if re.fullmatch(rf"(.*_)?({ending})", name):
                    self._doubtful.append((column, good_news))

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
        for k, good_news in self._doubtful:
            if cells[k] and not re.fullmatch(good_news, folded(cells[k])):
                raise NashboError(
                    f"the column {quote(self.table.header[k])} holds {quote(cells[k])}. If that "
                    "marks a call that failed, delete the row or write failed under `status`. If "
                    "it is an output, rename the column, or list it under `columns`."
                )
