"""The modelled game as its players see it: which point a profile of strategies stands for."""

from dataclasses import replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.grid import Grid
from nashbo.model.surrogate import Surrogate


class View:
    """A model, and a rule for which player's strategy fills each block of a point's coordinates.

    A block is called a seat, and `seats` names the player for each. By default each player has one.
    With identical players, one stands for them all, and further seats (the crowd) copy its move. In
    a profile, coordinate j equals coordinate `source[j]`.
    """

    def __init__(self, model: Surrogate, seats: tuple[int, ...] | None = None) -> None:
        self.model = model
        self.box = model.feasible.box
        separate = tuple(range(len(self.box.spaces)))
        self.seats = seats or separate
        self.source = self.box.source(self.seats)
        self._has_crowds = len(set(self.seats)) < len(self.seats)
        self.feasible = model.feasible.tied(self.seats) if self._has_crowds else model.feasible

    def profile(self, points: Array) -> Array:
        """Return the points with each seat's coordinates copied from its player's."""
        return points[..., self.source]

    def pulled_back(self, derivatives: Array) -> Array:
        """Return derivatives by the players' moves, from those by a point's coordinates.

        The coordinates are on the last axis. A crowd's derivative is added to its player's.
        """
        return derivatives @ self.feasible.boundaries.pullback if self._has_crowds else derivatives

    def grid(self, actions: list[Array]) -> Grid:
        """Return the grid with an axis for each seat, from each player's actions.

        Swept parameters keep their present values.
        """
        axes = dict(enumerate(actions))
        for seat in set(self.seats) - set(axes):
            axes[seat] = self.box.spread_actions[seat]
        return Grid([axes[player] for player in self.seats])

    def is_profile(self, shape: tuple[int, ...]) -> Array:
        """Return where, in a `grid` of this shape, each player's copies take its action."""
        numbers = np.indices(shape, sparse=True)
        is_same = np.ones(shape, bool)
        for seat, player in enumerate(self.seats):
            is_same &= numbers[seat] == numbers[player]
        return is_same

    def tightened(self, margins: Array) -> "View":
        """Return the same view, with each constraint's g raised by its margin."""
        return View(
            replace(self.model, feasible=self.model.feasible.tightened(margins)), self.seats
        )
