"""The Pareto front of a cost table."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled

_CLEARLY = 4.0  # to dominate, a profile's greatest gain must exceed so many times its greatest loss
_CACHED = 16  # recent dominators, which are tried first


@compiled(nogil=True, inline="always")
def _dominates(table: Array, a: int, b: int, margin: float) -> bool:
    """Return whether profile a dominates profile b in a table of costs (players × profiles): no
    player loses more than `margin` by a, and the greatest gain far exceeds the greatest loss."""
    loss = gain = 0.0
    for i in range(len(table)):
        loss = max(loss, table[i, a] - table[i, b])
        gain = max(gain, table[i, b] - table[i, a])
        if loss > margin:
            return False
    return gain > _CLEARLY * loss


@compiled(nogil=True, inline="always")
def _is_dominated(table: Array, profile: int, recent: Array, margin: float) -> bool:
    """Return whether any profile of the table (players × profiles) dominates this profile.

    The profiles in `recent` are tried first: each player's best, and then a cache of the latest
    dominators, which this function updates.
    """
    for dominator in recent:
        if _dominates(table, dominator, profile, margin):
            return True
    for rival in range(table.shape[1]):
        if _dominates(table, rival, profile, margin):
            recent[len(table) + rival % (len(recent) - len(table))] = rival
            return True
    return False


def front(table: Array) -> Array:
    """Return the indices of the undominated profiles in a table of costs: players × profiles."""
    remaining = np.lexsort(table)
    undominated = []
    while len(remaining):  # nothing dominates the first in lexical order
        undominated.append(remaining[0])
        remaining = remaining[(table[:, remaining] < table[:, remaining[:1]]).any(axis=0)]
    return np.array(undominated)


def nadirs(tables: Array, margin: float = 0.0) -> Array:
    """Return each player's worst cost on the Pareto front, from games × players × profiles.

    With three players or more, a tiny error can put a very poor profile on the front. So a loss
    under `margin` does not save a profile from being dominated by one that gains clearly more.
    """
    if tables.shape[1] > 2:
        return _searched_nadirs(tables, margin)
    others = tables[:, ::-1]  # of two players, each fares worst where the other fares best
    return tables.min(axis=2, where=others == others.min(axis=2, keepdims=True), initial=np.inf)


@compiled(nogil=True)
def _searched_nadirs(tables: Array, margin: float) -> Array:
    """Return each player's greatest cost over the undominated profiles: games × players.

    A profile is tested for dominance only if it would raise some player's greatest cost so far.
    """
    games, players, profiles = tables.shape
    worst = np.full((games, players), -np.inf)
    recent = np.zeros(players + _CACHED, np.int64)
    for g in range(games):
        table = tables[g]
        for i in range(players):
            recent[i] = table[i].argmin()
        for k in range(players + profiles):
            s = recent[k] if k < players else k - players  # the likely extremes go first
            is_worse = False
            for i in range(players):
                is_worse |= table[i, s] > worst[g, i]
            if is_worse and not _is_dominated(table, s, recent, margin):
                for i in range(players):
                    worst[g, i] = max(worst[g, i], table[i, s])
    return worst
