"""The figures of one result."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError
from nashbo.frontend.report.style import (
    CLOSED,
    ESTIMATE,
    colour_of,
    house_style,
    legend_below,
    literal,
    mark_values,
    panels,
)
from nashbo.frontend.report.wording import action_label, goal_label, point_label
from nashbo.game.mixture import Mixture, read_mixture
from nashbo.game.space import Space
from nashbo.game.variables import Choice, Variable
from nashbo.model.quantity import Stencil
from nashbo.run.result import Result
from nashbo.run.storage.columns import column, per_player
from nashbo.solver.finite_games.pareto import front

_MOST_PANELS = 24
_MOST_CURVES = 8
_DASHES = "-", "--", "-.", ":"
_MOST_REPLIES = 100
_STEEP = 100  # the ratio of costs from which a slice gets a logarithmic scale
_SLICE_POINTS = 201
_ON_SLICE = 0.01  # of each other variable's range: a call this near to a slice is drawn on it


def codes_in(table: pd.DataFrame, space: Space) -> Array:
    """Return the codes of the profile in each row of a table, even outside the present bounds."""
    rows = table[space.names].to_numpy(dtype=object)
    return np.array([space.codes(row, anywhere=True) for row in rows])


def played_mixture(result: Result) -> Mixture:
    """Return the solution as a mixture, which has a single profile unless the players mix."""
    mixes = result._plan.options.equilibrium == "mixed"
    return read_mixture(result if mixes else result.x, result._plan.game)


def _draw_moves(axes: Axes, result: Result, calls: pd.Series, look: dict[str, Any]) -> None:
    """Plot each free variable's estimate against the count of calls, in its player's colour."""
    game = result._plan.game
    all_codes = codes_in(result.trace, game.space)
    for i, player in enumerate(game.players):
        varying = [(name, v) for name, v in player.variables.items() if v.width]
        for (name, variable), dashes in zip(varying, cycle(_DASHES)):
            codes = all_codes[:, game.space.names.index(name)]
            place = codes / (variable.width - 1) if variable.width > 1 else variable.encode(codes)
            label = literal(name)
            if len(varying) > len(_DASHES) or game.space.free > _MOST_CURVES:
                # Name only the player. The legend skips a label that starts with "_".
                label = literal(player.name) if name == varying[0][0] else "_"
            axes.plot(calls, place, color=colour_of(i), linestyle=dashes, label=label, **look)
    title = f"The {point_label(result)}"
    if game.sweep:
        title += ", in the middle row"
    axes.set(title=title, ylabel="position in its range", ylim=(-0.04, 1.04))


@house_style()
def convergence(result: Result) -> Figure:
    """Draw the estimate, and each player's regret bound and tolerance, against the count of calls.

    Players who mix have no one move, so their expected costs stand for the estimate.
    """
    result = result._shown
    game, trace = result._plan.game, result.trace
    figure, (moves, bounds) = panels(2, size=(4.8, 3.2))
    calls = trace[column(game, "evaluations")]
    look: dict[str, Any] = {"drawstyle": "steps-post", "marker": "." if len(trace) < 60 else None}
    if result._plan.options.equilibrium == "mixed":
        for i, (name, cost) in enumerate(zip(game.names, per_player(game, "cost"), strict=True)):
            moves.plot(calls, trace[cost], color=colour_of(i), label=literal(name), **look)
        moves.set(title="Expected values of the mixture", ylabel="cost units")
    else:
        _draw_moves(moves, result, calls, look)

    values = trace[per_player(game, "bound")].to_numpy()
    if np.isnan(values[:-1]).all():  # a lone bound makes no line
        look["marker"] = "o"
    names = ["the total"] if result._plan.is_social else game.names
    for i, name in enumerate(names):
        bounds.plot(calls, values[:, i], color=colour_of(i), label=literal(name), **look)
    if result.tolerance is not None:
        for i in range(len(names)):
            bounds.axhline(result.tolerance[i], color=colour_of(i), linestyle=":", linewidth=1)
        bounds.plot([], [], "k:", linewidth=1, label="tolerance")
        values = np.append(values, result.tolerance)
    positive = values[values > 0]
    if len(positive):
        floor = 10 ** np.floor(np.log10(max(positive.min(), 1e-9 * positive.max())))
        bounds.set_yscale("symlog", linthresh=floor)
        bounds.set_ylim(-floor / 5, 2 * positive.max())
    bounds.set(title="95% bound on regret", ylabel="cost units")
    for axes in (moves, bounds):
        axes.set_xlabel("simulator calls")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if 0 < len(axes.get_legend_handles_labels()[0]) <= _MOST_CURVES:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _draw_band(axes: Axes, variable: Variable, codes: Array, curves: Array, colour: str) -> None:
    """Draw a mean and the two ends of its interval (`curves`, 3 × m) at m codes of a variable."""
    mean, *ends = curves
    if isinstance(variable, Choice):
        margins = np.abs(np.sort(ends, axis=0) - mean)
        label = "mean, with 95% interval"
        axes.errorbar(codes, mean, margins, fmt="o", color=colour, capsize=3, label=label)
    else:
        axes.fill_between(codes, *ends, color=colour, alpha=0.25, linewidth=0, label="95% interval")
        axes.plot(codes, mean, color=colour, label="mean")
    mark_values(axes, "x", variable)


def _cost_curves(result: Result, player: int, points: Array) -> Array:
    """Return the player's modelled cost and the ends of its 95% interval at m points (3 × m).

    Values are in the user's units, and NaN where the simulator should fail. If the players mix,
    the cost is averaged over the opponents' strategies.
    """
    game, model = result._plan.game, result._model
    cost = model.outputs[player]
    if result._plan.options.equilibrium == "mixed":
        mixture = played_mixture(result).encoded(game)
        moves = points[:, game.columns[player]]
        profiles, probabilities = mixture.against(player, moves, _MOST_REPLIES)
        mean = np.array([cost.mean(row) @ probabilities for row in profiles])
        variance = cost.contrasts(Stencil(profiles, probabilities)).sds ** 2
    else:
        mean, variance = cost.mean(points), cost.variance(points)
    margins = np.outer([0, -1.96, 1.96], np.sqrt(variance))
    curves: Array = game.signs[player] * cost.scaling.inverse(mean + margins)
    curves[:, model.feasible.failures.contains(points)] = np.nan
    return curves


def _draw_slice(axes: Axes, result: Result, player: int, k: int) -> None:
    """Draw a player's modelled cost along variable k through the solution, with nearby calls."""
    game, model = result._plan.game, result._model
    space, variable = game.space, game.space.variables[k]
    mixes = result._plan.options.equilibrium == "mixed"
    solution = space.codes(result.x, anywhere=True)
    codes = np.tile(solution, (min(variable.levels or _SLICE_POINTS, _SLICE_POINTS), 1))
    codes[:, k] = variable.evenly(len(codes))
    points = space.encode(codes)
    curves = _cost_curves(result, player, points)
    _draw_band(axes, variable, codes[:, k], curves, colour_of(player))
    infeasible = ~model.feasible.of(player).contains(points)
    if infeasible.any():
        height: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "step": "mid"}
        axes.fill_between(codes[:, k], 0, 1, infeasible, label="infeasible", **height, **CLOSED)

    if not mixes:
        succeeded = result.evaluations.dropna(subset=per_player(game, "cost"))
        called = codes_in(succeeded, space)
        gaps = np.abs(space.encode(called) - space.encode(solution[None]))
        distances = np.delete(gaps, space.columns[k], axis=1).max(axis=1, initial=0)
        near = (distances < _ON_SLICE) & [not space.excess(row) for row in called]
        values = succeeded[per_player(game, "cost")[player]].to_numpy()
        axes.plot(called[near, k], values[near], "k.", label="calls on this line")
    label = "played" if mixes else point_label(result)
    for value in np.unique(played_mixture(result).profiles()[0][:, k]):
        axes.axvline(value, color=ESTIMATE, linestyle="--", label=label)

    mean = curves[0]
    if not model.outputs[player].scaling.is_linear and (np.nanmin(mean) > 0 or np.nanmax(mean) < 0):
        # On a plain scale, a steep region would flatten all the rest.
        least, most = np.nanmin(np.abs(mean)), np.nanmax(np.abs(mean))
        if most > _STEEP * least:
            axes.set_yscale("symlog", linthresh=least / 2)
            axes.set_ylim(*sorted(np.sign(np.nanmax(mean)) * np.array([least / 2, 3 * most])))


