"""One player's best replies under the posterior mean, at many points at once."""

from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.feasibility.box import Box
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate
from nashbo.solver.concepts.concept import DISTINCT, MeanGame
from nashbo.solver.concepts.minima import hill_valley, open_costs
from nashbo.solver.concepts.stationarity import Stationarity
from nashbo.solver.evidence.gains import are_local
from nashbo.solver.views import View

_RIVALS = 16  # sampled moves that are tested for lying in another basin
_STAY, _SAME_BASIN, _OTHER_BASIN, _FIRST_STEP = range(4)  # positions among the options


class Replies(NamedTuple):
    """One player's k options at m points (m × k × d), and its gain from each in its own units.

    The options are to stay, the optimum of the point's basin (its valley of the cost), the optimum
    of another basin, the discrete steps from the point and from that other optimum, and a sample.
    `is_optimum` marks the other basin's optimum and the steps from the point. An option that breaks
    a constraint gains -∞.
    """

    options: Array
    gains: Array
    is_optimum: Array

    @property
    def best(self) -> Array:
        """The option that gains the most at each point: m × d."""
        return self.options[np.arange(len(self.gains)), self.gains.argmax(axis=1)]

    def local(self, box: Box) -> "Replies":
        """Return the replies with a gain of -∞ for each distant option, except for the optimum that
        a descent from the point reaches."""
        fractions = box.zoom.fractions(self.options)
        is_local = are_local(fractions - fractions[:, _STAY, None], box.real)
        is_local[:, _SAME_BASIN] = True
        return self._replace(gains=np.where(is_local, self.gains, -np.inf))


def _other_basins(model: Surrogate, player: int, points: Array, rivals: Array) -> Array:
    """Return a start for the descent to another local minimum, for each point: m × d.

    It is the first of the point's rivals (m × k × d) that costs the player less or lies beyond a
    rise in the cost, and else the point itself.
    """
    is_beyond, is_cheaper = hill_valley(model, player, points, rivals)
    qualifies = np.asarray(is_beyond | is_cheaper)
    first = rivals[np.arange(len(points)), qualifies.argmax(axis=1)]
    return np.where(qualifies.any(axis=1, keepdims=True), first, points)


def best_replies(game: MeanGame, player: int, points: Array, is_stationary: Array) -> Replies:
    """Return the player's options at each of m points, with its gains under the mean.

    The options are sampled actions, discrete steps, and the optima of the point's basin and of one
    other basin. A point that `is_stationary` is taken for the optimum of its basin.
    """
    model, box = game.view.model, game.box
    sample = box.moved(points, player, game.trials[player])
    sample_costs = open_costs(model, player, sample)
    is_near = np.abs(sample - points[:, None]).max(axis=2) <= NEAR
    ranking = np.where(is_near, np.inf, sample_costs).argsort(axis=1)
    rivals = np.take_along_axis(sample, ranking[:, : model.affordable(_RIVALS), None], axis=1)
    elsewhere = _other_basins(model, player, points, rivals)

    optima = np.stack([points, elsewhere])
    needs_descent = np.array([~is_stationary, (elsewhere != points).any(axis=1)])
    if needs_descent.any():
        alone = Stationarity(View(model), [player], game.units)
        optima[needs_descent] = alone.solve(optima[needs_descent]).points
    steps = box.neighbours(points, player)
    steps_elsewhere = box.neighbours(optima[1], player)
    options = np.concatenate([np.stack([points, *optima], axis=1), steps, steps_elsewhere], axis=1)

    costs = np.hstack([open_costs(model, player, options), sample_costs])
    costs[:, _STAY] = np.minimum(costs[:, _STAY], 2 * OUT_OF_BOUNDS)  # so that no gain is ∞ - ∞
    gains = (costs[:, _STAY, None] - costs) / game.units[player]
    is_optimum = np.zeros(costs.shape, bool)
    is_optimum[:, _OTHER_BASIN] = np.abs(optima[1] - points).max(axis=1) > DISTINCT
    has_moved = (steps != points[:, None]).any(axis=2)
    is_optimum[:, _FIRST_STEP : _FIRST_STEP + steps.shape[1]] = has_moved
    return Replies(np.concatenate([options, sample], axis=1), gains, is_optimum & (costs < np.inf))
