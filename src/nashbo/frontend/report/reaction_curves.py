"""What follows from each move of a leader."""

import numpy as np
from matplotlib.figure import Figure

from nashbo.base.errors import NashboError
from nashbo.frontend.report.style import (
    ESTIMATE,
    colour_of,
    draw_band,
    house_style,
    legend_below,
    literal,
    mark_values,
    panels,
)
from nashbo.frontend.report.wording import point_label
from nashbo.run.result import Result
from nashbo.run.storage.columns import column, per_player

_MOST_VARIED = 4
_MOST_FOLLOWING = 7


@house_style()
def reactions(result: Result) -> Figure:
    """Draw the leader's cost and the followers' equilibrium along each variable of the leader."""
    result = result._shown
    game = result._plan.game
    table = result.reactions
    if game.leader is None or table is None:
        raise NashboError("Reactions need a game with a leader. Give one player `leads`.")
    if table.empty:
        raise NashboError(
            "The calls are too few to show how the followers react. Raise the budget."
        )
    variables = dict(zip(game.space.names, game.space.variables, strict=True))
    leader = game.players[game.leader]
    cost = per_player(game, "cost")[game.leader]
    estimate = dict(zip(game.space.names, game.space.read(result.x), strict=True))
    estimate[cost] = result.costs[game.leader]
    titles = {cost: f"{leader.name} ({leader.goal}s)"}
    titles |= {
        name: f"{player.name}: {name}"
        for player in game.players
        for name in player.variables
        if player is not leader and variables[name].width
    }
    names = list(titles)[: 1 + _MOST_FOLLOWING]
    curves = list(table.groupby(column(game, "varied"), sort=False))[:_MOST_VARIED]
    figure, all_axes = panels(len(curves) * len(names), min(len(names), 4), (3.4, 2.8))
    pairs = [(str(varied), rows, name) for varied, rows in curves for name in names]
    for axes, (varied, rows, name) in zip(all_axes, pairs, strict=True):
        moves = np.array([variables[varied].code(value) for value in rows[varied]])
        ends = [column(game, f"{name}_{end}") for end in ("low", "high")]
        code = variables[name].code if name in variables else float
        band = np.array([[code(value) for value in rows[key]] for key in (name, *ends)])
        owners = (i for i, player in enumerate(game.players) if name in player.variables)
        colour = colour_of(next(owners, game.leader))
        draw_band(axes, variables[varied], moves, band, colour)
        label = point_label(result)
        axes.plot(estimate[varied], estimate[name], "*", color=ESTIMATE, markersize=12, label=label)
        mark_values(axes, "x", variables[varied])
        if name in variables:
            mark_values(axes, "y", variables[name])
        axes.set(xlabel=literal(varied), title=literal(titles[name]))
    legend_below(figure)
    return figure
