"""The figures of one result."""

from itertools import cycle
from typing import Any

import numpy as np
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
from nashbo.game.mixture import read_mixture
from nashbo.game.variables import Choice, Variable
from nashbo.model.quantity import Quantity, Stencil
from nashbo.run.result import Result
from nashbo.run.storage.columns import column, per_player
from nashbo.solver.finite_games.pareto import front

_MOST_PANELS = 24
_MOST_CURVES = 8
_DASHES = "-", "--", "-.", ":"
_MOST_REPLIES = 100
_STEEP = 100  # the ratio of costs from which a slice gets a logarithmic scale


def _codes(result: Result, rows: Array) -> Array:
    return np.array([result._plan.game.space.codes(row, anywhere=True) for row in rows])


def _draw_moves(axes: Axes, result: Result, calls: Any, look: dict[str, Any]) -> None:
    """A player's variables share its colour. Of many, the legend names only the player."""
    game = result._plan.game
    codes = _codes(result, result.trace[game.space.names].to_numpy(dtype=object))
    for i, player in enumerate(game.players):
        varying = [(name, v) for name, v in player.variables.items() if v.width]
        for (name, variable), dashes in zip(varying, cycle(_DASHES)):
            own = codes[:, game.space.names.index(name)]
            place = own / (variable.width - 1) if variable.width > 1 else variable.encode(own)
            label = literal(name)
            if len(varying) > len(_DASHES) or game.space.free > _MOST_CURVES:
                label = literal(player.name) if name == varying[0][0] else "_"
            axes.plot(calls, place, color=colour_of(i), linestyle=dashes, label=label, **look)
    title = f"The {point_label(result)}" + ", in the middle row" * bool(game.sweep)
    axes.set(title=title, ylabel="position in its range", ylim=(-0.04, 1.04))


@house_style()
def convergence(result: Result) -> Figure:
    """The estimate, and each player's bound on its regret beside its tolerance, against the calls.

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
    if np.isnan(values[:-1]).all():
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


def _draw_slice(axes: Axes, variable: Variable, codes: Array, curves: Array, colour: str) -> None:
    mean, *ends = curves
    if isinstance(variable, Choice):
        margins, label = np.abs(np.sort(ends, axis=0) - mean), "mean, with 95% interval"
        axes.errorbar(codes, mean, margins, fmt="o", color=colour, capsize=3, label=label)
    else:
        axes.fill_between(codes, *ends, color=colour, alpha=0.25, linewidth=0, label="95% interval")
        axes.plot(codes, mean, color=colour, label="mean")
    mark_values(axes, "x", variable)


def _expected(cost: Quantity, points: Array, probabilities: Array) -> tuple[Array, Array]:
    """The mean and variance of each row's average over its points, by their chances."""
    means = [cost.mean(row) @ probabilities for row in points]
    return np.array(means), cost.contrasts(Stencil(points, probabilities)).sds ** 2


