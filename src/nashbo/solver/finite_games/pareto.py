"""The Pareto front of a cost table."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled

_CLEARLY = 4.0  # times the loss: a gain that an error of the model would not explain


@compiled(nogil=True, inline="always")
def _dominates(table: Array, a: int, b: int, margin: float) -> bool:
    loss = gain = 0.0
    for i in range(len(table)):
        loss, gain = max(loss, table[i, a] - table[i, b]), max(gain, table[i, b] - table[i, a])
        if loss > margin:
            return False
    return gain > _CLEARLY * loss


@compiled(nogil=True, inline="always")
def _is_dominated(table: Array, profile: int, recent: Array, margin: float) -> bool:
    """Tries first the profiles that dominated others lately, and keeps that list."""
    for dominator in recent:
        if _dominates(table, dominator, profile, margin):
            return True
    for other in range(table.shape[1]):
        if _dominates(table, other, profile, margin):
            recent[len(table) + other % (len(recent) - len(table))] = other
            return True
    return False


def front(table: Array) -> Array:
    """The undominated profiles of one table, players × profiles."""
    left, kept = np.lexsort(table), []
    while len(left):  # nothing dominates the first in lexical order
        kept.append(left[0])
        left = left[(table[:, left] < table[:, left[:1]]).any(axis=0)]
    return np.array(kept)


def nadirs(tables: Array, margin: float = 0.0) -> Array:
    """Each player's worst cost on the front, in each of a stack of tables.

    With three players or more, a tiny error can put a very poor profile on the front. So a loss
    under `margin` does not save a profile from being dominated by one that gains clearly more.
    """
    if tables.shape[1] > 2:
        return _searched_nadirs(tables, margin)
    others = tables[:, ::-1]  # of two players, each fares worst where the other fares best
    return tables.min(axis=2, where=others == others.min(axis=2, keepdims=True), initial=np.inf)


@compiled(nogil=True)
def _searched_nadirs(tables: Array, margin: float) -> Array:
    games, players, profiles = tables.shape
    worst = np.full((games, players), -np.inf)
    recent = np.zeros(players + 16, np.int64)
    for g in range(games):
        table = tables[g]
        for i in range(players):
            recent[i] = table[i].argmin()
        for k in range(players + profiles):
            s = recent[k] if k < players else k - players  # the likely extremes go first
            beyond = False
            for i in range(players):
                beyond |= table[i, s] > worst[g, i]
            if beyond and not _is_dominated(table, s, recent, margin):
                for i in range(players):
                    worst[g, i] = max(worst[g, i], table[i, s])
    return worst
