"""Kalai-Smorodinsky for players who fall back on their Nash equilibrium."""

import numpy as np

from nashbo.arrays import Array
from nashbo.equilibria.concept import Terms, max_min, unless_fixed
from nashbo.equilibria.nash import worst_regret


def select(tables: Array, terms: Terms) -> Array:
    """Of several equilibria, the one with the least total cost counts; of none, the nearest."""
    regret = np.array([worst_regret(game.reshape(-1, *terms.shape)).ravel() for game in tables])
    stable = regret <= regret.min(axis=1, keepdims=True)
    fallback = np.where(stable, tables.sum(axis=1), np.inf).argmin(axis=1)
    disagreement = unless_fixed(tables[np.arange(len(tables)), :, fallback], terms.disagreement)
    return max_min(tables, disagreement, unless_fixed(tables.min(axis=2), terms.ideal))
