"""A result, read back from its folder without the simulator or the study."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from nashbo.base.errors import NashboError
from nashbo.base.files import as_path
from nashbo.game.calls import OUTPUT_FILE_NAME
from nashbo.game.space import Space
from nashbo.game.variables import Real
from nashbo.run.facts import Facts
from nashbo.run.migrations.results import result_as_today
from nashbo.run.result import TABLES, Result
from nashbo.run.storage.columns import column, output_column
from nashbo.run.storage.csv_table import CsvTable, in_any_encoding
from nashbo.run.storage.journal_file import FORMAT, NAME, RESULT
from nashbo.simulator.outputs import OutputFile

# The column by which each table's header is recognised.
_KNOWN_COLUMN = {
    "evaluations": "call",
    "trace": "evaluations",
    "sweep": "branch",
    "reactions": "varied",
}


@dataclass
class _StoredNames:
    names: list[str]
    space: Space


def _value(cell: str, is_text: bool, decimal: str) -> Any:
    """Return a CSV cell as None, a truth value, a number or text. `decimal` is the decimal mark."""
    if not cell or is_text:
        return cell or None
    if cell in ("True", "False", "TRUE", "FALSE"):  # a spreadsheet's are capitals
        return cell.lower() == "true"
    for kind in (int, float):
        with suppress(ValueError):
            return kind(cell.replace(decimal, "."))
    return cell


def _table(path: Path, text: str, facts: Facts, names: _StoredNames) -> pd.DataFrame:
    """Return a stored table. Errors, and variables and outputs that are text in result.json, stay
    text even where they look like numbers."""
    error = column(names, "error")
    outputs = {output_column(names, k): value for k, value in facts.get("outputs", {}).items()}
    estimate = outputs | facts["x"]
    texts = {error, *(name for name, value in estimate.items() if isinstance(value, str))}
    stored = CsvTable(path, text, [[column(names, _KNOWN_COLUMN[path.stem])]])
    header = stored.written_header
    numeric = [k for k, name in enumerate(header) if name not in texts]
    decimal = "." if stored.delimiter == "," else stored.decimal_mark(numeric)
    cells = {name: [line.written[k] for line in stored.body] for k, name in enumerate(header)}
    table = pd.DataFrame(
        {name: [_value(cell, name in texts, decimal) for cell in cells[name]] for name in cells}
    )
    for name in table.columns[table.isna().all()]:
        table[name] = math.nan
    if error in table:
        table[error] = cells[error]
    if path.stem == "sweep":
        kinds = {column(names, "branch"): "Int64", column(names, "stable"): "boolean"}
        for name, kind in kinds.items():
            table[name] = table[name].astype(kind)
    return table


def _files_named_in(evaluations: pd.DataFrame, folder: Path) -> list[OutputFile]:
    """Return the output files that a cell of the table names and that exist in `folder`."""
    texts = evaluations.select_dtypes(exclude=["number", "bool"]).to_numpy().flat
    names = {cell for cell in texts if isinstance(cell, str) and OUTPUT_FILE_NAME.fullmatch(cell)}
    return [OutputFile(name, folder) for name in sorted(names) if (folder / name).exists()]


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    """Turn any error in reading a damaged `file` into a message with a remedy."""
    try:
        yield
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).strip(" .\n")
        raise NashboError(
            f"{file} cannot be read: {cause}. Run the same solve again, which writes it anew from "
            "the journal and makes no new call."
        ) from None


def load(folder: str | Path) -> Result:
    """Return the result that a run, or `Result.save`, left in this folder.

    The result has all the numbers and tables, but no model, so it cannot be drawn.
    """
    path = as_path(folder, "folder")
    path = path.parent if path.name == RESULT else path
    file = path / RESULT
    if not file.is_file():
        remedy = "Give the folder that was a run's `out`."
        if (path / NAME).exists():
            remedy = "Its run has not ended. Run the same solve again, or ask its session for one."
        raise NashboError(f"{path} holds no result.json. {remedy}")
    with _reading(file):
        facts = json.loads(file.read_text("utf-8-sig"))
        version = facts["format"]
    if version not in range(1, FORMAT + 1):
        raise NashboError(f"{file} is not of format 1 to {FORMAT}. Upgrade nashbo to read it.")
    with _reading(file):
        names = _StoredNames([*facts["costs"]], Space(dict.fromkeys(facts["x"], Real(0, 1))))
    tables: dict[str, Any] = {}
    for name in TABLES:
        table = path / f"{name}.csv"
        if table.exists() or name in ("evaluations", "trace"):
            with _reading(table):
                read = partial(_table, table, facts=facts, names=names)
                tables[name] = in_any_encoding(table, read, table.stat().st_size)
    with _reading(file):
        files = _files_named_in(tables["evaluations"], path.absolute())
        return Result._of(result_as_today(facts), names, _files=files, **tables)