def require_lone_moves(result: Result) -> None:
    """Raise unless the run's calls can show what a player gains by moving alone."""
    if result._plan.moves_roles_together:
        raise NashboError(
            "The calls for this social optimum move identical players together, so they do not "
            "show one player's own curve. Use verify at its point."
        )


@house_style()
def slices(result: Result) -> Figure:
    """Draw each player's cost along each of its variables, while the others play as estimated.

    A leader has no panel, for its followers would react: see `reactions`.
    """
    require_lone_moves(result)
    result = result._shown
    game, space = result._plan.game, result._plan.game.space
    shared = not all(player.variables for player in game.players)
    pairs = [
        (i, space.names.index(name))
        for i, player in enumerate(game.players)
        for name in (space.names if shared else player.variables)
        if i != game.leader
    ]
    pairs = [(i, k) for i, k in pairs if space.variables[k].width][:_MOST_PANELS] or pairs[:1]
    per_row = 4 if len(pairs) > 6 or len(pairs) == 4 else 3
    figure, all_axes = panels(len(pairs), per_row=per_row, size=(3.4, 2.7))
    for axes, (i, k) in zip(all_axes, pairs, strict=True):
        _draw_slice(axes, result, i, k)
        player = game.players[i]
        if player.target is not None:
            axes.axhline(player.target, color="k", linestyle=":", label="target")
        aim = f"{player.goal}s" if player.target is None else goal_label(player)
        axes.set(xlabel=literal(space.names[k]), title=f"{literal(player.name)} ({aim})")
    legend_below(figure)
    return figure


