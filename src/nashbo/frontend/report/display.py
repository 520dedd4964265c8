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
    """Return the text escaped for HTML, with anything between backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def pages() -> Environment:
    environment = Environment(loader=PackageLoader("nashbo.frontend.report"), autoescape=True)
    environment.filters["with_code"] = with_code
    return environment


def _cell(value: Any, digits: int, span: float) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return shown(value, digits, span)


def _spans(result: "Result") -> dict[str, float]:
    """Return max - min over the calls, for each numeric column of the evaluations."""
    numbers = result.evaluations.select_dtypes("number")
    return dict((numbers.max() - numbers.min()).fillna(0))


def plain_rows(result: "Result", table: pd.DataFrame, digits: int = 5) -> Rows:
    """Return a header and the table's first rows as text, with a count of any rows left out."""
    spans = _spans(result)
    rows = [list(table.columns)]
    for row in table.head(_MOST_ROWS).to_dict("records"):
        rows.append([_cell(cell, digits, spans.get(str(name), 0)) for name, cell in row.items()])
    if len(table) > _MOST_ROWS:
        rows.append([f"and {len(table) - _MOST_ROWS} more", *[""] * (table.shape[1] - 1)])
    return rows


def interval_rows(table: pd.DataFrame, heading: str) -> Rows:
    """Return a header and a row of text for each (value, low, high) row of the table."""
    rows = [[heading, "value", "95% interval"]]
    for name, *numbers in table.head(_MOST_ROWS).itertuples():
        value, low, high = supported(*numbers)
        rows.append([name, value, f"{low} to {high}" if low else ""])
    return rows


def welfare_rows(result: "Result") -> Rows:
    if result.welfare is None:
        return []
    return interval_rows(result.welfare.rename(_WELFARE), "welfare")


def _without_crowds(result: "Result", table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of the table without the variables of crowds. A crowd is the other players of a
    role, who only repeat the move of the player that is shown."""
    if result._source is None:
        return table.copy()
    game = result._plan.game
    crowds = [name for crowd in game.movers[len(game.players) :] for name in crowd.variables]
    names = [f"{name}{end}" for name in crowds for end in ("", "_low", "_high")]
    return table.drop(columns=names, errors="ignore")


def equilibrium_rows(result: "Result") -> Rows:
    """Return a header and a row for each candidate equilibrium, or no rows unless several."""
    result = result._shown
    names = result._names
    if len(result.equilibria) < 2:
        return []
    table = _without_crowds(result, result.equilibria).drop(columns=per_player(names, "regret"))
    for name in per_player(names, "bound"):
        table[name] = [shown(value, 2) for value in table[name]]
    heading = column(names, "probability")
    table[heading] = table[heading].map(probability)
    return plain_rows(result, table.dropna(axis=1, how="all"), digits=4)


def sweep_rows(result: "Result") -> Rows:
    """Return a header and the sweep's rows, with each value and its interval in one cell."""
    result = result._shown
    if result.sweep is None:
        return []
    table = _without_crowds(result, result.sweep)
    spans = _spans(result)
    names = result._names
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
    """Return the result's status and tables as HTML, for a notebook."""
    brief = result._shown
    columns = {"regret": brief.regret, "95% bound": brief.regret_bound}
    players = pd.DataFrame({"player": brief._names.names, **columns, "tolerance": brief.tolerance})
    costs = dict(zip(per_player(brief._names, "cost"), brief.costs, strict=True))
    headings = _without_crowds(brief, brief.evaluations).columns
    no_interval = headings.difference(brief.intervals.index)
    values = interval_rows(brief.intervals, "")
    estimate = brief._facts["x"] | costs
    values += [[name, shown(value), ""] for name, value in estimate.items() if name in no_interval]
    tables = [values, plain_rows(brief, players.dropna(axis=1, how="all"), digits=2)]
    if len(result.constraints):
        tables.append(plain_rows(result, result.constraints, digits=4))
    tables += [welfare_rows(result), equilibrium_rows(result), sweep_rows(result)]
    return pages().get_template("result.html").render(facts=result._facts, tables=tables)
