"""The solutions of a finite generated game, by enumeration."""

from itertools import product

import numpy as np

from benchmarks.generator.costs import Array
from benchmarks.generator.games import Case
from benchmarks.generator.replies import limits_on, meets, pure_regret

_TIE = 1e-7


def profiles(case: Case) -> Array:
    """Those that meet every constraint, as rows of positions."""
    rows = np.array([*map(np.concatenate, product(*(p.options for p in case.players)))])
    return rows[meets(limits_on(case), rows)]


def table(case: Case, rows: Array) -> Array:
    """The costs at these profiles: rows × players."""
    return np.column_stack([cost(rows) for cost in case.costs])


def equilibria(case: Case) -> Array:
    players = range(len(case.players))
    rows = profiles(case)
    return rows[[all(pure_regret(case, i, z) <= _TIE for i in players) for z in rows]]


def _fairest(costs: Array, disagreement: Array) -> Array:
    """The rows whose least benefit, (d - cost) / (d - ideal), is greatest.

    A player with nothing to gain is content at its best cost, and accepts no other.
    """
    spans = disagreement - costs.min(axis=0)
    content = np.where(costs <= disagreement + _TIE, 1, -np.inf)
    benefits = np.where(spans > _TIE, (disagreement - costs) / np.maximum(spans, _TIE), content)
    least = benefits.min(axis=1)
    return np.flatnonzero(least >= least.max() - _TIE)


def bargains(case: Case) -> Array:
    """The costs of every profile that has a claim to be the bargain: rows × players.

    Any pure equilibrium may serve as the disagreement point. Without one, there is no bargain.
    """
    costs = table(case, profiles(case))
    below = costs[None] < costs[:, None] - _TIE  # whether the second row costs less than the first
    if case.traits.concept == "copula_ks":
        return costs[_fairest(below.mean(axis=1), np.ones(len(case.players)))]
    if case.traits.concept == "ks":
        gains = below.sum(axis=2)  # how many players prefer the second row
        is_dominated = ((gains > 0) & (gains.T == 0)).any(axis=1)
        return costs[_fairest(costs, costs[~is_dominated].max(axis=0))]
    return costs[[k for d in table(case, equilibria(case)) for k in _fairest(costs, d)]]