@house_style()
def pareto_front(result: Result) -> Figure:
    """Draw the modelled costs of a finite game, with their Pareto front and the solution."""
    plan, model, game = result._plan, result._model, result._plan.game
    if not plan.on_grid:
        raise NashboError("A Pareto front needs a run on a grid. Give the players actions.")
    tables, is_usable = model.tables(plan.grid)
    if not is_usable.any():  # then show every profile, without the penalty for being infeasible
        tables = model.costs_from(model.output_tables(plan.grid))
        is_usable = np.ones_like(is_usable)
    stride = max(1, plan.grid.size // 20_000)
    costs = model.in_cost_units(tables[:, is_usable][:, ::stride].T)
    best = front(np.ascontiguousarray(costs.T))
    costs = costs * game.signs
    names = [literal(p.name) + ("" if p.target is None else ", squared miss") for p in game.players]
    pairs = [[i, j] for j in range(len(tables)) for i in range(j)][:6]
    figure, all_axes = panels(len(pairs), size=(5.6, 3.8) if len(pairs) == 1 else (3.4, 3.2))
    for axes, pair in zip(all_axes, pairs, strict=True):
        x, y = costs[:, pair].T
        axes.plot(x, y, ".", color="0.85", markersize=3, rasterized=True, label="profiles")
        axes.plot(x[best], y[best], ".", markersize=4, label="Pareto front")
        axes.plot(*result.costs[pair], "*", color=ESTIMATE, markersize=14, label="solution")
        axes.set(xlabel=names[pair[0]], ylabel=names[pair[1]])
    legend_below(figure)
    return figure


@house_style()
def strategies(result: Result) -> Figure:
    """Draw the probability with which each player takes each action."""
    if result.mixed is None or result.actions is None:
        raise NashboError("Strategies need a run on a grid, or equilibrium mixed.")
    players = result._plan.game.players
    figure, all_axes = panels(len(players), size=(3.8, 2.8))
    strategies = zip(all_axes, players, result.mixed, result.actions, strict=True)
    for i, (axes, player, mix, actions) in enumerate(strategies):
        used = np.flatnonzero(mix)
        labels = [
            literal(action_label(result._plan.game, player, actions[k].tolist()))[:30] for k in used
        ]
        axes.barh(range(len(used)), mix[used], tick_label=labels, height=0.6, color=colour_of(i))
        axes.set(title=literal(player.name), xlabel="probability", xlim=(0, 1))
        axes.set_ylabel(literal(", ".join(player.variables))[:40])
    return figure
