"""A mixed equilibrium of two players, by Lemke and Howson's complementary pivoting."""

import numpy as np

from nashbo.base.arrays import Array

_PIVOTS_PER_ACTION = 50  # a longer path is better left for one from another label


def lemke_howson(tables: Array, label: int) -> list[Array] | None:
    """Return both players' equilibrium strategies, not normalised, from the path that drops this
    label, or None if the path fails or is too long. The costs (2 × m × n) must have no ties.

    With positive payoffs A and B, the polytopes are Bᵀx + s = 1 and r + A y = 1. Column k of either
    tableau has label k: the first player's actions, and then the second's.
    """
    m, n = tables.shape[1:]
    payoffs_a, payoffs_b = (1 + table.max() - table for table in tables)
    tableaux = [
        np.hstack([payoffs_b.T, np.eye(n), np.ones((n, 1))]),
        np.hstack([np.eye(m), payoffs_a, np.ones((m, 1))]),
    ]
    bases = [np.arange(m, m + n), np.arange(m)]
    side = int(label >= m)
    entering = label
    for _ in range(_PIVOTS_PER_ACTION * (m + n)):
        tableau, basis = tableaux[side], bases[side]
        column = tableau[:, entering].copy()
        rows = np.flatnonzero(column > 1e-13)
        if not len(rows):
            return None
        row = rows[(tableau[rows, -1] / column[rows]).argmin()]  # the minimum ratio test
        pivot = tableau[row] / column[row]
        tableau -= np.outer(column, pivot)
        tableau[row] = pivot
        # The label that leaves this basis enters the other one.
        basis[row], entering = entering, basis[row]
        side = 1 - side
        if entering == label:
            x = np.bincount(bases[0], weights=tableaux[0][:, -1], minlength=m + n)
            y = np.bincount(bases[1], weights=tableaux[1][:, -1], minlength=m + n)
            return [x[:m], y[m:]]
    return None
