"""What a bargaining solution is given, and the pieces that they share.

A concept is a module of this package with a function `select(tables, terms)`. It takes a stack
of cost tables, games × players × profiles, and returns the chosen profile of each game.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from numba import njit

from nashbo.arrays import Array

_TIE = 1e-7  # benefits this close are equal but for rounding


@dataclass(frozen=True)
class Terms:
    shape: tuple[int, ...]
    disagreement: Array  # NaN where the user leaves it to the game
    ideal: Array
    margin: float = 0.0  # differences in cost that the tables are too uncertain to show
    population: Array | None = None  # sorted costs of the whole game, if the tables are a part


Select = Callable[[Array, Terms], Array]


def selector(name: str) -> Select:
    select: Select = import_module(f"nashbo.equilibria.{name}").select
    return select


def unless_fixed(computed: Array, fixed: Array) -> Array:
    return np.where(np.isnan(fixed), computed, fixed)


@njit(cache=True, nogil=True)
def max_min(tables: Array, disagreement: Array, ideal: Array) -> Array:
    """In each game, the profile whose least benefit, (d - cost) / (d - ideal), is greatest.

    Ties go to the greatest total benefit, so that the choice is not dominated.
    """
    games, players, profiles = tables.shape
    chosen = np.zeros(games, np.int64)
    least, total = np.empty(profiles), np.empty(profiles)
    for g in range(games):
        least[:] = np.inf
        total[:] = 0.0
        for i in range(players):
            # With nothing to gain, a player only objects to losing.
            span = disagreement[g, i] - ideal[g, i]
            rate, base = (1 / span, 0.0) if span > 1e-12 else (1e9, 1.0)
            for s in range(profiles):
                benefit = base + (disagreement[g, i] - tables[g, i, s]) * rate
                least[s] = min(least[s], benefit)
                total[s] += benefit
        best = 0
        for s in range(1, profiles):
            lead = least[s] - least[best]
            if lead > _TIE or (lead >= -_TIE and total[s] > total[best]):
                best = s
        chosen[g] = best
    return chosen
