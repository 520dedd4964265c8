"""The self-contained report of one run."""

from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader

from nashbo.base.files import write_atomically
from nashbo.report import figures
from nashbo.report.reply_curves import best_replies, has_reply_curves
from nashbo.report.style import png_uri
from nashbo.report.wording import player_rows, reply_rows, shown, tally, verdict
from nashbo.running.result import Result
from nashbo.storage.columns import column

_MOST_ROWS = 200


def _rows(table: pd.DataFrame) -> list[list[str]]:
    body = table.head(_MOST_ROWS).astype(object).to_numpy().tolist()
    return [list(table.columns), *([shown(cell, 5) for cell in row] for row in body)]


def write_report(result: Result, title: str, path: Path) -> None:
    plan = result._plan
    drawn = {"Convergence": figures.convergence(result)}
    if plan.bargains:
        drawn["The Pareto front, as modelled"] = figures.pareto_front(result)
    if has_reply_curves(plan.game):
        drawn["Best replies"] = best_replies(result)
    if plan.options.equilibrium == "mixed":
        drawn["Mixed strategies"] = figures.strategies(result)
        drawn["Costs, with the others at their likeliest actions"] = figures.slices(result)
    else:
        drawn["Each player's cost along its own variables"] = figures.slices(result)

    calls = result.evaluations
    failures = calls[calls[column(plan.game, "status")] == "failed"]
    failures = failures[
        [column(plan.game, "call"), *plan.game.space.names, column(plan.game, "error")]
    ]
    pages = Environment(loader=PackageLoader("nashbo.report"), autoescape=True)
    page = pages.get_template("run.html").render(
        title=title,
        facts=result._facts,
        bargains=plan.bargains,
        verdict=verdict(result),
        tally=tally(result),
        players=player_rows(result),
        replies=reply_rows(result),
        equilibria=_rows(result.equilibria),
        failures=_rows(failures),
        figures={heading: png_uri(figure) for heading, figure in drawn.items()},
    )
    write_atomically(path, page)
