"""The earlier evaluations that `data` names: files and data frames, each perhaps with a layout."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from nashbo.base.errors import NashboError, faults_in, quote, suggest
from nashbo.base.files import as_path
from nashbo.base.values import flattened, plain, table_columns
from nashbo.game.plan import Plan
from nashbo.run.storage.columns import csv_text
from nashbo.run.storage.csv_reader import Layout, Row, read_evaluations, read_rows
from nashbo.run.storage.csv_table import MissingColumn
from nashbo.simulator.outcome import failure

_KEYS = ("file", "columns", "values")
_MAPPING_HINT = (
    "To say which column has a name, or what value all the rows had, give `data` as "
    "{file: PATH, columns: {NAME: HEADING}, values: {NAME: VALUE}}."
)


def _values(given: Mapping[str, Any], plan: Plan) -> dict[str, Any]:
    """Return a layout's `values` by name, with a value for each member of a sized variable."""
    space = plan.game.space
    values: dict[str, Any] = {}
    known = [*space.names, *space.groups, *plan.settings, *plan.game.needed_outputs]
    for name, value in plain(given).items():
        if name not in known:
            raise NashboError(f"{quote(name)} is no variable or parameter. {suggest(name, known)}")
        members = space.groups.get(name, [name])
        items = flattened(value)
        if len(items) not in (1, len(members)):
            raise NashboError(f"{name} needs {len(members)}, not {quote(value)}.")
        values |= zip(members, items * len(members), strict=False)
    return values


def _layout(source: Mapping[str, Any], plan: Plan) -> Layout:
    for key in source.keys() - set(_KEYS):
        raise NashboError(f"{quote(key)} is no key. {suggest(key, _KEYS)}")
    if "file" not in source:
        raise NashboError("give the table as `file`.")
    columns, values = source.get("columns") or {}, source.get("values") or {}
    if not isinstance(columns, Mapping) or not isinstance(values, Mapping):
        raise NashboError("columns and values must be mappings, such as {'qa': 'params_qa'}.")
    with faults_in("values"):
        return Layout({str(k): str(v) for k, v in columns.items()}, _values(values, plan))


def _frame_rows(columns: dict[str, list[Any]], plan: Plan, layout: Layout) -> list[Row]:
    """Return a data frame's rows. Its only blank is NaN, so a row without costs is a failure."""
    text = csv_text(pd.DataFrame(columns, dtype=object))
    rows = read_rows("the data frame", text, plan, layout)
    return [replace(row, outcome=row.outcome or failure("marked as failed")) for row in rows]


def require_one_cost(rows: list[Row]) -> None:
    """Raise if a `cost_` column differs from the output named as `cost` in a minority of rows.

    Then someone has corrected only one of the two. If most rows differ, the study's `cost` changed.
    """
    differing = [row for row in rows if row.by_cost_columns is not None]
    with_costs = [row for row in rows if row.outcome and row.outcome.costs is not None]
    if differing and 2 * len(differing) <= len(with_costs):
        raise NashboError(
            f"{differing[0].place}: a `cost_` column differs from the output that the study names "
            "as `cost`. Make them the same."
        )


def read_data(data: Any, plan: Plan) -> list[Row]:
    """Return the rows of a path, a data frame, a mapping with either as `file`, or of a list."""
    if data is None:
        return []
    rows = []
    for source in data if isinstance(data, list | tuple) else [data]:
        layout = Layout()
        if isinstance(source, Mapping):
            with faults_in("data"):
                layout = _layout(source, plan)
            source = source["file"]
        columns = None if isinstance(source, str | Path) else table_columns(source)
        try:
            if columns is None:
                new_rows = read_evaluations(as_path(source, "data"), plan, layout)
            else:
                new_rows = _frame_rows(columns, plan, layout)
        except MissingColumn as error:
            raise NashboError(f"{error}\n{_MAPPING_HINT}") from None
        require_one_cost(new_rows)
        rows += new_rows
    return rows
