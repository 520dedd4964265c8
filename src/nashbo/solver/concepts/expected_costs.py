"""The expected costs of mixed strategies under the posterior mean, and their derivatives."""

from dataclasses import replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS
from nashbo.game.lineups import lineups
from nashbo.game.mixture import Mixture
from nashbo.solver.views import View

_NEGLIGIBLE = 1e-6  # of a player's greatest probability


class ExpectedCosts:
    """The costs when each seat (a block of coordinates) draws an action from its player's mixture.

    A lineup is one choice of actions by all the seats but the player's. There are R lineups.
    """

    def __init__(self, view: View) -> None:
        self.model = view.model
        self.seats = view.seats
        self.box = view.box

    def mixture(self, actions: list[Array], probabilities: list[Array]) -> Mixture:
        """Return a mixture without the actions whose probabilities are mere rounding error."""
        probabilities = [p * (p > _NEGLIGIBLE * p.max()) for p in probabilities]
        return Mixture.played(actions, probabilities, self.seats)

    def table(self, mixture: Mixture, player: int, actions: Array, spared: int = 0) -> Array:
        """Return the player's mean cost of each action against each lineup: actions × R.

        The cost is prohibitive where calls are predicted to fail, except for the first `spared`
        actions.
        """
        points = mixture.against(player, actions)[0]
        flat = points.reshape(-1, points.shape[2])
        fails = self.model.feasible.failures.contains(flat).reshape(points.shape[:2])
        fails[:spared] = False
        return self.model.costs[player].mean(flat).reshape(fails.shape) + OUT_OF_BOUNDS * fails

    def mean(self, mixture: Mixture, player: int, actions: Array, spared: int = 0) -> Array:
        """Return the player's expected cost of each action: its `table`, averaged over lineups."""
        return self.table(mixture, player, actions, spared) @ mixture.weights(player)

    def derivatives(self, mixture: Mixture, player: int) -> tuple[Array, Array]:
        """Return, for each of the player's a actions, the expected cost and its gradient in the
        action's w coordinates (a × (1 + w)), and the Jacobian of both (a × (1 + w) × N).

        The N unknowns are every coordinate of every player's actions, and then every probability.
        """
        columns = self.box.columns[player]
        cost = self.model.costs[player]
        points, weights = mixture.against(player, mixture.actions[player])
        shape = points.shape[:2]  # a × R
        flat = points.reshape(-1, points.shape[2])
        gradients, hessians = cost.continuous_mean.derivatives(flat)
        values = np.column_stack([cost.mean(flat), gradients[:, columns]])
        values = values.reshape(*shape, -1).swapaxes(1, 2)
        by_coordinates = np.concatenate([gradients[:, None], hessians[:, columns]], axis=1)

        # Lining up the unknowns' indices like the actions tells which unknown fills a coordinate.
        starts = np.cumsum([0, *(actions.size for actions in mixture.actions)])
        indices = [
            starts[i] + np.arange(actions.size).reshape(actions.shape)
            for i, actions in enumerate(mixture.actions)
        ]
        sources = replace(mixture, actions=indices).against(player, indices[player])[0]
        by_actions = by_coordinates @ np.eye(starts[-1])[sources.reshape(flat.shape)]
        by_actions = np.tensordot(by_actions.reshape(*shape, -1, starts[-1]), weights, (1, 0))
        others = lineups(self.seats, mixture.sizes, player)
        by_probabilities = values @ others.weight_gradients(np.concatenate(mixture.probabilities))
        return values @ weights, np.concatenate([by_actions, by_probabilities], axis=2)
