"""The true solutions of a generated game, and what holds at them. All are in positions."""

from dataclasses import replace
from itertools import product
from math import prod

import numpy as np
from scipy.optimize import least_squares, lsq_linear, root
from scipy.stats import qmc

from benchmarks.generator.costs import Array, Limit
from benchmarks.generator.replies import GeneratedGame, limits_on
from nashbo.oracle import finite
from nashbo.oracle.game import TrueGame
from nashbo.oracle.search import Moves, minimise

_EXACT = 1e-9  # the regret at a computed equilibrium
_ACTIVE = 1e-7  # the slack of a constraint that binds
_ENUMERATED = 25_000  # profiles
_STEP = 1e-6


def _reals(game: GeneratedGame) -> Array:
    return np.concatenate([moves.is_real for moves in game.moves])


def is_enumerable(game: GeneratedGame) -> bool:
    size = prod(len(moves.options) for moves in game.moves)
    return size <= _ENUMERATED and not _reals(game).any()


def finite_equilibria(game: GeneratedGame) -> Array:
    return finite.profiles(game)[(finite.regrets(game) <= finite.TIE).all(axis=1)]


def binding(game: GeneratedGame, z: Array) -> list[Limit]:
    return [g for g in limits_on(game.case) if isinstance(g, Limit) and g(z) > -_ACTIVE]


def _own_slopes(game: GeneratedGame, z: Array) -> Array:
    """The derivative of each player's cost by its own variables: d."""
    slopes = []
    for player, moves in enumerate(game.moves):
        steps = _STEP * np.eye(len(z))[moves.columns]
        slopes.append((game.cost(player, z + steps) - game.cost(player, z - steps)) / (2 * _STEP))
    return np.concatenate(slopes)


def _normals(game: GeneratedGame, limits: list[Limit], z: Array) -> Array:
    """What a multiplier of 1 on each limit, in cost units, adds to the own slopes: d × K."""
    normals = np.zeros((len(z), len(limits)))
    for (number, player), (k, g) in product(enumerate(game.case.players), enumerate(limits)):
        if g.owner in (None, number):
            normals[player.own, k] = g.gradient(z)[player.own] / abs(player.scale)
    return normals


def _replies(game: GeneratedGame, z: Array) -> Array:
    """Every player's best move at once. Of several, it takes the nearest."""
    moved = z.copy()
    for player, moves in enumerate(game.moves):
        if len(replies := game.best_replies(player, z)):
            moved[moves.columns] = replies[np.abs(replies - z).sum(axis=1).argmin(), moves.columns]
    return moved


def _with_reals(game: GeneratedGame, z: Array, values: Array) -> Array:
    z = z.copy()
    z[_reals(game)] = values
    return z.clip(*game.bounds.T)


def _fixed_point(game: GeneratedGame, z: Array) -> Array:
    """Of the best replies in the real variables. A root finder reaches an unstable one too."""
    reals = _reals(game)

    def gap(values: Array) -> Array:
        return _replies(game, _with_reals(game, z, values))[reals] - values

    options = {"xtol": 1e-12, "maxfev": 30 + 3 * int(reals.sum()), "eps": 1e-10}
    return _with_reals(game, z, root(gap, z[reals], options=options).x)


def _after_replies(game: GeneratedGame, z: Array) -> Array:
    """Where the players end if they take turns at their best replies."""
    for _ in range(12):
        before = z
        for player in game.players:
            replies = game.best_replies(player, z)
            if game.regret(player, z) > 0 or not game.is_feasible(z[None], player)[0]:
                z = next(iter(replies), z)
        if np.abs(z - before).max() < 1e-10:
            break
    return z


def _variational(game: GeneratedGame, z: Array) -> Array:
    """The solution of the Karush-Kuhn-Tucker conditions near z, with one multiplier a limit."""
    reals, limits = _reals(game), [g for g in limits_on(game.case) if isinstance(g, Limit)]
    count, is_equality = int(reals.sum()), np.array([g.is_equality for g in limits])
    sizes = np.abs(_normals(game, limits, z)[reals]).max(axis=0).clip(1e-300)

    def conditions(unknowns: Array) -> Array:
        at, prices = z.copy(), unknowns[count:]
        at[reals] = unknowns[:count]
        slopes = _own_slopes(game, at) + _normals(game, limits, at) @ (prices / sizes)
        slacks = -np.array([g(at) for g in limits])
        complements = np.where(is_equality, slacks, np.hypot(prices, slacks) - prices - slacks)
        return np.append((at - (at - slopes).clip(*game.bounds.T))[reals], complements)

    start = np.append(z[reals], np.full(len(limits), 0.1))
    end = least_squares(conditions, start, xtol=1e-15, ftol=1e-15, gtol=1e-15, max_nfev=60)
    return _with_reals(game, z, np.where(end.cost < 1e-16, end.x[:count], np.nan))


def equilibrium_near(game: GeneratedGame, z: Array) -> Array | None:
    """The nearest exact equilibrium that can be found from z. Where a shared constraint binds real
    variables, it is a variational one."""
    if is_enumerable(game):
        found = list(finite_equilibria(game))
    else:
        found, reals = [z, _after_replies(game, z)], _reals(game)
        if reals.any():
            found += [_fixed_point(game, start) for start in found]

            def is_shared(at: Array) -> bool:
                return any(g.owner is None and g.weights[reals].any() for g in binding(game, at))

            shared = [at for at in found[:2] if is_shared(at) or any(map(is_shared, found))]
            found = [at for at in found if not is_shared(at)]
            found += [_variational(game, at) for at in shared]
        found = [at for at in found if np.isfinite(at).all() and _is_exact(game, at)]
    return min(found, key=lambda at: np.abs(at - z).max(), default=None)