@house_style()
def slices(result: Result) -> Figure:
    """Each player's cost along each of its own variables, while the others play as estimated.

    A leader has no panel, for its followers would react: see `reactions`.
    """
    result = result._shown
    game, model = result._plan.game, result._model
    mixes = result._plan.options.equilibrium == "mixed"
    played = read_mixture(result if mixes else result.x, game)
    mixture = played.encoded(game)
    space, here = game.space, _codes(result, result.x[None])[0]
    shared = not all(player.variables for player in game.players)
    pairs = [
        (i, space.names.index(name))
        for i, player in enumerate(game.players)
        for name in (space.names if shared else player.variables)
        if i != game.leader
    ]
    pairs = [(i, k) for i, k in pairs if space.variables[k].width][:_MOST_PANELS] or pairs[:1]
    figure, all_axes = panels(
        len(pairs), per_row=4 if len(pairs) > 6 or len(pairs) == 4 else 3, size=(3.4, 2.7)
    )
    succeeded = result.evaluations.dropna(subset=per_player(game, "cost"))
    observed = _codes(result, succeeded[space.names].to_numpy(dtype=object))
    for axes, (i, k) in zip(all_axes, pairs, strict=True):
        variable, cost = space.variables[k], model.outputs[i]
        codes = np.tile(here, (min(variable.levels or 201, 201), 1))
        codes[:, k] = variable.evenly(len(codes))
        points = space.encode(codes)
        mean, variance = cost.mean(points), cost.variance(points)
        if mixes:
            mean, variance = _expected(
                cost, *mixture.against(i, points[:, game.columns[i]], _MOST_REPLIES)
            )
        margins = np.outer([0, -1.96, 1.96], np.sqrt(variance))
        curves = game.signs[i] * cost.scaling.inverse(mean + margins)
        curves[:, model.feasible.failures.contains(points)] = np.nan
        _draw_slice(axes, variable, codes[:, k], curves, colour_of(i))
        if (closed := ~model.feasible.of(i).contains(points)).any():
            height: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "step": "mid"}
            axes.fill_between(codes[:, k], 0, 1, closed, label="infeasible", **height, **CLOSED)

        astray = np.abs(
            np.delete(space.encode(observed) - space.encode(here[None]), space.columns[k], 1)
        )
        near = (astray.max(axis=1, initial=0) < 0.01) & [not space.excess(row) for row in observed]
        values = succeeded[per_player(game, "cost")[i]].to_numpy()
        if not mixes:
            axes.plot(observed[near, k], values[near], "k.", label="calls on this line")
        for value in np.unique(played.profiles()[0][:, k]):
            axes.axvline(
                value,
                color=ESTIMATE,
                linestyle="--",
                label="played" if mixes else point_label(result),
            )
        if not cost.scaling.is_linear and (np.nanmin(curves[0]) > 0 or np.nanmax(curves[0]) < 0):
            # On a plain scale, a steep region would flatten all the rest.
            least, most = np.nanmin(np.abs(curves[0])), np.nanmax(np.abs(curves[0]))
            if most > _STEEP * least:
                axes.set_yscale("symlog", linthresh=least / 2)
                axes.set_ylim(
                    *sorted(np.sign(np.nanmax(curves[0])) * np.array([least / 2, 3 * most]))
                )
        player = game.players[i]
        if player.target is not None:
            axes.axhline(player.target, color="k", linestyle=":", label="target")
        aim = f"{player.goal}s" if player.target is None else goal_label(player)
        axes.set(xlabel=literal(space.names[k]), title=f"{literal(player.name)} ({aim})")
    legend_below(figure)
    return figure


@house_style()
def pareto_front(result: Result) -> Figure:
    """The modelled costs of a finite game, with their Pareto front and the solution."""
    plan, model, game = result._plan, result._model, result._plan.game
    if not plan.on_grid:
        raise NashboError("A Pareto front needs a run on a grid. Give the players actions.")
    tables, works = model.tables(plan.grid)
    if not works.any():
        tables, works = model.costs_from(model.output_tables(plan.grid)), ~works
    table = tables[:, works][:, :: max(1, plan.grid.size // 20_000)]
    costs = model.in_cost_units(table.T)
    costs, best = costs * game.signs, front(np.ascontiguousarray(costs.T))
    names = [literal(p.name) + ", squared miss" * (p.target is not None) for p in game.players]
    pairs = [(i, j) for j in range(len(tables)) for i in range(j)][:6]
    figure, all_axes = panels(len(pairs), size=(5.6, 3.8) if len(pairs) == 1 else (3.4, 3.2))
    for axes, pair in zip(all_axes, map(list, pairs), strict=True):
        axes.plot(
            *costs[:, pair].T, ".", color="0.85", markersize=3, rasterized=True, label="profiles"
        )
        axes.plot(*costs[best][:, pair].T, ".", markersize=4, label="Pareto front")
        axes.plot(*result.costs[pair], "*", color=ESTIMATE, markersize=14, label="solution")
        axes.set(xlabel=names[pair[0]], ylabel=names[pair[1]])
    legend_below(figure)
    return figure


@house_style()
def strategies(result: Result) -> Figure:
    """The probability with which each player takes each action."""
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
