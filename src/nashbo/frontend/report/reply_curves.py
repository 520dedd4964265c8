"""Both best-reply curves of a game of two players with one variable each."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError
from nashbo.frontend.report.figures import codes_in, played_mixture, require_lone_moves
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
from nashbo.run.result import Result
from nashbo.run.storage.columns import column
from nashbo.solver.evidence.gains import pure_gains

_MOVES = 151  # of the player who replies
_MOVES_OF_OTHER = 41
_JUMP = 0.1  # the least step in the reply, as a share of its range, that may be a jump
_HALVINGS = 6  # of the opponent's step, which a jump must outlast


def has_reply_curves(game: Game) -> bool:
    return [s.free for s in game.spaces] == [1, 1] and game.leader is None and not game.sweep


def _moves(result: Result, player: int, count: int) -> Array:
    """Return the codes of at most `count` evenly spread actions of the player, as sorted rows."""
    listed = result._plan.box.listed[player]
    if listed is None:
        variables = result._plan.game.spaces[player].variables  # all but one are fixed
        columns = (np.unique(variable.evenly(count)) for variable in variables)
        listed = np.column_stack(np.broadcast_arrays(*columns))
    listed = np.unique(listed, axis=0)
    return listed[np.unique(np.linspace(0, len(listed) - 1, count).round().astype(int))]


def _profiles(player: int, moves: Array, opponent_move: Array) -> Array:
    """Return a profile for each of the player's moves (rows), against one move of the opponent."""
    fixed = np.tile(opponent_move, (len(moves), 1))
    return np.hstack([moves, fixed] if player == 0 else [fixed, moves])


def reply_curve(result: Result, player: int) -> tuple[Array, Array]:
    """Return m moves of the opponent, and the player's best feasible reply to each (3 × m).

    The rows are the reply under the posterior mean and the ends of its 95% interval over posterior
    draws, or NaN if no reply is feasible. Moves are codes of a player's one free variable.
    """
    game, model = result._plan.game, result._model
    rng = result._plan.rng("estimate")
    moves = _moves(result, player, _MOVES)
    opponent_moves = _moves(result, 1 - player, _MOVES_OF_OTHER)
    varying = [np.argmax([v.width for v in space.variables]) for space in game.spaces]
    curve = np.full((3, len(opponent_moves)), np.nan)
    for k, opponent_move in enumerate(opponent_moves):
        points = game.space.encode(_profiles(player, moves, opponent_move))
        is_feasible = model.feasible.of(player).contains(points)
        is_open = is_feasible & ~model.feasible.failures.contains(points)
        if not is_open.any():
            continue
        replies = moves[is_open, varying[player]]
        best = int(model.costs[player].mean(points[is_open]).argmin())
        gains = pure_gains(model, player, points[is_open], rng, best)
        best_in_draws = np.where(gains.regrets > 0, gains.best, best)
        low, high = np.quantile(replies[best_in_draws], [0.025, 0.975], method="nearest")
        curve[:, k] = replies[best], low, high
    return opponent_moves[:, varying[1 - player]], curve


def _jumps(result: Result, player: int) -> Array:
    """Return the indices of the opponent's moves just before which the player's best reply jumps.

    Bisection tells a jump from a steep stretch, whose step shrinks with the opponent's step.
    """
    game, model = result._plan.game, result._model
    moves = game.spaces[player].encode(_moves(result, player, _MOVES))
    opponent_moves = game.spaces[1 - player].encode(_moves(result, 1 - player, _MOVES_OF_OTHER))

    def reply(opponent_move: Array) -> Array:
        return moves[model.penalised_mean(player, _profiles(player, moves, opponent_move)).argmin()]

    def is_jump(a: Array, b: Array) -> bool:
        for _ in range(_HALVINGS):
            if np.abs(reply(a) - reply(b)).max() < _JUMP:
                return False
            middle = (a + b) / 2
            if np.abs(reply(middle) - reply(a)).max() > np.abs(reply(middle) - reply(b)).max():
                b = middle
            else:
                a = middle
        return True

    is_real = all(v.levels in (None, 1) for v in game.spaces[player].variables)
    if not is_real or game.players[player].target is not None:
        return np.empty(0, int)
    return 1 + np.flatnonzero([is_jump(*pair) for pair in pairwise(opponent_moves)])


def _shade_infeasible(axes: Axes, result: Result, varying: list[int]) -> None:
    """Shade where an inequality fails, in the plane of the two variables indexed by `varying`."""
    space = result._plan.game.space
    inequalities = result._model.feasible.where(lambda constraint: not constraint.is_equality)
    mesh = np.meshgrid(*(space.variables[k].evenly(_MOVES) for k in varying))
    codes = np.tile(space.read(result.x), (mesh[0].size, 1))
    codes[:, varying] = np.reshape(mesh, (2, -1)).T
    closed = ~inequalities.contains(space.encode(codes)).reshape(mesh[0].shape)
    if closed.any():
        axes.contourf(*mesh, closed, [0.5, 1.5], colors=[CLOSED["color"]], zorder=0)
        axes.fill_between([], [], label="infeasible", **CLOSED)


def _draw_calls(axes: Axes, result: Result, varying: list[int]) -> None:
    """Mark the calls within the bounds, in the plane of the two variables indexed by `varying`."""
    game = result._plan.game
    calls = codes_in(result.evaluations, game.space)
    calls[[game.space.excess(row) > 0 for row in calls]] = np.nan
    calls = calls[:, varying]
    failed = (result.evaluations[column(game, "status")] == "failed").to_numpy()
    axes.plot(*calls[~failed].T, "k.", markersize=4, label="calls", clip_on=False)
    if failed.any():
        axes.plot(*calls[failed].T, "kx", markersize=4, label="failed calls", clip_on=False)


@house_style()
def best_replies(result: Result) -> Figure:
    """Draw each player's best reply curve, and the calls. The curves cross at equilibria."""
    require_lone_moves(result)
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
        # A column of NaN breaks the line at each jump.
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
    _draw_calls(axes, result, varying)
    played = played_mixture(result).profiles()[0]
    axes.plot(*played[:, varying].T, "*", color=ESTIMATE, markersize=13, label=point_label(result))
    candidates = result.equilibria[game.space.names][1:].to_numpy(dtype=object)
    if len(candidates) and not result._plan.on_grid:
        codes = np.array([game.space.codes(row) for row in candidates])[:, varying]
        look: dict[str, Any] = {"color": ESTIMATE, "fillstyle": "none", "clip_on": False}
        axes.plot(*codes.T, "o", markersize=9, label="other candidates", **look)
    for axis, k in zip("xy", varying, strict=True):
        mark_values(axes, axis, game.space.variables[k])
        axes.set(**{f"{axis}label": literal(game.space.names[k])})
    legend_below(figure, columns=3)
    return figure
