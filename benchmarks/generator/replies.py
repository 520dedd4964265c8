"""True best replies and regrets in a generated game, in shares of each cost's scale.

A pure reply is exact: it enumerates the discrete values, and solves a convex programme in the rest.
The best commitment and the best reply to a mixture are exact among finitely many moves, and are
otherwise found by a scan and a polish. Every gain is that of a feasible move, so none is too high.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from benchmarks.generator.costs import Array, Limit, Scattered
from benchmarks.generator.games import Case

_SLACK = 1e-10  # by which a move may break a constraint
_TIE = 1e-11


def limits_on(case: Case, player: int | None = None) -> list[Any]:
    """The constraints on a player, or on anyone. No one may move to where calls always fail.

    Scattered failures close nothing in a continuum, where a working point lies beside each.
    """
    own = [g for g in case.limits if player is None or g.owner in (None, player)]
    if case.traits.failures == "scattered" and not any(p.reals.any() for p in case.players):
        return [*own, Scattered]
    return [*own, case.working] if case.working else own


def meets(limits: list[Limit], z: Array, slack: float = _SLACK) -> Array:
    return np.all([np.ones(z.shape[:-1], bool), *(g.excess(z) <= slack for g in limits)], axis=0)


def moved(z: Array, own: slice, moves: Array) -> Array:
    profiles = np.tile(z, (len(moves), 1))
    profiles[:, own] = moves
    return profiles


def _programme(case: Case, player: int, start: Array, target: Array) -> Array:
    """The profile at which ±q is least, over the player's real variables, by SLSQP from `start`."""
    cost, reals = case.costs[player], case.players[player].reals
    free, hessian = np.arange(len(start))[cost.own][reals], cost.hessian * (1 - 2 * cost.flees)

    def at(u: Array) -> Array:
        z = start.copy()
        z[free] = u
        return z

    def q(u: Array) -> tuple[float, Array]:
        gap = at(u)[cost.own] - target
        return gap @ hessian @ gap, 2 * (hessian @ gap)[reals]

    constraints = [
        {
            "type": "eq" if g.is_equality else "ineq",
            "fun": lambda u, g=g: -g(at(u)),
            "jac": lambda u, g=g: -g.gradient(at(u))[free],
        }
        for g in limits_on(case, player)
    ]
    settings = {"bounds": [(0, 1)] * len(free), "options": {"ftol": 1e-15, "maxiter": 200}}
    first = start[free].clip(0, 1)
    return at(minimize(q, first, method="SLSQP", jac=True, constraints=constraints, **settings).x)


def _nearest(case: Case, player: int, z: Array, target: Array) -> Iterator[Array]:
    """Feasible profiles, among which are all those that minimise q for this target."""
    cost, reals, moves = (
        case.costs[player],
        case.players[player].reals,
        case.players[player].options,
    )
    hessian, limits = cost.hessian, limits_on(case, player)
    pull = np.linalg.solve(hessian[reals][:, reals], hessian[reals][:, ~reals])
    moves[:, reals] = target[reals] - (moves - target)[:, ~reals] @ pull.T

    def q(moves: Array) -> Array:
        return (((moves - target) @ hessian) * (moves - target)).sum(axis=-1)

    # Without its bounds and constraints, each combination's q is a lower bound on that with them.
    least = np.inf
    for relaxed in moved(z, cost.own, moves[q(moves).argsort()]):
        if q(relaxed[cost.own]) > least + _TIE:
            return
        is_open = meets(limits, relaxed) and (np.abs(relaxed - 0.5) <= 0.5 + 1e-12).all()
        reply = relaxed if is_open or not reals.any() else _programme(case, player, relaxed, target)
        if meets(limits, reply):
            least = min(least, float(q(reply[cost.own])))
            yield reply


def _farthest(case: Case, player: int, z: Array, target: Array) -> Iterator[Array]:
    """A concave cost is least at a corner, or where a constraint cuts one off."""
    mover, limits = case.players[player], limits_on(case, player)
    for move, corner in product(mover.options, product((0, 1), repeat=int(mover.reals.sum()))):
        move[mover.reals] = corner
        reply = moved(z, mover.own, move[None])[0]
        if corner and not meets(limits, reply):
            reply = _programme(case, player, reply, target)
        if meets(limits, reply):
            yield reply


