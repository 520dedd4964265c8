"""Pure Nash equilibria."""

import numpy as np

from nashbo.base.arrays import Array


def regrets(table: Array, player: int) -> Array:
    """Return y_i(x) - min_k y_i(k, x_-i) at each profile x, from player i's table of costs y_i."""
    return table - table.min(axis=player, keepdims=True)


def worst_regret(tables: Array) -> Array:
    """Return the greatest regret at each profile, from costs: players × the grid's shape."""
    worst = regrets(tables[0], 0)
    for player in range(1, len(tables)):
        np.maximum(worst, regrets(tables[player], player), out=worst)
    return worst


def pure_equilibria(tables: Array, ties: Array | float = 0.0) -> Array:
    """Return every profile, one a row, from which no player gains more than its tie tolerance."""
    stable = np.ones(tables.shape[1:], bool)
    for player, tie in enumerate(np.broadcast_to(ties, len(tables))):
        stable &= regrets(tables[player], player) <= tie
    return np.argwhere(stable)
