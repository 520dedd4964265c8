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
    """The costs when each seat of a view draws its action from its player's mixture."""

    def __init__(self, view: View) -> None:
        self.model, self.seats, self.box = view.model, view.seats, view.box

    def mixture(self, actions: list[Array], probabilities: list[Array]) -> Mixture:
        """Without the actions whose chances are a solver's rounding."""
        return Mixture.played(
            actions, [p * (p > _NEGLIGIBLE * p.max()) for p in probabilities], self.seats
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
        gradients, hessians = cost.continuous_mean.derivatives(flat)
        values = np.column_stack([cost.mean(flat), gradients[:, own]])
        values = values.reshape(*shape, -1).swapaxes(1, 2)
        slopes = np.concatenate([gradients[:, None], hessians[:, own]], axis=1)
        by_actions = slopes @ np.eye(starts[-1])[sources.reshape(flat.shape)]
        by_actions = np.tensordot(by_actions.reshape(*shape, -1, starts[-1]), weights, (1, 0))
        rows = lineups(self.seats, mixture.sizes, player)
        by_probabilities = values @ rows.weight_gradients(np.concatenate(mixture.probabilities))
        return values @ weights, np.concatenate([by_actions, by_probabilities], axis=2)
