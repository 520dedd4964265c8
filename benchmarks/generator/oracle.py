"""Whether what a result says of a generated game is true."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from benchmarks.generator import tables
from benchmarks.generator.costs import Array
from benchmarks.generator.games import Case, positions
from benchmarks.generator.replies import leader_regret, limits_on, meets, mixed_regret, pure_regret
from benchmarks.generator.traits import BARGAINS

WRONG_FOUND, WRONG_DENIAL, BAD_CALL = "wrong found", "wrong denial", "bad call"
MISSED_MINIMUM = "wrong found, in a local minimum"
_ROUNDING = 1e-8  # of a cost's scale, and of a constraint
_GRID_TIE = 1e-4  # of a cost's spread: the gain that an exact claim on a grid counts as a tie


class Fault(NamedTuple):
    kind: str
    detail: str


def _tolerances(case: Case, result: Any) -> Array:
    """What a `found` allows each player, as a share of its cost's scale."""
    if case.traits.tolerance is not None:
        return np.full(len(case.players), case.traits.tolerance)
    if result.tolerance is not None:
        return result.tolerance / np.abs([player.scale for player in case.players])
    return _GRID_TIE * tables.table(case, tables.profiles(case)).std(axis=0)


def _moves(case: Case, result: Any) -> list[Array]:
    """The positions of each player's actions, over which it mixes."""
    pairs = zip(case.players, result.actions, strict=True)
    return [np.array([positions(p.variables, row) for row in rows]) for p, rows in pairs]


def _without_other_minima(case: Case, result: Any) -> Case:
    played = positions(case.variables, result.x)[None]
    if case.traits.concept == "mixed":
        pairs = zip(_moves(case, result), result.mixed, strict=True)
        played = np.array([*map(np.concatenate, product(*(rows[p > 0] for rows, p in pairs)))])
    return replace(case, costs=[cost.around(played) for cost in case.costs])


def _ideal_is_in_an_uncalled_minimum(case: Case, result: Any) -> bool:
    """A bargain rests on each player's least cost over the whole table."""
    profiles = tables.profiles(case)
    calls = result.evaluations.iloc[:, 1 : 1 + len(case.variables)].itertuples(index=False)
    called = np.array([positions(case.variables, x) for x in calls])
    ideals = zip(case.costs, profiles[tables.table(case, profiles).argmin(axis=0)], strict=True)
    return any(
        len(cost.centres) > 1 and not np.isclose(called, z).all(axis=1).any() for cost, z in ideals
    )


def regrets(case: Case, result: Any) -> Array:
    """Each player's true regret at the result, as a share of its cost's scale."""
    z, concept, players = positions(case.variables, result.x), case.traits.concept, case.players
    if concept in BARGAINS:
        losses = tables.table(case, z[None]) - tables.bargains(case)
        excess = (losses - _tolerances(case, result)).max(axis=1)
        return losses[excess.argmin()] if len(losses) else np.full(len(players), np.inf)
    if concept == "mixed":
        moves = _moves(case, result)
        return np.array([mixed_regret(case, i, moves, result.mixed) for i in range(len(players))])
    own = np.array([pure_regret(case, i, z) for i in range(len(players))])
    if concept == "leader":
        own[0] = leader_regret(case, z)
    return own


def _bad_call(case: Case, x: Any) -> str:
    """No call may leave a variable's values, or break a known constraint that binds calls."""
    for variable, value in zip(case.variables, x, strict=True):
        if not variable.admits(value):
            return f"{variable.name} = {value!r} is not one of its values"
    for g in [] if case.traits.learnt else case.limits:
        is_private = g.owner is None or not np.delete(g.weights, case.players[g.owner].own).any()
        if is_private and not meets([g], positions(case.variables, x), _ROUNDING):
            return f"{list(x)} breaks a known constraint"
    return ""


def judge(case: Case, result: Any) -> Fault | None:
    """The first thing that is wrong with a result, if anything is."""
    for x in result.evaluations.iloc[:, 1 : 1 + len(case.variables)].itertuples(index=False):
        if detail := _bad_call(case, x):
            return Fault(BAD_CALL, detail)
    if result.status == "no_pure_equilibrium" and len(known := tables.equilibria(case)):
        return Fault(WRONG_DENIAL, f"{case.values(known[0])} is an equilibrium")
    if result.status not in ("found", "refuted"):
        return None
    is_feasible = meets(limits_on(case), positions(case.variables, result.x), _ROUNDING)
    if not is_feasible:
        return (
            Fault(WRONG_FOUND, f"{result.x} is not feasible") if result.status == "found" else None
        )
    true, allowed = regrets(case, result), _tolerances(case, result)
    worst = int((true - allowed).argmax())
    player, excess = case.players[worst], true[worst] - allowed[worst]
    regret, tolerance = abs(player.scale) * np.array([true[worst], allowed[worst]])
    detail = f"{player.name} has a regret of {regret:.3g}, for a tolerance of {tolerance:.3g}"
    if result.status == "found":
        if excess <= _ROUNDING:
            return None
        if case.traits.concept in BARGAINS and _ideal_is_in_an_uncalled_minimum(case, result):
            return Fault(MISSED_MINIMUM, detail)
        local = regrets(_without_other_minima(case, result), result)
        return Fault(WRONG_FOUND if (local > allowed + _ROUNDING).any() else MISSED_MINIMUM, detail)
    # A scan may miss the move that refutes the point.
    is_scanned = case.traits.concept != "nash" and any(p.reals.any() for p in case.players)
    return Fault(WRONG_DENIAL, detail) if excess < -_ROUNDING and not is_scanned else None
