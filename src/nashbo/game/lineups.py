"""The distinct ways in which players who mix independently can take their actions."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array


class Lineups(NamedTuple):
    """R rows of action numbers, with one for each seat. Actions are numbered through all players.

    Seats that play one strategy are interchangeable, so their numbers rise, and a row stands for
    `orderings` profiles. `drawn` marks the seats that mix: all, or all but one player's own.
    """

    numbers: Array
    orderings: Array
    drawn: Array

    def weights(self, probabilities: Array) -> Array:
        """The probability of each row, from the chances of all the actions."""
        return self.orderings * probabilities[self.numbers[:, self.drawn]].prod(axis=1)

    def weight_gradients(self, probabilities: Array) -> Array:
        """By those chances: R × actions."""
        numbers, rows = self.numbers[:, self.drawn], np.arange(len(self.numbers))
        gradients, factors = np.zeros((len(rows), len(probabilities))), probabilities[numbers]
        without_each = np.where(np.eye(numbers.shape[1], dtype=bool)[:, None], 1, factors)
        for own, others in zip(numbers.T, without_each.prod(axis=2), strict=True):
            gradients[rows, own] += self.orderings * others
        return gradients


@lru_cache(maxsize=256)
def lineups(seats: tuple[int, ...], sizes: tuple[int, ...], still: int | None = None) -> Lineups:
    """`seats` names the player whose strategy fills each, and `sizes` counts each player's actions.

    The own seat of the player who is `still` holds its first action.
    """
    firsts = np.cumsum([0, *sizes])
    numbers, orderings, drawn = firsts[None, [*seats]], np.ones(1), np.arange(len(seats)) != still
    for player, size in enumerate(sizes):
        own = np.flatnonzero(np.equal(seats, player) & drawn)
        choices = list(combinations_with_replacement(range(size), len(own)))
        repeats = [math.prod(math.factorial(c.count(k)) for k in set(c)) for c in choices]
        orderings = np.outer(orderings, math.factorial(len(own)) / np.array(repeats, float)).ravel()
        earlier, numbers = len(numbers), numbers.repeat(len(choices), axis=0)
        numbers[:, own] += np.tile(np.array(choices, int), (earlier, 1))
    return Lineups(numbers, orderings, drawn)


def table_size(seats: Sequence[int], sizes: Sequence[int]) -> int:
    """About how many costs a player's table has."""
    crowds = np.bincount(seats) - 1
    pairs = zip(sizes, crowds.tolist(), strict=True)
    return math.prod(n * math.comb(n + k - 1, k) for n, k in pairs)
