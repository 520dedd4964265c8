"""A mixed equilibrium of two players, by Lemke and Howson's complementary pivoting."""

import numpy as np

from nashbo.base.arrays import Array

_PIVOTS_PER_ACTION = 50  # a longer path is better left for one from another label


def lemke_howson(tables: Array, label: int) -> list[Array] | None:
    """From the path that drops this label, unless it is too long. The game must have no ties.

    With positive payoffs A and B, the polytopes are Bᵀx + s = 1 and r + A y = 1. Column k of either
    tableau has label k: the first player's actions, and then the second's.
    """
    m, n = tables.shape[1:]
    first, second = (1 + table.max() - table for table in tables)
    tableaux = [
        np.hstack([second.T, np.eye(n), np.ones((n, 1))]),
        np.hstack([np.eye(m), first, np.ones((m, 1))]),
    ]
    bases, side, entering = [np.arange(m, m + n), np.arange(m)], int(label >= m), label
    for _ in range(_PIVOTS_PER_ACTION * (m + n)):
        tableau, basis = tableaux[side], bases[side]
        column = tableau[:, entering].copy()
        rows = np.flatnonzero(column > 1e-13)
        if not len(rows):
            return None
        row = rows[(tableau[rows, -1] / column[rows]).argmin()]
        pivot = tableau[row] / column[row]
        tableau -= np.outer(column, pivot)
        tableau[row] = pivot
        basis[row], entering, side = entering, basis[row], 1 - side
        if entering == label:
            x, y = (np.bincount(b, t[:, -1], m + n) for b, t in zip(bases, tableaux, strict=True))
            return [x[:m], y[m:]]
    return None
