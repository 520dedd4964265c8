"""A result, read back from its folder without the simulator or the study."""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from nashbo.base.errors import NashboError
from nashbo.base.files import as_path
from nashbo.problem.space import Space
from nashbo.problem.variables import Real
from nashbo.running.facts import Facts
from nashbo.running.result import FORMAT, TABLES, Result
from nashbo.storage.columns import column, from_text, output_column
from nashbo.storage.journal_file import NAME


@dataclass
class _StoredNames:
    names: list[str]
    space: Space


def _value(cell: str, is_text: bool) -> Any:
    if not cell:
        return None
    if cell in ("True", "False", "TRUE", "FALSE") and not is_text:  # a spreadsheet's are capitals
        return cell.lower() == "true"
    for kind in () if is_text else (int, float):
        with suppress(ValueError):
            return kind(cell)
    return from_text(cell)


def _table(path: Path, facts: Facts, names: _StoredNames) -> pd.DataFrame:
    """Text stays text, even where it looks like a number."""
    error, outputs = column(names, "error"), facts.get("outputs", {}).items()
    named = {output_column(names, name): value for name, value in outputs} | facts["x"]
    texts = {error, *(name for name, value in named.items() if isinstance(value, str))}
    cells = pd.read_csv(path, dtype=str, na_filter=False).rename(columns=from_text)
    if cells.shape[1] == 1:
        raise ValueError("its first line has no column names with commas between them")
    table = pd.DataFrame({k: [_value(cell, k in texts) for cell in cells[k]] for k in cells})
    for name in table.columns[table.isna().all()]:
        table[name] = math.nan
    if error in table:
        table[error] = cells[error].map(from_text)
    if path.stem == "sweep":
        for name, kind in (
            (column(names, "branch"), "Int64"),
            (column(names, "stable"), "boolean"),
        ):
            table[name] = table[name].astype(kind)
    return table


def load(folder: str | Path) -> Result:
    """The result that a run, or `Result.save`, left in this folder.

    It has all the numbers and tables, but no model, so it cannot be drawn.
    """
    path = as_path(folder, "folder")
    path = path.parent if path.name == "result.json" else path
    if not (file := path / "result.json").is_file():
        remedy = "Give the folder that was a run's `out`."
        if (path / NAME).exists():
            remedy = "Its run has not ended. Run the same solve again, which resumes it."
        raise NashboError(f"{path} holds no result.json. {remedy}")
    try:
        facts = json.loads(file.read_text("utf-8-sig"))
        if facts["format"] not in range(1, FORMAT + 1):
            raise NashboError(f"{file} is not of format 1 to {FORMAT}. Upgrade nashbo to read it.")
        names = _StoredNames([*facts["costs"]], Space(dict.fromkeys(facts["x"], Real(0, 1))))
        tables: dict[str, Any] = {
            name: _table(file, facts, names)
            for name in TABLES
            if (file := path / f"{name}.csv").exists() or name in ("evaluations", "trace")
        }
        file = path / "result.json"
        return Result._of(facts, names, **tables)
    except NashboError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).strip()
        raise NashboError(
            f"{file} cannot be read: {cause}. Run the same solve again, which writes it anew from "
            "the journal and makes no new call."
        ) from None