def best_replies(case: Case, player: int, z: Array) -> Array:
    """The profiles after the player's best feasible moves, as rows. It may have no move at all."""
    cost = case.costs[player]
    search = _farthest if cost.flees else _nearest
    found = [reply for target in cost.targets(z) for reply in search(case, player, z, target)]
    replies = np.reshape(found, (-1, len(z)))
    return replies[cost(replies) <= cost(replies).min(initial=np.inf) + _TIE]


def pure_regret(case: Case, player: int, z: Array) -> float:
    cost = case.costs[player]
    return float((cost(z) - cost(best_replies(case, player, z))).max(initial=0))


def _least(case: Case, player: int, cost: Callable[[Array], Array], starts: Array) -> float:
    """The least of a function of the player's moves, which takes rows and may be infinite."""
    mover = case.players[player]
    moves, reals = mover.options, mover.reals
    if not reals.any():
        return float(cost(moves).min())
    scan = qmc.Sobol(int(reals.sum()), rng=0).random(256)
    moves = np.resize(moves, (len(scan), len(reals)))
    moves[:, reals] = (1.1 * scan - 0.05).clip(0, 1)
    moves = np.vstack([starts, moves])
    least = (values := cost(moves)).min()
    for move in moves[[k for k in {0, *values.argsort()[:2]} if values[k] < np.inf]]:

        def polished(u: Array, move: Array = move) -> float:
            move[reals] = u
            return min(float(cost(move[None])[0]), 1e100)

        settings = {"maxfev": 100 * len(scan.T), "xatol": 1e-7, "fatol": 1e-9}
        bounds = [(0, 1)] * len(scan.T)
        end = minimize(polished, move[reals], method="Nelder-Mead", bounds=bounds, options=settings)
        least = min(least, end.fun)
    return float(least)


def reactions(case: Case, z: Array) -> Array:
    """The followers' equilibria after the leader's move in z. Each replies to those before it."""
    profiles = [z]
    for follower in range(1, len(case.players)):
        profiles = [reply for at in profiles for reply in best_replies(case, follower, at)]
    return np.reshape(profiles, (-1, len(z)))


def leader_regret(case: Case, z: Array) -> float:
    """The leader's cost once the followers have truly reacted, less that of its best commitment."""
    own, cost = case.players[0].own, case.costs[0]

    def committed(moves: Array) -> Array:
        outcomes = (reactions(case, profile) for profile in moved(z, own, moves))
        return np.array([cost(r[meets(limits_on(case), r)]).min(initial=np.inf) for r in outcomes])

    here = reactions(case, z)
    present = cost(here).min() if len(here) else cost(z)
    starts = np.array([z[own], case.answer[own], case.anchor[own]])
    return max(float(present) - _least(case, 0, committed, starts), 0.0)


def mixed_regret(case: Case, player: int, moves: list[Array], chances: list[Array]) -> float:
    """Each player draws a row of its `moves` by its `chances`."""
    cost, played = case.costs[player], [np.flatnonzero(p) for p in chances]
    played[player] = played[player][:1]
    others = [[*enumerate(rows)] for rows in product(*played)]
    profiles = np.array([np.concatenate([moves[i][k] for i, k in rows]) for rows in others])
    weights = np.array(
        [np.prod([chances[i][k] for i, k in rows if i != player]) for rows in others]
    )

    def against(own: Array) -> Array:
        return np.array([moved(profile, cost.own, own) for profile in profiles])

    def expected(own: Array) -> Array:
        z = against(own)
        return np.where(meets(limits_on(case, player), z).all(axis=0), weights @ cost(z), np.inf)

    starts = np.vstack(
        [moves[player], *(best_replies(case, player, z)[:, cost.own] for z in profiles)]
    )
    present = weights @ cost(against(moves[player])) @ chances[player]
    return max(float(present) - _least(case, player, expected, starts), 0.0)
