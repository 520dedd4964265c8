"""The names of the columns in a run's tables, and text that a spreadsheet will not execute."""

import re
from typing import Any, Protocol

import pandas as pd

from nashbo.game.space import Space

_FORMULA = re.compile(r"'*\s*[-+=@]")


class Names(Protocol):
    """The players' and the variables' names, which a game has and a stored result too."""

    names: list[str]
    space: Space


def column(game: Names, name: str) -> str:
    """A column of nashbo's own. It gives way to a variable of the same name."""
    while name.casefold() in game.space.folded_names:
        name += "_"
    return name


def per_player(game: Names, prefix: str) -> list[str]:
    return [column(game, f"{prefix}_{name}") for name in game.names]


def output_column(game: Names, name: str) -> str:
    """An output's heading is one line, and gives way to the table's other columns."""
    name = re.sub(r"[\x00-\x1f]", " ", name)
    taken = ["call", "status", "error", "seed", *game.space.names, *per_player(game, "cost")]
    is_taken = name.rstrip("_").casefold() in {other.rstrip("_").casefold() for other in taken}
    return name + "_" * is_taken


def output_name(game: Names, heading: str) -> str:
    return heading[:-1] if output_column(game, heading[:-1]) == heading else heading


def as_text(cell: Any) -> Any:
    """With a ' before text that starts a formula, or that would lose a ' when it is read back."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\0", "\ufffd")  # which would make the file no text
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_text(table: pd.DataFrame) -> str:
    safe = table.rename(columns=as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].astype(object).map(as_text)
    # A cell is quoted for a carriage return only if lines end in one, so they do at first.
    text = safe.to_csv(index=False, lineterminator="\r\n")
    return re.sub(r'("[^"]*")|\r(?=\n)', r"\1", text)
