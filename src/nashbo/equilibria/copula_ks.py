"""Kalai-Smorodinsky on ranks, which no increasing change of a cost's scale can move."""

import numpy as np
from numba import njit

from nashbo.arrays import Array
from nashbo.equilibria.concept import Terms, max_min


@njit(cache=True, nogil=True)
def _shares_below(tables: Array, order: Array) -> Array:
    shares = np.empty(tables.shape)
    for g, i in np.ndindex(tables.shape[:2]):
        costs, below = tables[g, i], 0
        for k, s in enumerate(order[g, i]):
            if costs[s] > costs[order[g, i, below]]:
                below = k
            shares[g, i, s] = below / len(costs)
    return shares


def select(tables: Array, terms: Terms) -> Array:
    """A cost's rank is the share of profiles that cost the player less."""
    if terms.population is None:
        ranks = _shares_below(tables, tables.argsort(axis=2))
    else:
        shares = np.linspace(0, 1, terms.population.shape[1], endpoint=False)
        by_player = [np.interp(tables[:, i], c, shares) for i, c in enumerate(terms.population)]
        ranks = np.stack(by_player, axis=1)

    def rank_of(fixed: Array, default: float) -> Array:
        ranked = tables if terms.population is None else terms.population[None]
        below = np.full(tables.shape[:2], default)
        for i in np.flatnonzero(~np.isnan(fixed)):
            below[:, i] = (ranked[:, i] < fixed[i]).mean(axis=1)
        return below

    return max_min(ranks, rank_of(terms.disagreement, 1.0), rank_of(terms.ideal, 0.0))
