"""One player's best replies under the posterior mean, at many points at once."""

from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate
from nashbo.solver.concepts.concept import DISTINCT, MeanGame
from nashbo.solver.concepts.minima import hill_valley, open_costs
from nashbo.solver.concepts.stationarity import Stationarity
from nashbo.solver.evidence.gains import are_local
from nashbo.solver.views import View

_RIVALS = 16  # sampled moves that are tested for lying in another basin


class Replies(NamedTuple):
    """One player's options at m points (m × K × d), and its gain from each in its own units.

    The first is to stay. `is_optimum` marks those that are other local optima, or a step away in a
    discrete variable. An option that breaks a constraint has a gain of -∞.
    """

    options: Array
    gains: Array
    is_optimum: Array

    @property
    def best(self) -> Array:
        return self.options[np.arange(len(self.gains)), self.gains.argmax(axis=1)]

    def local(self, real: Array) -> "Replies":
        """With no gain from a distant option, but for the second, which is reached by descent."""
        is_local = are_local(self.options - self.options[:, :1], real)
        is_local[:, 1] = True
        return self._replace(gains=np.where(is_local, self.gains, -np.inf))


def _other_basins(model: Surrogate, player: int, points: Array, rivals: Array) -> Array:
    """For each point, the first of its rivals (m × k × d) that is cheaper or lies beyond a rise in
    the cost, and else the point itself."""
    is_beyond, is_cheaper = hill_valley(model, player, points, rivals)
    is_other = np.asarray(is_beyond | is_cheaper)
    first = rivals[np.arange(len(points)), is_other.argmax(axis=1)]
    return np.where(is_other.any(axis=1, keepdims=True), first, points)


def best_replies(game: MeanGame, player: int, points: Array, is_stationary: Array) -> Replies:
    """From a sample of the player's actions, and the optima of its own basin and of another."""
    model, box = game.view.model, game.box
    sample = box.moved(points, player, game.trials[player])
    sampled = open_costs(model, player, sample)
    is_near = np.abs(sample - points[:, None]).max(axis=2) <= NEAR
    best = np.where(is_near, np.inf, sampled).argsort(axis=1)[:, : model.affordable(_RIVALS), None]
    other = _other_basins(model, player, points, np.take_along_axis(sample, best, axis=1))
    optima = np.stack([points, other])
    if (is_start := np.array([~is_stationary, (other != points).any(axis=1)])).any():
        alone = Stationarity(View(model), [player], game.units)
        optima[is_start] = alone.solve(optima[is_start]).points
    steps, further = box.neighbours(points, player), box.neighbours(optima[1], player)
    polished = np.concatenate([np.stack([points, *optima], axis=1), steps, further], axis=1)
    costs = np.hstack([open_costs(model, player, polished), sampled])
    costs[:, 0] = np.minimum(costs[:, 0], 2 * OUT_OF_BOUNDS)
    is_optimum = np.zeros(costs.shape, bool)
    is_optimum[:, 2] = np.abs(optima[1] - points).max(axis=1) > DISTINCT
    is_optimum[:, 3 : 3 + steps.shape[1]] = (steps != points[:, None]).any(axis=2)
    gains = (costs[:, :1] - costs) / game.units[player]
    return Replies(np.concatenate([polished, sample], axis=1), gains, is_optimum & (costs < np.inf))
