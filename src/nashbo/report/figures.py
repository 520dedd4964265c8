"""The figures of one result."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError
from nashbo.equilibria.pareto import front
from nashbo.problem.mixture import read_mixture
from nashbo.problem.variables import Choice, Variable
from nashbo.report.style import (
    CLOSED,
    COLOURS,
    house_style,
    legend_below,
    literal,
    mark_values,
    panels,
)
from nashbo.report.wording import action_label, goal_label, point_label
from nashbo.running.result import Result
from nashbo.storage.columns import column, per_player
from nashbo.surrogate.output_model import OutputModel

_MOST_PANELS = 24
_MOST_CURVES = 8
_MOST_REPLIES = 100
_STEEP = 100  # the ratio of costs from which a slice gets a logarithmic scale


def _codes(result: Result, rows: Array) -> Array:
    return np.array([result._plan.game.space.codes(row, anywhere=True) for row in rows])


@house_style()
def convergence(result: Result) -> Figure:
    """The estimate, and each player's bound on its regret, against the calls made."""
    result = result._shown
    game, trace = result._plan.game, result.trace
    figure, (moves, bounds) = panels(2, size=(4.8, 3.2))
    calls = trace[column(game, "evaluations")]
    codes = _codes(result, trace[game.space.names].to_numpy(dtype=object))
    look: dict[str, Any] = {"drawstyle": "steps-post", "marker": "." if len(trace) < 60 else None}
    for k, (name, variable) in enumerate(zip(game.space.names, game.space.variables, strict=True)):
        if variable.width and any(name in player.variables for player in game.players):
            place = (
                codes[:, k] / (variable.width - 1)
                if variable.width > 1
                else variable.encode(codes[:, k])
            )
            moves.plot(calls, place, label=literal(name), **look)
    moves.set(
        title=f"The {point_label(result)}", ylabel="position in its range", ylim=(-0.04, 1.04)
    )

    values = trace[per_player(game, "bound")].to_numpy()
    if np.isnan(values[:-1]).all():
        look["marker"] = "o"
    for name, bound in zip(game.names, values.T, strict=True):
        bounds.plot(calls, bound, label=literal(name), **look)
    positive = values[values > 0]
    if len(positive):
        floor = 10 ** np.floor(np.log10(max(positive.min(), 1e-9 * positive.max())))
        bounds.set_yscale("symlog", linthresh=floor)
        bounds.set_ylim(-floor / 5, 2 * positive.max())
    bounds.set(title="95% bound on regret", ylabel="cost units")
    for axes in (moves, bounds):
        axes.set_xlabel("simulator calls")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if 0 < len(axes.lines) <= _MOST_CURVES:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _draw_slice(axes: Axes, variable: Variable, codes: Array, mean: Array, ends: Array) -> None:
    if isinstance(variable, Choice):
        margins = np.abs(np.sort(ends, axis=0) - mean)
        axes.errorbar(codes, mean, margins, fmt="o", capsize=3, label="mean, with 95% interval")
    else:
        axes.fill_between(codes, *ends, alpha=0.25, linewidth=0, label="95% interval")
        axes.plot(codes, mean, label="mean")
    mark_values(axes, "x", variable)


def _expected(cost: OutputModel, points: Array, chances: Array) -> tuple[Array, Array]:
    """The mean and variance of each row's average over its points, by their chances."""
    means = [cost.mean(row) @ chances for row in points]
    variances = [chances @ cost.posterior.covariance(row) @ chances for row in points]
    return np.array(means), np.maximum(variances, 0)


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
        variable, cost = space.variables[k], model.costs[i]
        codes = np.tile(here, (min(variable.levels or 201, 201), 1))
        codes[:, k] = variable.evenly(len(codes))
        points = space.encode(codes)
        mean, variance = cost.mean(points), cost.posterior.variance(points)
        if mixes:
            mean, variance = _expected(
                cost, *mixture.against(i, points[:, game.columns[i]], _MOST_REPLIES)
            )
        margins = np.outer([0, -1.96, 1.96], np.sqrt(variance))
        curves = game.signs[i] * cost.prior.scaling.inverse(mean + margins)
        curves[:, model.feasible.failures.contains(points)] = np.nan
        _draw_slice(axes, variable, codes[:, k], curves[0], curves[1:])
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
                color=COLOURS[1],
                linestyle="--",
                label="played" if mixes else point_label(result),
            )
        if cost.prior.scaling.knee and (np.nanmin(curves[0]) > 0 or np.nanmax(curves[0]) < 0):
            # On a plain scale, a steep region would flatten all the rest.
            least, most = np.nanmin(np.abs(curves[0])), np.nanmax(np.abs(curves[0]))
            if most > _STEEP * least:
                axes.set_yscale("symlog", linthresh=least / 2)
                axes.set_ylim(
                    *sorted(np.sign(np.nanmax(curves[0])) * np.array([least / 2, 3 * most]))
                )
        player = game.players[i]
        if player.target is not None:
            axes.axhline(player.target, color=COLOURS[2], linestyle=":", label="target")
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
        tables, works = np.array([cost.table(plan.grid) for cost in model.costs]), ~works
    table = tables[:, works][:, :: max(1, plan.grid.size // 20_000)]
    costs = game.costs_of(model.in_cost_units(table.T))
    costs, best = costs * game.signs, front(np.ascontiguousarray(costs.T))
    names = [literal(p.name) + ", squared miss" * (p.target is not None) for p in game.players]
    pairs = [(i, j) for j in range(len(tables)) for i in range(j)][:6]
    figure, all_axes = panels(len(pairs), size=(5.6, 3.8) if len(pairs) == 1 else (3.4, 3.2))
    for axes, pair in zip(all_axes, map(list, pairs), strict=True):
        axes.plot(
            *costs[:, pair].T, ".", color="0.85", markersize=3, rasterized=True, label="profiles"
        )
        axes.plot(*costs[best][:, pair].T, ".", markersize=4, label="Pareto front")
        axes.plot(*result.costs[pair], "*", color=COLOURS[1], markersize=14, label="solution")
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
    for axes, player, mix, actions in zip(
        all_axes, players, result.mixed, result.actions, strict=True
    ):
        used = np.flatnonzero(mix)
        labels = [
            literal(action_label(result._plan.game, player, actions[k].tolist()))[:30] for k in used
        ]
        axes.barh(range(len(used)), mix[used], tick_label=labels, height=0.6)
        axes.set(title=literal(player.name), xlabel="probability", xlim=(0, 1))
        axes.set_ylabel(literal(", ".join(player.variables))[:40])
    return figure
