"""Both best-reply curves of a game of two players with one variable each."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
from nashbo.frontend.report.wording import point_label
from nashbo.game.game import Game
from nashbo.game.mixture import read_mixture
from nashbo.run.result import Result
from nashbo.run.storage.columns import column
from nashbo.solver.evidence.gains import pure_gains

_MOVES = 151  # of the player who replies
_MOVES_OF_OTHER = 41
_JUMP, _HALVINGS = 0.1, 6  # a step in the reply, and how often it must outlast a halving


def has_reply_curves(game: Game) -> bool:
    return [s.free for s in game.spaces] == [1, 1] and game.leader is None and not game.sweep


def _moves(result: Result, player: int, count: int) -> Array:
    """The codes of at most that many of the player's actions, in order."""
    space, listed = result._plan.game.spaces[player], result._plan.box.listed[player]
    if listed is None:
        columns = (np.unique(v.evenly(count)) for v in space.variables)  # all but one are fixed
        listed = np.column_stack(np.broadcast_arrays(*columns))
    listed = np.unique(listed, axis=0)
    return listed[np.unique(np.linspace(0, len(listed) - 1, count).round().astype(int))]


def _replies(
    result: Result, player: int, line: Array, rng: np.random.Generator
) -> tuple[int, Array]:
    """Which of these points is the player's best: under the mean, and in each of many draws."""
    best = int(result._model.costs[player].mean(line).argmin())
    deviations = pure_gains(result._model, player, line, rng, best)
    return best, np.where(deviations.regrets > 0, deviations.best, best)


def reply_curve(result: Result, player: int) -> tuple[Array, Array]:
    """The other's moves, and the reply to each: under the mean, and its 95% interval (3 × moves).

    Both are codes of the one variable that can vary.
    """
    game, model, rng = result._plan.game, result._model, result._plan.rng("estimate")
    own, others = _moves(result, player, _MOVES), _moves(result, 1 - player, _MOVES_OF_OTHER)
    varying = [np.argmax([v.width for v in space.variables]) for space in game.spaces]
    values, curve = own[:, varying[player]], np.full((3, len(others)), np.nan)
    for k, other in enumerate(others):
        parts = [own, np.tile(other, (len(own), 1))]
        line = game.space.encode(np.hstack(parts[::-1] if player else parts))
        if (
            is_open := model.feasible.of(player).contains(line)
            & ~model.feasible.failures.contains(line)
        ).any():
            best, drawn = _replies(result, player, line[is_open], rng)
            ends = np.quantile(values[is_open][drawn], [0.025, 0.975], method="nearest")
            curve[:, k] = values[is_open][best], *ends
    return others[:, varying[1 - player]], curve


def _jumps(result: Result, player: int) -> Array:
    """The places in the player's curve of replies before which it jumps. A long step that is only
    steep comes apart when the other's move is halved a few times."""
    game, model = result._plan.game, result._model
    own = game.spaces[player].encode(_moves(result, player, _MOVES))
    others = game.spaces[1 - player].encode(_moves(result, 1 - player, _MOVES_OF_OTHER))

    def reply(other: Array) -> Array:
        parts = [own, np.tile(other, (len(own), 1))]
        return own[model.open_mean(player, np.hstack(parts[::-1] if player else parts)).argmin()]

    def is_jump(a: Array, b: Array) -> bool:
        for _ in range(_HALVINGS):
            if np.abs(reply(a) - reply(b)).max() < _JUMP:
                return False
            middle = reply(between := (a + b) / 2)
            is_first = np.abs(middle - reply(a)).max() > np.abs(middle - reply(b)).max()
            a, b = (a, between) if is_first else (between, b)
        return True

    is_real = all(v.levels in (None, 1) for v in game.spaces[player].variables)
    if not is_real or game.players[player].target is not None:
        return np.empty(0, int)
    return 1 + np.flatnonzero([is_jump(*pair) for pair in pairwise(others)])


def _shade_infeasible(axes: Axes, result: Result, varying: list[int]) -> None:
    space = result._plan.game.space
    inequalities = result._model.feasible.where(lambda constraint: not constraint.is_equality)
    mesh = np.meshgrid(*(space.variables[k].evenly(_MOVES) for k in varying))
    codes = np.tile(space.read(result.x), (mesh[0].size, 1))
    codes[:, varying] = np.reshape(mesh, (2, -1)).T
    closed = ~inequalities.contains(space.encode(codes)).reshape(mesh[0].shape)
    if closed.any():
        axes.contourf(*mesh, closed, [0.5, 1.5], colors=[CLOSED["color"]], zorder=0)
        axes.fill_between([], [], label="infeasible", **CLOSED)


@house_style()
def best_replies(result: Result) -> Figure:
    """Each player's best reply to the other's move, with the calls. Equilibria are crossings."""
    result = result._shown
    game = result._plan.game
    if not has_reply_curves(game):
        raise NashboError(
            "Best-reply curves need two players or one role, one variable each, and no leader."
        )
    figure, (axes,) = panels(1, size=(5.6, 4.8))
    for player in range(len(game.players)):
        fill: Any = axes.fill_between if player else axes.fill_betweenx
        moves, replies = reply_curve(result, player)
        moves, reply, *ends = np.insert([moves, *replies], _jumps(result, player), np.nan, axis=1)
        name, colour = literal(game.names[player]), colour_of(player)
        fill(moves, *ends, color=colour, alpha=0.2, linewidth=0, label=f"{name}: 95% interval")
        curve = (moves, reply) if player else (reply, moves)
        axes.plot(*curve, color=colour, label=f"{name}: best reply")

    varying = [k for k, variable in enumerate(game.space.variables) if variable.width]
    if game.has_crowds:
        moves = game.space.variables[varying[0]].evenly(_MOVES)
        axes.plot(moves, moves, color="0.4", label="all make one move")
    _shade_infeasible(axes, result, varying)
    rows = result.evaluations[game.space.names].to_numpy(dtype=object)
    calls = np.array([game.space.codes(row, anywhere=True) for row in rows])
    calls[[game.space.excess(row) > 0 for row in calls]] = np.nan
    calls = calls[:, varying]
    failed = (result.evaluations[column(game, "status")] == "failed").to_numpy()
    axes.plot(*calls[~failed].T, "k.", markersize=4, label="calls", clip_on=False)
    if failed.any():
        axes.plot(*calls[failed].T, "kx", markersize=4, label="failed calls", clip_on=False)
    here = read_mixture(
        result if result._plan.options.equilibrium == "mixed" else result.x, game
    ).profiles()[0]
    axes.plot(*here[:, varying].T, "*", color=ESTIMATE, markersize=13, label=point_label(result))
    if len(others := result.equilibria[game.space.names][1:]) and not result._plan.on_grid:
        codes = np.array([*map(game.space.codes, others.to_numpy(dtype=object))])[:, varying]
        look: dict[str, Any] = {"color": ESTIMATE, "fillstyle": "none", "clip_on": False}
        axes.plot(*codes.T, "o", markersize=9, label="other candidates", **look)
    for axis, k in zip("xy", varying, strict=True):
        mark_values(axes, axis, game.space.variables[k])
        axes.set(**{f"{axis}label": literal(game.space.names[k])})
    legend_below(figure, columns=3)
    return figure
