"""The sizes, in each player's cost units, against which a regret at a point is measured."""

from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.moves import Moves

_FLAT = 0.005  # a tenth of what a nearby move changes, beside a typical one, in a quadratic cost


class Scales:
    """Each property has a value for each player. `played` has the points that a mixture plays, and
    their chances: the likeliest may lie where all is flat."""

    def __init__(
        self, model: Surrogate, point: Array, moves: list[Moves], played: tuple[Array, Array]
    ) -> None:
        self.model, self.point, self.moves, self.played = model, point, moves, played

    def changes(self, player: int, point: Array, moves: Array) -> Array:
        """What each move adds to the player's cost, jumps and failures aside."""
        cost = self.model.costs[player]
        values = cost.continuous_mean(np.vstack([point, moves]))
        return -cost.scaling.saving(values[0], values[0] - values[1:])

    @cached_property
    def own_effects(self) -> Array:
        """The mean size of the change that a nearby move makes. Where the cost is flat, a small
        part of the typical change from any move stands in for it."""
        points, probabilities = self.played
        changes = [[self.changes(m.player, x, m.nearby(x)) for m in self.moves] for x in points]
        nearby = probabilities @ [
            [np.abs(own).sum() / max(len(own), 1) for own in row] for row in changes
        ]
        return np.maximum(nearby, _FLAT * self.slopes * [*map(self._typical_change, self.moves)])

    def _typical_change(self, moves: Moves) -> float:
        """In standardised costs, on whose scale a steep region counts for little."""
        points = np.vstack([self.point, moves.line(self.point)])
        costs = self.model.costs[moves.player].continuous_mean(points)
        return float(np.median(np.abs(costs - costs[0])))

    @cached_property
    def slopes(self) -> Array:
        """Cost units per standardised unit."""
        return np.array([cost.slope(self.point) for cost in self.model.costs])

    @cached_property
    def noise_sds(self) -> Array:
        return np.array([cost.noise_sd(self.point) for cost in self.model.costs])

    @property
    def nugget_sds(self) -> Array:
        """The model cannot tell its nugget from noise. It grows with the cost's whole spread."""
        return self.slopes * [cost.nugget**0.5 for cost in self.model.costs]

    @property
    def roughness(self) -> Array:
        """The part of the noise that the user did not declare. A move may gain as much by luck."""
        return self.noise_sds * [cost.is_rough for cost in self.model.costs]

    @cached_property
    def finest_regrets(self) -> Array:
        """The least regret that the model can resolve: the nugget's standard deviation at a kink,
        and its variance elsewhere. A best move that is found only to some precision adds what that
        costs."""
        has_kinks = [cost.has_kinks for cost in self.model.costs]
        finest = np.where(has_kinks, self.nugget_sds, self.slopes * self.model.resolutions**2)
        for own in self.moves:
            if own.precision and len(
                axes := np.eye(own.columns.stop - own.columns.start)[own.box.real[own.columns]]
            ):
                moves = own.stepped(self.point, 5 * own.precision * np.vstack([axes, -axes]))
                changes = np.abs(self.changes(own.player, self.point, moves))
                changes = np.where((moves != self.point).any(axis=1), changes, np.nan)
                finest[own.player] += np.nansum(np.fmin(*changes.reshape(2, -1)))
        return finest
