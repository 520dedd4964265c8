"""A finite game whose players may each stand for several who play one strategy."""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.lineups import Lineups, lineups


@dataclass(frozen=True)
class FiniteGame:
    """`tables[i]` has player i's cost of each action against each lineup of the other seats."""

    tables: list[Array]
    seats: tuple[int, ...]
    sizes: tuple[int, ...]

    @classmethod
    def seated(cls, tables: list[Array], seats: tuple[int, ...]) -> "FiniteGame":
        return cls(tables, seats, tuple(map(len, tables)))

    @classmethod
    def of(cls, tables: Array) -> "FiniteGame":
        """From tables that are players × the grid's shape."""
        rows = [np.moveaxis(t, i, 0).reshape(t.shape[i], -1) for i, t in enumerate(tables)]
        return cls.seated(rows, tuple(range(len(tables))))

    def _lineups(self, player: int) -> Lineups:
        return lineups(self.seats, self.sizes, player)

    def costs(self, probabilities: Array) -> list[Array]:
        """Each player's expected cost of each action, from the chances of all the actions."""
        return [
            table @ self._lineups(i).weights(probabilities) for i, table in enumerate(self.tables)
        ]

    def jacobian(self, probabilities: Array) -> Array:
        """Of those costs, by the chances."""
        rows = [
            t @ self._lineups(i).weight_gradients(probabilities) for i, t in enumerate(self.tables)
        ]
        return np.vstack(rows)

    def only(self, kept: list[list[int]]) -> "FiniteGame":
        """With these actions of each player, in rising order."""
        numbers = np.concatenate([*map(np.add, np.cumsum([0, *self.sizes]), kept)])
        tables = []
        for i, table in enumerate(self.tables):
            rows = self._lineups(i)
            tables.append(
                table[kept[i]][:, np.isin(rows.numbers[:, rows.drawn], numbers).all(axis=1)]
            )
        return self.seated(tables, self.seats)

    def pure_regrets(self) -> Array:
        """The greatest regret if each player takes one action, with an axis for each player."""
        worst = np.zeros(self.sizes)
        for i, table in enumerate(self.tables):
            shape = [*self.sizes]
            shape[i] = shape[i] if self.seats.count(i) > 1 else 1
            pure = table[:, self._lineups(i).orderings == 1].reshape(-1, *shape)
            regrets = np.broadcast_to(pure - pure.min(axis=0), (len(table), *self.sizes))
            worst = np.maximum(worst, np.moveaxis(regrets.diagonal(0, 0, 1 + i), -1, i))
        return worst
