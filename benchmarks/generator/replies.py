"""A generated game as the oracle takes it, with exact best replies.

Profiles are in positions, and costs in shares of each player's scale. A reply enumerates the
discrete values, and solves a convex programme in the rest.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import minimize

from benchmarks.generator.case import Case
from benchmarks.generator.costs import Array, Limit, Scattered
from nashbo.oracle.game import TrueGame
from nashbo.oracle.search import SLACK, Moves

_TIE = 1e-11


def limits_on(case: Case, player: int | None = None) -> list[Any]:
    """The constraints on a player, or on anyone. No one may move to where calls always fail.

    Scattered failures close nothing in a continuum, where a working point lies beside each.
    """
    own = [g for g in case.limits if player is None or g.owner in (None, player)]
    if case.traits.failures == "scattered" and not any(p.reals.any() for p in case.players):
        return [*own, Scattered]
    return [*own, case.working] if case.working else own


def meets(limits: list[Limit], z: Array, slack: float = SLACK) -> Array:
    return np.all([np.ones(z.shape[:-1], bool), *(g.excess(z) <= slack for g in limits)], axis=0)


def _bounds(case: Case) -> Array:
    return np.array([[0, variable.reach] for variable in case.variables], float)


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
    bounds = _bounds(case)[free]
    settings = {"bounds": bounds, "options": {"ftol": 1e-15, "maxiter": 200}}
    first = start[free].clip(*bounds.T)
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
    least, (low, high) = np.inf, _bounds(case)[cost.own].T
    for relaxed in moved(z, cost.own, moves[q(moves).argsort()]):
        if q(relaxed[cost.own]) > least + _TIE:
            return
        is_inside = np.abs(relaxed[cost.own].clip(low, high) - relaxed[cost.own]).max() <= 1e-12
        is_open = is_inside and meets(limits, relaxed)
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


class GeneratedGame(TrueGame):
    """A textbook game's replies have no closed form, and are left to the oracle's search."""

    def __init__(self, case: Case) -> None:
        self.case, bounds = case, _bounds(case)
        super().__init__(
            lambda z: np.column_stack([cost(z) for cost in case.costs]),
            [Moves(p.own, p.options, p.reals, bounds[p.own]) for p in case.players],
            self._excess if limits_on(case) else None,
            [player.role for player in case.players],
            0 if case.traits.concept == "leader" else None,
        )

    def _excess(self, z: Array, player: int | None) -> Array:
        columns = [np.full(len(z), -1.0)]
        for g in limits_on(self.case, player):
            # A smooth pair suits SLSQP better than an absolute value.
            columns += [g(z), -g(z)] if getattr(g, "is_equality", False) else [g.excess(z)]
        return np.column_stack(columns)

    def cost(self, player: int, profiles: Array) -> Array:
        return self.case.costs[player](profiles)

    def best_replies(self, player: int, profile: Array) -> Array:
        if self.case.traits.family:
            return super().best_replies(player, profile)
        cost, case = self.case.costs[player], self.case
        search = _farthest if cost.flees else _nearest
        found = [
            z for target in cost.targets(profile) for z in search(case, player, profile, target)
        ]
        replies = np.reshape(found, (-1, len(profile)))
        return replies[cost(replies) <= cost(replies).min(initial=np.inf) + _TIE]

    def reactions(self, profile: Array) -> Array:
        """All of them, since each follower heeds only the players before it."""
        profiles = [profile]
        for follower in self.players[1:]:
            profiles = [reply for at in profiles for reply in self.best_replies(follower, at)]
        return np.reshape(profiles, (-1, len(profile)))
