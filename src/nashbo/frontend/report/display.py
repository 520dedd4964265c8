"""The tables of a result as text, and its display in a notebook. A loaded result has them too."""

import re
from typing import TYPE_CHECKING, Any

import pandas as pd
from jinja2 import Environment, PackageLoader
from markupsafe import Markup, escape

from nashbo.frontend.report.numbers import probability, shown, supported, with_interval
from nashbo.run.storage.columns import column, per_player

if TYPE_CHECKING:
    from nashbo.run.result import Result

Rows = list[list[str]]
_MOST_ROWS = 200
_WELFARE = {
    "estimate": "total at the estimate",
    "optimum": "total at the social optimum",
    "loss": "loss",
    "price_of_anarchy": "price of anarchy",
}


def with_code(text: str) -> Markup:
    """The text for a page, with what it has between backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def pages() -> Environment:
    environment = Environment(loader=PackageLoader("nashbo.frontend.report"), autoescape=True)
    environment.filters["with_code"] = with_code
    return environment


def _cell(value: Any, digits: int, span: float) -> str:
    if pd.isna(value):
        return ""
    return ("yes" if value else "no") if isinstance(value, bool) else shown(value, digits, span)


def _spans(result: "Result") -> dict[str, float]:
    """Of each column of numbers among the calls."""
    numbers = result.evaluations.select_dtypes("number")
    return dict((numbers.max() - numbers.min()).fillna(0))


def plain_rows(result: "Result", table: pd.DataFrame, digits: int = 5) -> Rows:
    """A header, and the table's first rows."""
    spans, body = _spans(result), table.head(_MOST_ROWS).to_dict("records")
    cells = [[_cell(cell, digits, spans.get(str(k), 0)) for k, cell in row.items()] for row in body]
    rest = [[f"and {len(table) - len(body)} more", *[""] * (table.shape[1] - 1)]]
    return [list(table.columns), *cells, *rest[: len(table) - len(body)]]


def interval_rows(table: pd.DataFrame, heading: str) -> Rows:
    rows = [[heading, "value", "95% interval"]]
    for name, *numbers in table.head(_MOST_ROWS).itertuples():
        value, low, high = supported(*numbers)
        rows.append([name, value, low and f"{low} to {high}"])
    return rows


def welfare_rows(result: "Result") -> Rows:
    if result.welfare is None:
        return []
    return interval_rows(result.welfare.rename(_WELFARE), "welfare")


def _own_columns(result: "Result", table: pd.DataFrame) -> pd.DataFrame:
    """A copy, without the seats of a role's crowd, which only repeat its player's move."""
    if result._source is None:
        return table.copy()
    game = result._plan.game
    crowds = [name for crowd in game.movers[len(game.players) :] for name in crowd.variables]
    names = [f"{name}{end}" for name in crowds for end in ("", "_low", "_high")]
    return table.drop(columns=names, errors="ignore")


def equilibrium_rows(result: "Result") -> Rows:
    """None, unless there are several."""
    result, names = result._shown, result._shown._names
    if len(result.equilibria) < 2:
        return []
    table = _own_columns(result, result.equilibria).drop(columns=per_player(names, "regret"))
    for name in per_player(names, "bound"):
        table[name] = [shown(value, 2) for value in table[name]]
    chance = column(names, "probability")
    table[chance] = table[chance].map(probability)
    return plain_rows(result, table.dropna(axis=1, how="all"), 4)


def sweep_rows(result: "Result") -> Rows:
    """Each value has its interval beside it."""
    result = result._shown
    if result.sweep is None:
        return []
    table, spans, names = _own_columns(result, result.sweep), _spans(result), result._names
    for name in [*table]:
        ends = [column(names, f"{name}_{end}") for end in ("low", "high")]
        if name in table and {*ends} <= {*table}:
            numbers = table[[name, *ends]].to_numpy(float).tolist()
            table[name] = [with_interval(v, a, b, spans.get(name, 0)) for v, a, b in numbers]
            table = table.drop(columns=ends)
    for name in per_player(names, "bound"):
        table[name] = [shown(value, 2) for value in table[name]]
    return plain_rows(result, table.dropna(axis=1, how="all"))


def as_html(result: "Result") -> str:
    brief = result._shown
    columns = {
        "regret": brief.regret,
        "95% bound": brief.regret_bound,
        "tolerance": brief.tolerance,
    }
    players = pd.DataFrame({"player": brief._names.names, **columns}).dropna(axis=1, how="all")
    costs = dict(zip(per_player(brief._names, "cost"), brief.costs, strict=True))
    kept = _own_columns(brief, brief.evaluations).columns.difference(brief.intervals.index)
    values = interval_rows(brief.intervals, "")
    values += [[k, shown(v), ""] for k, v in (brief._facts["x"] | costs).items() if k in kept]
    tables = [
        values,
        plain_rows(brief, players, 2),
        welfare_rows(result),
        equilibrium_rows(result),
        sweep_rows(result),
    ]
    if len(result.constraints):
        tables.insert(2, plain_rows(result, result.constraints, 4))
    return pages().get_template("result.html").render(facts=result._facts, tables=tables)
