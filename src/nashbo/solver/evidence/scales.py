"""The sizes, in each player's cost units, against which a regret at a point is measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.moves import Moves

_FLAT = 0.005  # a tenth of what a nearby move changes, beside a typical one, in a quadratic cost


@dataclass(eq=False)
class Scales:
    """The sizes of changes and errors in the costs at a point, with one value for each player."""

    model: Surrogate
    point: Array
    moves: list[Moves]
    played: tuple[Array, Array]  # a mixture's points and probabilities, or else the point alone

    def changes(self, player: int, point: Array, moves: Array) -> Array:
        """Return what each of m moves adds to a player's mean cost, in cost units. Any modelled
        discontinuity of the cost is left out."""
        cost = self.model.costs[player]
        values = cost.continuous_mean(np.vstack([point, moves]))
        return -cost.scaling.saving(values[0], values[0] - values[1:])

    @cached_property
    def own_effects(self) -> Array:
        """The mean size of the change that a nearby move makes to the mover's cost, in cost units.

        A mixture averages over its points, since the likeliest may lie where all is flat. Where
        the cost is flat, a small part of the typical change from any move stands in.
        """
        points, probabilities = self.played
        nearby = [[self._nearby_change(moves, point) for moves in self.moves] for point in points]
        typical = [self._typical_change(moves) for moves in self.moves]
        return np.maximum(probabilities @ nearby, _FLAT * self.slopes * typical)

    def _nearby_change(self, moves: Moves, point: Array) -> float:
        """Return the mean size of the change in a player's cost over its nearby moves, or 0."""
        changes = self.changes(moves.player, point, moves.nearby(point))
        return np.abs(changes).sum() / max(len(changes), 1)

    def _typical_change(self, moves: Moves) -> float:
        """Return the median size of the change in a player's standardised cost over its moves."""
        # On the standardised scale, a steep region counts for little.
        points = np.vstack([self.point, moves.line(self.point)])
        costs = self.model.costs[moves.player].continuous_mean(points)
        return float(np.median(np.abs(costs - costs[0])))

    @cached_property
    def slopes(self) -> Array:
        """Each player's cost units per standardised unit, at the point."""
        return np.array([cost.slope(self.point) for cost in self.model.costs])

    @cached_property
    def noise_sds(self) -> Array:
        """The standard deviation of each player's cost in one call at the point, in cost units."""
        return np.array([cost.noise_sd(self.point) for cost in self.model.costs])

    @property
    def nugget_sds(self) -> Array:
        """The standard deviation of each nugget, in cost units. A model takes it for noise."""
        return self.slopes * [cost.nugget**0.5 for cost in self.model.costs]

    @property
    def roughness(self) -> Array:
        """The `noise_sds` that the user did not declare, or 0. A move may gain as much by luck."""
        return self.noise_sds * [cost.is_rough for cost in self.model.costs]

    @cached_property
    def finest_regrets(self) -> Array:
        """The least regret that the model can resolve for each player, in cost units.

        That is the nugget's standard deviation for a cost with kinks, and otherwise the squared
        resolution. A best move that is found only to some precision adds the cost of missing it.
        """
        has_kinks = [cost.has_kinks for cost in self.model.costs]
        finest = np.where(has_kinks, self.nugget_sds, self.slopes * self.model.resolutions**2)
        for moves in self.moves:
            is_real = moves.box.real[moves.columns]
            if moves.precision and is_real.any():
                axes = np.eye(len(is_real))[is_real]
                points = moves.stepped(self.point, 5 * moves.precision * np.vstack([axes, -axes]))
                changes = np.abs(self.changes(moves.player, self.point, points))
                has_moved = (points != self.point).any(axis=1)
                up, down = np.where(has_moved, changes, np.nan).reshape(2, -1)
                finest[moves.player] += np.nansum(np.fmin(up, down))
        return finest
