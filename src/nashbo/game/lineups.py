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
        """Return the probability of each of the R rows, given the probabilities of all actions."""
        return self.orderings * probabilities[self.numbers[:, self.drawn]].prod(axis=1)

    def weight_gradients(self, probabilities: Array) -> Array:
        """Return the derivative of each row's probability by each action's: R × actions."""
        numbers = self.numbers[:, self.drawn]
        rows = np.arange(len(numbers))
        # By the product rule, each seat adds the product of the other seats' probabilities.
        is_left_out = np.eye(numbers.shape[1], dtype=bool)[:, None]
        products = np.where(is_left_out, 1, probabilities[numbers]).prod(axis=2)
        gradients = np.zeros((len(rows), len(probabilities)))
        for actions, product in zip(numbers.T, products, strict=True):
            gradients[rows, actions] += self.orderings * product
        return gradients


@lru_cache(maxsize=256)
def lineups(seats: tuple[int, ...], sizes: tuple[int, ...], still: int | None = None) -> Lineups:
    """Return every way to give each seat an action, up to swaps of seats that share a strategy.

    Seat k draws from the strategy of player `seats[k]`, and player i has `sizes[i]` actions. Seat
    number `still` draws nothing, and holds its player's first action.
    """
    first_actions = np.cumsum([0, *sizes])
    numbers = first_actions[None, list(seats)]
    orderings = np.ones(1)
    drawn = np.arange(len(seats)) != still
    for player, size in enumerate(sizes):
        columns = np.flatnonzero(np.equal(seats, player) & drawn)
        choices = list(combinations_with_replacement(range(size), len(columns)))
        repeats = [math.prod(math.factorial(c.count(k)) for k in set(c)) for c in choices]
        multinomials = math.factorial(len(columns)) / np.array(repeats, float)
        orderings = np.outer(orderings, multinomials).ravel()
        offsets = np.tile(np.array(choices, int), (len(numbers), 1))
        numbers = numbers.repeat(len(choices), axis=0)
        numbers[:, columns] += offsets
    return Lineups(numbers, orderings, drawn)


def table_size(seats: Sequence[int], sizes: Sequence[int]) -> int:
    """Return about how many costs a player's table has: Π n · C(n + k − 1, k) over players.

    A player has n = `sizes[i]` actions, and k further `seats` that draw from its strategy.
    """
    crowds = np.bincount(seats) - 1
    pairs = zip(sizes, crowds.tolist(), strict=True)
    return math.prod(n * math.comb(n + k - 1, k) for n, k in pairs)
