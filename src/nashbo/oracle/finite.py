"""The solutions of a finite game, by enumeration."""

from itertools import product

import numpy as np

from nashbo.oracle.game import TrueGame
from nashbo.oracle.search import Array

TIE = 1e-7  # costs this close are equal, so they should have a spread of about 1


def profiles(game: TrueGame) -> Array:
    """Every profile (m × d), with the last player's action changing fastest."""
    return np.array([*map(np.concatenate, product(*(moves.options for moves in game.moves)))])


def regrets(game: TrueGame) -> Array:
    """Each player's regret at every profile (m × players), or infinity where it is not feasible."""
    rows, shape = profiles(game), [len(moves.options) for moves in game.moves]
    costs, table = game.costs(rows), np.empty((len(rows), len(shape)))
    for player in game.players:
        line = costs[:, player].reshape(shape)
        is_open = game.is_feasible(rows, player).reshape(shape)
        best = line.min(axis=player, keepdims=True, where=is_open, initial=np.inf)
        table[:, player] = np.where(is_open, line - best, np.inf).ravel()
    return table


def nadir(costs: Array) -> Array:
    """Each player's greatest cost on the Pareto front of these rows (m × players)."""

    def dominates(better: Array, worse: Array) -> Array:
        is_no_worse = np.asarray((better <= worse + TIE).all(axis=-1))
        return is_no_worse & (better < worse - TIE).any(axis=-1)

    worst, left = [], costs
    for player in range(costs.shape[1]):
        # The worst row that is left is on the front, or else a row that beats it removes many.
        while len(better := costs[dominates(costs, left[left[:, player].argmax()])]):
            left = left[~dominates(better[better.sum(axis=1).argmin()], left)]
        worst.append(left[:, player].max())
    return np.array(worst)


def _fairest(costs: Array, disagreement: Array, ideal: Array) -> Array:
    """The rows whose least benefit, (d - cost) / (d - ideal), is greatest, by falling total.

    A player with nothing to gain is content at its best cost, and accepts no other.
    """
    spans = disagreement - ideal
    content = np.where(costs <= disagreement + TIE, 1, -np.inf)
    benefits = np.where(spans > TIE, (disagreement - costs) / np.maximum(spans, TIE), content)
    least = benefits.min(axis=1)
    rows = np.flatnonzero(least >= least.max() - TIE)
    return rows[np.argsort(-benefits[rows].sum(axis=1), kind="stable")]


def bargains(
    kind: str,
    costs: Array,
    fallbacks: Array,
    disagreement: Array | float = np.nan,
    ideal: Array | float = np.nan,
) -> Array:
    """The rows of the costs (m × players) that are a Kalai-Smorodinsky solution of that kind.

    For `nash_ks`, each row of `fallbacks` serves in turn as the disagreement point. The game
    decides each entry of `disagreement` and `ideal` that is NaN.
    """
    if kind == "copula_ks":
        ranked = np.sort(costs, axis=0).T

        def ranks(values: Array) -> Array:
            pairs = zip(ranked, np.moveaxis(values, -1, 0), strict=True)
            below = [np.searchsorted(column, value - TIE) for column, value in pairs]
            return np.stack(below, axis=-1) / len(costs)

        ones = np.ones(costs.shape[1])
        worst = ranks(np.where(np.isnan(disagreement), np.inf, disagreement) * ones)
        best = ranks(np.where(np.isnan(ideal), -np.inf, ideal) * ones)
        return _fairest(ranks(costs), worst, best)
    best = np.where(np.isnan(ideal), costs.min(axis=0), ideal)
    points = np.where(
        np.isnan(disagreement), [nadir(costs)] if kind == "ks" else fallbacks, disagreement
    )
    return np.array([row for point in points for row in _fairest(costs, point, best)], int)
