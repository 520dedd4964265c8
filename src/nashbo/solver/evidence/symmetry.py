"""Whether the calls bear out that the players of a role are alike.

Alike players who make the same move in one call have the same cost, noise aside.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from nashbo.base.arrays import Array
from nashbo.game.calls import Call
from nashbo.game.plan import Plan
from nashbo.solver.evidence import notes

_FALSE_ALARM = 1e-4  # the probability that noise alone passes each of the two tests
_ROUNDING = 1e-9  # of the costs compared


def _ties(plan: Plan, role: int, calls: list[Call]) -> Iterator[tuple[Call, Array, Array]]:
    """Yield the call, players and costs wherever several players of a role made the same move."""
    for call in calls:
        assert call.costs is not None
        _, move_of = np.unique(plan.game.moves(call.codes)[role], axis=0, return_inverse=True)
        for move in np.flatnonzero(np.bincount(move_of) > 1):
            players = plan.game.role_slices[role].start + np.flatnonzero(move_of == move)
            yield call, players, call.costs[players]


def _exact_difference(plan: Plan, role: int, calls: list[Call], tolerance: float) -> str:
    """Return a note on the first exact call where a role's equal moves cost unequally, or ""."""
    for call, players, costs in _ties(plan, role, calls):
        if np.ptp(costs) > tolerance + _ROUNDING * np.abs(costs).max():
            names = [plan.game.names[players[k]] for k in (costs.argmin(), costs.argmax())]
            return notes.unlike_costs(plan.game.roles[role].name, names, np.ptp(costs), call.number)
    return ""


def _lasting_difference(plan: Plan, role: int, calls: list[Call]) -> str:
    """Return a note on a player whose noisy cost keeps differing from its role's, or "".

    Costs are ranked among the players who made the same move. Friedman's test is applied to the
    whole role, and with Bonferroni's correction to each player. Calls with one seed count as one.
    """
    by_seed: dict[int, Array] = defaultdict(lambda: np.zeros(len(plan.game.names)))
    for k, (call, players, costs) in enumerate(_ties(plan, role, calls), 1):
        ranks = np.sign(costs[:, None] - costs).sum(axis=1) / 2  # about their mean
        by_seed[call.seed or -k][players] += ranks / (ranks.std() or 1)
    members = plan.game.role_slices[role]
    count = members.stop - members.start
    ranks = np.reshape([row[members] for row in by_seed.values()], (-1, count))  # seeds × players
    is_ranked = ranks != 0
    # Within a seed, every player's rank has the same variance.
    variances = is_ranked.T @ ((ranks**2).sum(axis=1) / np.maximum(is_ranked.sum(axis=1), 1))
    chi_squares = ranks.sum(axis=0) ** 2 / np.maximum(variances, 1e-300)
    p_of_role = chdtrc(count - 1, chi_squares.sum() * (count - 1) / count)
    p_of_player = count * chdtrc(1, chi_squares.max())
    if min(p_of_role, p_of_player) > _FALSE_ALARM:
        return ""
    name = plan.game.names[members.start + int(chi_squares.argmax())]
    return notes.unlike_player(plan.game.roles[role].name, name)


def contradiction(plan: Plan, calls: list[Call], tolerances: Array) -> str:
    """Return a note on the first role whose players the calls show not to be alike, or ""."""
    for role, tolerance in enumerate(tolerances):
        if (plan.game.roles[role].count or 1) == 1:
            continue
        if plan.noise[role] == 0:
            note = _exact_difference(plan, role, calls, tolerance)
        else:
            note = _lasting_difference(plan, role, calls)
        if note:
            return note
    return ""
