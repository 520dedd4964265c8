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

_FALSE_ALARM = 1e-4  # the chance that noise alone passes each of the two tests
_ROUNDING = 1e-9  # of the costs compared


def _ties(plan: Plan, role: int, calls: list[Call]) -> Iterator[tuple[Call, Array, Array]]:
    """Each set of the role's players who made one move in one call, and their costs."""
    for call in calls:
        assert call.costs is not None
        kinds = np.unique(plan.game.moves(call.codes)[role], axis=0, return_inverse=True)[1]
        for kind in np.flatnonzero(np.bincount(kinds) > 1):
            players = plan.game.role_slices[role].start + np.flatnonzero(kinds == kind)
            yield call, players, call.costs[players]


def _exact_difference(plan: Plan, role: int, calls: list[Call], tolerance: float) -> str:
    for call, players, costs in _ties(plan, role, calls):
        if np.ptp(costs) > tolerance + _ROUNDING * np.abs(costs).max():
            names = [plan.game.names[players[k]] for k in (costs.argmin(), costs.argmax())]
            return notes.unlike_costs(plan.game.roles[role].name, names, np.ptp(costs), call.number)
    return ""


def _lasting_difference(plan: Plan, role: int, calls: list[Call]) -> str:
    """Friedman's test, on each player's rank within its ties. Calls with one seed count as one."""
    by_seed: dict[int, Array] = defaultdict(lambda: np.zeros(len(plan.game.names)))
    for k, (call, players, costs) in enumerate(_ties(plan, role, calls), 1):
        ranks = np.sign(costs[:, None] - costs).sum(axis=1) / 2  # about their mean
        by_seed[call.seed or -k][players] += ranks / (ranks.std() or 1)
    own = plan.game.role_slices[role]
    ranks = np.reshape([ranks[own] for ranks in by_seed.values()], (-1, own.stop - own.start))
    # Within a seed, every player's rank has the same variance.
    variances = (ranks != 0).T @ ((ranks**2).sum(axis=1) / np.maximum((ranks != 0).sum(axis=1), 1))
    squares, count = ranks.sum(axis=0) ** 2 / np.maximum(variances, 1e-300), ranks.shape[1]
    overall = chdtrc(count - 1, squares.sum() * (count - 1) / count)
    if min(overall, count * chdtrc(1, squares.max())) > _FALSE_ALARM:
        return ""
    odd = plan.game.names[own.start + int(squares.argmax())]
    return notes.unlike_player(plan.game.roles[role].name, odd)


def contradiction(plan: Plan, calls: list[Call], tolerances: Array) -> str:
    """A note on the first role that these calls show not to be alike, if there is one."""
    for role, tolerance in enumerate(tolerances):
        if (plan.game.roles[role].count or 1) == 1:
            continue
        if plan.noise[role] == 0 and (note := _exact_difference(plan, role, calls, tolerance)):
            return note
        if plan.noise[role] != 0 and (note := _lasting_difference(plan, role, calls)):
            return note
    return ""
