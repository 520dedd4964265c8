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
    """Return the heading of one of nashbo's columns, with `_` added while a variable has it."""
    while name.casefold() in game.space.folded_names:
        name += "_"
    return name


def per_player(game: Names, prefix: str) -> list[str]:
    return [column(game, f"{prefix}_{name}") for name in game.names]


def output_column(game: Names, name: str) -> str:
    """Return an output's heading: one line, with a `_` added if another column has the name."""
    name = re.sub(r"[\x00-\x1f]", " ", name)
    taken = ["call", "status", "error", "seed", *game.space.names, *per_player(game, "cost")]
    is_taken = name.rstrip("_").casefold() in {other.rstrip("_").casefold() for other in taken}
    return f"{name}_" if is_taken else name


def output_name(game: Names, heading: str) -> str:
    """Return the name of the output under a heading, undoing the `_` of `output_column`."""
    return heading[:-1] if output_column(game, heading[:-1]) == heading else heading


def as_text(cell: Any) -> Any:
    """Return the cell, with a ' before text that starts a formula or would lose a ' when read."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\0", "\ufffd")  # which would make the file no text
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """Return the cell without the ' that `as_text` added."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_text(table: pd.DataFrame) -> str:
    safe = table.rename(columns=as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].astype(object).map(as_text)
    # A cell is quoted for a carriage return only if lines end in one, so they do at first.
    text = safe.to_csv(index=False, lineterminator="\r\n")
    return re.sub(r'("[^"]*")|\r(?=\n)', r"\1", text)
