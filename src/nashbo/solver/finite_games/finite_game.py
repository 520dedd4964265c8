"""A finite game whose players may each stand for several who play one strategy."""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.lineups import Lineups, lineups


@dataclass(frozen=True)
class FiniteGame:
    """`tables[i]` has player i's cost of each of its actions (rows) against each combination of the
    other participants' actions (columns, as in `Lineups`).

    Participant k plays the strategy of player `seats[k]`. `sizes` counts each player's actions.
    """

    tables: list[Array]
    seats: tuple[int, ...]
    sizes: tuple[int, ...]

    @classmethod
    def seated(cls, tables: list[Array], seats: tuple[int, ...]) -> "FiniteGame":
        return cls(tables, seats, tuple(map(len, tables)))

    @classmethod
    def of(cls, tables: Array) -> "FiniteGame":
        """Return the game of distinct players, from their costs: players × the grid's shape."""
        rows = [np.moveaxis(t, i, 0).reshape(t.shape[i], -1) for i, t in enumerate(tables)]
        return cls.seated(rows, tuple(range(len(tables))))

    def _lineups(self, player: int) -> Lineups:
        return lineups(self.seats, self.sizes, player)

    def costs(self, probabilities: Array) -> list[Array]:
        """Return each player's expected cost of each action, from all actions' probabilities."""
        return [t @ self._lineups(i).weights(probabilities) for i, t in enumerate(self.tables)]

    def jacobian(self, probabilities: Array) -> Array:
        """Return the derivative of every action's expected cost by every action's probability."""
        rows = [
            t @ self._lineups(i).weight_gradients(probabilities) for i, t in enumerate(self.tables)
        ]
        return np.vstack(rows)

    def only(self, actions: list[list[int]]) -> "FiniteGame":
        """Return the game in which player i has only `actions[i]`, which are in rising order."""
        firsts = np.cumsum([0, *self.sizes])  # lineups number the actions through all players
        numbers = np.concatenate([firsts[i] + rows for i, rows in enumerate(actions)])
        tables = []
        for i, table in enumerate(self.tables):
            against = self._lineups(i)
            remains = np.isin(against.numbers[:, against.drawn], numbers).all(axis=1)
            tables.append(table[actions[i]][:, remains])
        return self.seated(tables, self.seats)

    def pure_regrets(self) -> Array:
        """Return the greatest of the players' regrets at each pure profile in which those who share
        a strategy take the same action. The result has an axis for each player."""
        worst = np.zeros(self.sizes)
        for i, table in enumerate(self.tables):
            shape = list(self.sizes)
            if self.seats.count(i) == 1:  # nobody else plays this player's strategy
                shape[i] = 1
            is_pure = self._lineups(i).orderings == 1
            costs = table[:, is_pure].reshape(-1, *shape)  # the deviation, and then the profile
            regrets = np.broadcast_to(costs - costs.min(axis=0), (len(table), *self.sizes))
            as_played = regrets.diagonal(axis1=0, axis2=1 + i)
            worst = np.maximum(worst, np.moveaxis(as_played, -1, i))
        return worst
