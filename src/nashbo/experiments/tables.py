"""One table, written as CSV, Markdown and LaTeX."""

import csv
import re
from pathlib import Path
from typing import Any

import pandas as pd

from nashbo.run.storage.columns import csv_text, from_text

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "–": "--",
}


def markdown(rows: list[list[str]]) -> str:
    cells = [[re.sub(r"([\\`*|<>\[\]$&])", r"\\\1", cell) for cell in row] for row in rows]
    cells.insert(1, ["---"] * len(rows[0]))
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def latex(rows: list[list[str]]) -> str:
    header, *body = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\" for row in rows
    )
    start = rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}"
    return "\n".join([start, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def write_table(records: list[dict[str, Any]], output: Any) -> None:
    table = pd.DataFrame(records, dtype=object).fillna("").astype(str)
    rows = [list(table.columns), *table.to_numpy().tolist()]
    Path(output.csv).write_text(csv_text(table), encoding="utf-8")
    Path(output.md).write_text(markdown(rows), encoding="utf-8")
    Path(output.tex).write_text(latex(rows), encoding="utf-8")


def read_rows(path: str | Path) -> list[list[str]]:
    """Return a CSV table's cells, without the marks that keep cells as text in a spreadsheet."""
    with Path(path).open(encoding="utf-8", newline="") as file:
        return [[from_text(cell) for cell in row] for row in csv.reader(file)]
