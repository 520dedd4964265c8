"""One player's moves from a point, in a box or on a grid."""

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.game.grid import Grid
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate

_SAFE_ENOUGH = 0.2  # the least safety at which a move has to be tested


class Moves:
    """Those that the player makes alone. Each method returns the points after them."""

    precision = 0.0  # of the box: to which the player's best move is found, if not exactly
    has_rays = True  # whether the points between two of its moves are moves too

    def __init__(self, model: Surrogate, player: int, minima: Array | None = None) -> None:
        """`minima` are the actions at the other local minima of the player's cost."""
        self.player, self.feasible, self.box = player, model.feasible.of(player), model.feasible.box
        self.columns = self.box.columns[player]
        self._minima = (
            np.empty((0, self.columns.stop - self.columns.start)) if minima is None else minima
        )
        self.equalities = self.feasible.where(lambda constraint: constraint.is_equality)

    def open(self, moves: Array) -> Array:
        return moves[self.feasible.contains(moves)]

    def testable(self, moves: Array) -> Array:
        """Those that are open, and that can be simulated."""
        moves = self.open(moves)
        return moves[self.feasible.failures.safety(moves) >= _SAFE_ENOUGH]

    def minima(self, point: Array) -> Array:
        return self.feasible.project(self.box.moved(point, self.player, self._minima))

    def line(self, point: Array) -> Array:
        """All of them, or a fixed sample."""
        actions = self.box.spread_actions[self.player]
        return self.feasible.project(self.box.moved(point, self.player, actions))

    def stepped(self, point: Array, steps: Array) -> Array:
        """No call is made off an equality, so the model says nothing there."""
        actions = self.box.snap_actions(self.player, point[self.columns] + steps)
        return self.equalities.project(self.box.moved(point, self.player, actions))

    def shortest(self, point: Array) -> Array:
        """To the two nearest other actions that are open. A player with variables of both kinds
        leaves the real ones as they are."""
        moves, real = self.box.neighbours(point[None], self.player)[0], self.box.real[self.columns]
        moves = moves if real.any() and len(moves) else np.vstack([moves, self.line(point)])
        moves = np.unique(self.open(moves[(moves != point).any(axis=1)]), axis=0)
        return moves[least(np.linalg.norm(moves - point, axis=1), 2)]

    def nearby(self, point: Array) -> Array:
        """By a tenth of a range, or else the shortest."""
        axes = NEAR * np.diag(self.box.ordered[self.columns])
        moves = self.stepped(point, np.vstack([axes, -axes])) if axes.any() else point[None]
        moves = moves[np.abs(moves - point).max(axis=1, initial=0) > NEAR / 2]
        return moves if len(moves) else self.shortest(point)


class GridMoves(Moves):
    """To the player's other actions on a grid."""

    has_rays = False

    def __init__(self, model: Surrogate, player: int, grid: Grid) -> None:
        super().__init__(model, player)
        self.grid = grid

    def line(self, point: Array) -> Array:
        return self.grid.points(self.grid.line(self.grid.nearest(point[None])[0][0], self.player))

    def _by_distance(self, point: Array) -> tuple[Array, Array]:
        distances = np.abs((line := self.line(point)) - point).max(axis=1, initial=0)
        order = least(distances, len(distances))[1:]
        return line[order], distances[order]

    def shortest(self, point: Array) -> Array:
        return self.open(self._by_distance(point)[0])[:2]

    def nearby(self, point: Array) -> Array:
        moves, distances = self._by_distance(point)
        return moves[least(np.abs(distances - NEAR), 2)]