def _is_exact(game: GeneratedGame, z: Array) -> bool:
    """Whether z is an equilibrium to the last digits, which a small regret alone does not show."""
    if game.excess and game.excess(z[None], None).max() > _ACTIVE:
        return False
    regret = game.regrets(z).max()
    return regret == 0 or (regret <= _EXACT and np.abs(_replies(game, z) - z).max() <= 1e-6)


def all_equilibria(game: GeneratedGame) -> Array:
    """Exactly in a finite game. Otherwise, those that a root finder reaches from many starts."""
    if is_enumerable(game):
        return finite_equilibria(game)
    starts = qmc.scale(qmc.Sobol(len(game.bounds), rng=0).random(32), *game.bounds.T)
    ends = (_fixed_point(game, start) for start in [game.case.answer, *starts])
    return np.array([z for z in ends if _is_exact(game, z)]).reshape(-1, len(game.bounds))


def multipliers(game: GeneratedGame, z: Array) -> list[float | None]:
    """Of each of the case's limits at a solution, in cost units. A leader has no say in them.

    One is NaN if it is not unique, and None if the costs have no slopes that would tell.
    """
    limits, (low, high) = binding(game, z), game.bounds.T
    is_free = _reals(game) & (z > low + _ACTIVE) & (z < high - _ACTIVE)
    if game.leader is not None:
        is_free[game.moves[game.leader].columns] = False
    normals, slopes = _normals(game, limits, z)[is_free], _own_slopes(game, z)[is_free]
    sizes = np.abs(normals).max(axis=0, initial=0).clip(1e-300)
    prices, is_balanced = np.zeros(len(limits)), True
    if normals.size:
        lowest = [-np.inf if g.is_equality else 0 for g in limits]
        fit = lsq_linear(normals / sizes, -slopes, (lowest, np.inf), method="bvls")
        prices, is_balanced = fit.x / sizes, fit.cost < 1e-8

    def rank(columns: Array) -> int:
        return int(np.linalg.matrix_rank(columns, 1e-9)) if columns.size else 0

    for k in range(len(limits)):
        if rank(np.delete(normals / sizes, k, axis=1)) == rank(normals / sizes):
            prices[k] = np.nan
    known = {id(g): price if is_balanced else None for g, price in zip(limits, prices, strict=True)}
    return [known.get(id(g), 0.0) for g in game.case.limits]


def growth_rate(game: GeneratedGame, z: Array) -> float:
    """The greatest real part of an eigenvalue of dx/dt = B(x) - x, for the best replies B.

    A lattice stands for the range that it divides, since a disturbance may be of several steps.
    """
    case = game.case
    players = [
        replace(
            p,
            variables=[
                replace(v, kind="real", values=()) if v.kind in ("step", "integer") else v
                for v in p.variables
            ],
        )
        for p in case.players
    ]
    relaxed = GeneratedGame(replace(case, players=players))
    reals, (low, high) = _reals(relaxed), relaxed.bounds.T
    steps = 1e-4 * np.diag(np.where(z < (low + high) / 2, 1, -1))[reals]
    here = _replies(relaxed, z)
    slopes = [(_replies(relaxed, z + step) - here)[reals] / step.sum() for step in steps]
    return float(np.linalg.eigvals(slopes).real.max() - 1) if slopes else -1.0


def best_commitment(game: GeneratedGame, z: Array) -> Array | None:
    """The profile after the leader's best move, if the followers can react feasibly to any."""
    moves, case = game.moves[0], game.case

    def outcomes(move: Array) -> Array:
        reactions = game.reactions(moves.profiles(z, move[None])[0])
        return reactions[game.is_feasible(reactions)]

    def committed(rows: Array) -> Array:
        return np.array([game.cost(0, outcomes(move)).min(initial=np.inf) for move in rows])

    starts = np.array([z, case.answer, case.anchor])[:, moves.columns]
    starts = starts[[0, int(committed(starts).argmin())]]
    move, least = minimise(committed, moves, np.unique(starts, axis=0), is_smooth=False)
    return min(outcomes(move), key=case.costs[0]) if np.isfinite(least) else None


def least_total(game: GeneratedGame, starts: Array) -> float:
    """The least of Σ |scale| × cost over the feasible profiles in which each role makes one move.

    It searches one role's moves at a time, and then all the real variables, from the best starts.
    """
    players = game.case.players
    firsts = [next(other for other in players if other.role == p.role) for p in players]
    source = np.concatenate([np.arange(first.own.start, first.own.stop) for first in firsts])
    weights = np.abs([player.scale for player in players])

    def total(rows: Array) -> Array:
        return game.costs(rows[:, source]) @ weights

    def feasible_total(rows: Array) -> Array:
        return np.where(game.is_feasible(rows[:, source]), total(rows), np.inf)

    def excess(rows: Array, _: int | None) -> Array:
        assert game.excess
        return game.excess(rows[:, source], None)

    def improved(z: Array, moves: Moves, descents: int = 1) -> Array:
        limits = excess if game.excess else None
        planner = TrueGame(lambda rows: total(rows)[:, None], [moves], limits, descents=descents)
        return next(iter(planner.best_replies(0, z)), z)

    if is_enumerable(game):
        return float(feasible_total(finite.profiles(game)).min())
    ends, is_free = [], _reals(game) & (source == np.arange(len(source)))
    for z in starts[feasible_total(starts).argsort()[:3]]:
        for role in sorted({player.role for player in players}) * 2:
            z = improved(z, game.moves[role])
        ends.append(improved(z, Moves(slice(None), z[None], is_free, game.bounds), descents=3))
    return float(feasible_total(np.array(ends)).min())
