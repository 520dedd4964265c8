"""One player's moves from a point, in a box or on a grid."""

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.game.grid import Grid
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.verdict import THRESHOLDS

_SAFE_ENOUGH = 0.2  # a move with a lower `failures.safety` is too likely to crash to be tested


class Moves:
    """The moves that one player makes alone. Each method returns the points after them: m × d."""

    precision = 0.0  # of the box: to which the player's best move is found, if not exactly
    has_rays = True  # whether the points between two moves are moves too

    def __init__(self, model: Surrogate, player: int, minima: Array | None = None) -> None:
        """`minima` are the actions at the other local minima of the player's cost."""
        self.player = player
        self.feasible = model.feasible.of(player)
        self.box = model.feasible.box
        self.columns = self.box.columns[player]
        width = self.columns.stop - self.columns.start
        self._minima = np.empty((0, width)) if minima is None else minima
        self._equalities = self.feasible.where(lambda constraint: constraint.is_equality)

    def open(self, moves: Array) -> Array:
        """Return the moves that meet the player's constraints."""
        return moves[self.feasible.contains(moves)]

    def testable(self, moves: Array) -> Array:
        """Return the moves that meet the player's constraints, and where a call may succeed."""
        moves = self.open(moves)
        return moves[self.feasible.failures.safety(moves) >= _SAFE_ENOUGH]

    def minima(self, point: Array) -> Array:
        """Return the moves from a point to the other local minima of the player's cost."""
        return self.feasible.project(self.box.moved(point, self.player, self._minima))

    def line(self, point: Array) -> Array:
        """Return the moves from a point to all the player's actions, or to a fixed sample."""
        actions = self.box.spread_actions[self.player]
        return self.feasible.project(self.box.moved(point, self.player, actions))

    def are_distant(self, point: Array, moves: Array) -> Array:
        """Return whether each of m moves is by more than a tenth of one of the user's ranges."""
        steps = self.box.zoom.fractions(moves) - self.box.zoom.fractions(point)
        return np.asarray(np.abs(steps[:, self.columns]).max(axis=1, initial=0) > NEAR)

    def distant_calls(self, point: Array, calls: Array) -> tuple[Array, Array]:
        """Return which of n calls (by index) test a feasible, distant move from the point, and
        those moves: m and m × d."""
        moves = self.box.moved(point, self.player, calls[:, self.columns])
        is_test = np.abs(calls - moves).max(axis=1) <= THRESHOLDS.off_line
        is_test &= self.are_distant(point, moves) & (np.abs(moves - 0.5).max(axis=1) <= 0.5)
        rows = np.flatnonzero(is_test & self.feasible.contains(moves))
        return rows, moves[rows]

    def stepped(self, point: Array, steps: Array) -> Array:
        """Return the moves by m × w steps, put on valid actions and on any equality constraints."""
        # No call is made off an equality, so the model says nothing there.
        actions = self.box.snap_actions(self.player, point[self.columns] + steps)
        return self._equalities.project(self.box.moved(point, self.player, actions))

    def shortest(self, point: Array) -> Array:
        """Return the moves to the two nearest other actions that the constraints allow."""
        # A player with both real and discrete variables leaves the real variables as they are.
        moves = self.box.neighbours(point[None], self.player)[0]
        if not (self.box.real[self.columns].any() and len(moves)):
            moves = np.vstack([moves, self.line(point)])
        moves = np.unique(self.open(moves[(moves != point).any(axis=1)]), axis=0)
        return moves[least(np.linalg.norm(moves - point, axis=1), 2)]

    def nearby(self, point: Array) -> Array:
        """Return moves by `NEAR` each way in each ordered variable, or else the shortest moves."""
        axes = NEAR * np.diag(self.box.ordered[self.columns])
        moves = self.stepped(point, np.vstack([axes, -axes])) if axes.any() else point[None]
        moves = moves[np.abs(moves - point).max(axis=1, initial=0) > NEAR / 2]
        return moves if len(moves) else self.shortest(point)


class GridMoves(Moves):
    """One player's moves to its other actions on a grid."""

    has_rays = False

    def __init__(self, model: Surrogate, player: int, grid: Grid) -> None:
        super().__init__(model, player)
        self.grid = grid

    def line(self, point: Array) -> Array:
        """Return the moves to all the player's actions, from the profile nearest to a point."""
        profile = self.grid.nearest(point[None])[0][0]
        return self.grid.points(self.grid.line(profile, self.player))

    def _by_distance(self, point: Array) -> tuple[Array, Array]:
        """Return the moves to the player's other actions, shortest first, and their lengths."""
        line = self.line(point)
        distances = np.abs(line - point).max(axis=1, initial=0)
        order = least(distances, len(distances))[1:]
        return line[order], distances[order]

    def shortest(self, point: Array) -> Array:
        """Return the moves to the two nearest other actions that the constraints allow."""
        return self.open(self._by_distance(point)[0])[:2]

    def nearby(self, point: Array) -> Array:
        """Return the two moves whose lengths are closest to `NEAR`."""
        moves, distances = self._by_distance(point)
        return moves[least(np.abs(distances - NEAR), 2)]
