"""Each variable, cost and output of the equilibrium, along the swept parameters."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nashbo.base.errors import NashboError
from nashbo.frontend.report.style import (
    CLOSED,
    colour_of,
    draw_band,
    house_style,
    legend_below,
    literal,
    mark_values,
    panels,
)
from nashbo.game.game import Game
from nashbo.game.variables import Variable
from nashbo.run.result import Result
from nashbo.run.storage.columns import column, output_column, per_player
from nashbo.run.tables import sweep_heading
from nashbo.solver.evidence.verdict import FOUND

_MOST_QUANTITIES = 36


class _Quantity(NamedTuple):
    heading: str
    title: str
    colour: str
    variable: Variable | None = None


def _quantities(result: Result) -> list[_Quantity]:
    """Return the variables, costs and outputs to draw. If too many, variables are dropped first."""
    game = result._plan.game
    variables = [
        _Quantity(name, f"{name}, chosen by {player.name}", colour_of(i), variable)
        for i, player in enumerate(game.players)
        for name, variable in player.variables.items()
        if variable.width
    ]
    outcomes = []
    for i, (player, cost) in enumerate(zip(game.players, per_player(game, "cost"), strict=True)):
        kind = "Payoff" if player.goal == "maximize" else "Cost"
        outcomes.append(_Quantity(cost, f"{kind} of {player.name}", colour_of(i)))
    for name in result.outputs:
        if output_column(game, name) in result.intervals.index:
            outcomes.append(_Quantity(sweep_heading(game, name, result.outputs), name, "0.3"))
    return [*variables[: max(_MOST_QUANTITIES - len(outcomes), 0)], *outcomes][:_MOST_QUANTITIES]


def _draw(axes: Axes, game: Game, rows: pd.DataFrame, parameter: str, quantity: _Quantity) -> None:
    """Draw a quantity along a parameter, with a band for each branch of the equilibrium."""
    along = game.space.variables[game.space.names.index(parameter)]
    codes = np.array([along.code(value) for value in rows[parameter]])
    ends = (column(game, f"{quantity.heading}_{end}") for end in ("low", "high"))
    values = rows[quantity.heading]
    columns = [values, *(rows.get(key, values).fillna(values) for key in ends)]
    code = quantity.variable.code if quantity.variable else float
    curves = np.array([[code(number) for number in numbers] for numbers in columns])
    branches = rows[column(game, "branch")].fillna(0).to_numpy(int)  # 0 for no equilibrium
    for segment in np.split(np.arange(len(rows)), 1 + np.flatnonzero(np.diff(branches))):
        if branches[segment[0]]:
            draw_band(axes, along, codes[segment], curves[:, segment], quantity.colour)
    unsettled = (rows[column(game, "status")] != FOUND).to_numpy() & (branches > 0)
    if unsettled.any():
        axes.plot(codes[unsettled], curves[0, unsettled], "kx", markersize=5, label="not settled")
    half = np.diff(codes).min() / 2
    for code in codes[branches == 0]:
        axes.axvspan(code - half, code + half, label="no equilibrium seen", **CLOSED)
    mark_values(axes, "x", along)
    if quantity.variable:
        mark_values(axes, "y", quantity.variable)
    axes.set(xlabel=literal(parameter), title=literal(quantity.title))


@house_style()
def sweep(result: Result) -> Figure:
    """Draw the equilibrium along each swept parameter, with any others at their middle values."""
    result = result._shown
    game = result._plan.game
    table = result.sweep
    if game.sweep is None or table is None:
        raise NashboError("This figure needs a game with a `sweep`. Give it one.")
    numbers = np.arange(len(table)).reshape(game.sweep.shape)
    lines = []
    for axis, name in enumerate(game.sweep.space.names):
        middle = tuple(slice(None) if k == axis else n // 2 for k, n in enumerate(numbers.shape))
        if numbers.shape[axis] > 1:
            lines.append((name, table.iloc[numbers[middle]]))
    quantities = _quantities(result)
    per_row = min(math.ceil(math.sqrt(len(quantities))), 4)
    figure, all_axes = panels(len(lines) * len(quantities), per_row, (3.3, 2.5))
    pairs = [(line, quantity) for line in lines for quantity in quantities]
    for axes, ((name, rows), quantity) in zip(all_axes, pairs, strict=True):
        _draw(axes, game, rows, name, quantity)
    legend_below(figure)
    return figure
