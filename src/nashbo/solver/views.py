"""Views of the modelled game. Each maps strategies to weighted points of the simulator."""

from dataclasses import replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS
from nashbo.game.grid import Grid
from nashbo.game.lineups import lineups
from nashbo.game.mixture import Mixture
from nashbo.model.surrogate import Surrogate

_NO_CHANCE = 1e-6


class Fitted:
    """The game as it was fitted, in which a profile is a point and everyone moves alone.

    `seats` names the player whose strategy fills each block of coordinates, and coordinate j of a
    profile equals its coordinate `source[j]`.
    """

    def __init__(self, model: Surrogate) -> None:
        self.model, self.feasible, self.box = model, model.feasible, model.feasible.box
        self.seats, self.source = tuple(range(len(self.box.spaces))), np.arange(len(self.box.real))

    def profile(self, points: Array) -> Array:
        """Where the simulator is if the players make the moves that they have in these points."""
        return points[..., self.source]

    def pulled_back(self, derivatives: Array) -> Array:
        """From derivatives by a point's coordinates (the last axis) to those by the players'
        moves."""
        return derivatives

    def grid(self, actions: list[Array]) -> Grid:
        """With an axis for each seat, from the players' actions. Swept parameters stay."""
        axes = dict(enumerate(actions))
        for seat in set(self.seats) - set(axes):
            axes[seat] = self.box.spread_actions[seat]
        return Grid([axes[player] for player in self.seats])

    def is_profile(self, shape: tuple[int, ...]) -> Array:
        """Where in such a grid each seat has its player's action."""
        numbers, same = np.indices(shape, sparse=True), np.ones(shape, bool)
        for seat, player in enumerate(self.seats):
            same &= numbers[seat] == numbers[player]
        return same

    def tightened(self, margins: Array) -> "Fitted":
        return Fitted(replace(self.model, feasible=self.model.feasible.tightened(margins)))


class Symmetric(Fitted):
    """A game of roles, in which the crowd of each role plays its first player's strategy."""

    def __init__(self, view: Fitted, seats: tuple[int, ...]) -> None:
        super().__init__(view.model)
        self._inner, self.seats, self.source = view, seats, view.box.source(seats)
        self.feasible = view.feasible.tied(seats)

    def pulled_back(self, derivatives: Array) -> Array:
        return derivatives @ self.feasible.boundaries.pullback

    def tightened(self, margins: Array) -> "Symmetric":
        return Symmetric(self._inner.tightened(margins), self.seats)


class Mixed:
    """A game in which each seat of another view draws its action from its player's mixture."""

    def __init__(self, view: Fitted) -> None:
        self.model, self.seats, self.box = view.model, view.seats, view.box

    def mixture(self, actions: list[Array], probabilities: list[Array]) -> Mixture:
        """Without the actions whose chances are a solver's rounding."""
        return Mixture.played(
            actions, [p * (p > _NO_CHANCE * p.max()) for p in probabilities], self.seats
        )

    def table(self, mixture: Mixture, player: int, actions: Array, spared: int = 0) -> Array:
        """The player's cost of each action against each lineup of the others: actions × R.

        The first `spared` actions bear no penalty for failing.
        """
        points = mixture.against(player, actions)[0]
        flat = points.reshape(-1, points.shape[2])
        fails = self.model.feasible.failures.contains(flat).reshape(points.shape[:2])
        fails[:spared] = False
        return self.model.costs[player].mean(flat).reshape(fails.shape) + OUT_OF_BOUNDS * fails

    def mean(self, mixture: Mixture, player: int, actions: Array, spared: int = 0) -> Array:
        """The same, averaged over the lineups."""
        return self.table(mixture, player, actions, spared) @ mixture.weights(player)

    def derivatives(self, mixture: Mixture, player: int) -> tuple[Array, Array]:
        """For each of the player's a actions, its expected cost and the w slopes of that in its own
        coordinates (a × (1 + w)). Then the derivatives of those along a third axis: by every
        coordinate of every action in order, and then by every chance."""
        own, actions = self.box.columns[player], mixture.actions
        starts = np.cumsum([0, *(rows.size for rows in actions)])
        places = [starts[i] + np.arange(a.size).reshape(a.shape) for i, a in enumerate(actions)]
        points, weights = mixture.against(player, actions[player])
        sources = replace(mixture, actions=places).against(player, places[player])[0]
        flat = points.reshape(-1, points.shape[2])
        cost = self.model.costs[player]
        shape = points.shape[:2]
        gradients, hessians = cost.posterior.mean.derivatives(flat)
        values = np.column_stack([cost.mean(flat), gradients[:, own]])
        values = values.reshape(*shape, -1).swapaxes(1, 2)
        slopes = np.concatenate([gradients[:, None], hessians[:, own]], axis=1)
        by_actions = slopes @ np.eye(starts[-1])[sources.reshape(flat.shape)]
        by_actions = np.tensordot(by_actions.reshape(*shape, -1, starts[-1]), weights, (1, 0))
        rows = lineups(self.seats, mixture.sizes, player)
        by_probabilities = values @ rows.weight_gradients(np.concatenate(mixture.probabilities))
        return values @ weights, np.concatenate([by_actions, by_probabilities], axis=2)
