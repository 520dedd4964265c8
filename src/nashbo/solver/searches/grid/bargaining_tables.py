"""The cost tables over which players bargain, and how errors in the outputs change them."""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.grid import Grid
from nashbo.model.surrogate import Surrogate


def costs_at(games: Array, flat: Array) -> Array:
    """Return each game's costs (of games × players × profiles) at its profile index in `flat`."""
    return games[np.arange(len(games)), :, flat]


def _with_ties(costs: Array, resolutions: Array) -> Array:
    """Return the costs (players × profiles), made equal where the model cannot tell them apart.

    Rounding then breaks no tie.
    """
    tied = np.empty_like(costs)
    for row, values, resolution in zip(tied, costs, resolutions, strict=True):
        order = values.argsort()
        ranked = values[order]
        starts_group = np.append(True, np.diff(ranked) > resolution / 10)
        firsts = ranked[starts_group][starts_group.cumsum() - 1]
        row[order] = np.where(ranked - firsts <= resolution, firsts, ranked)
    return tied


@dataclass(frozen=True)
class MeanTables:
    """The standardised means of the `outputs` and of the `costs`, each with a column a profile."""

    model: Surrogate
    outputs: Array
    costs: Array

    @classmethod
    def on(cls, model: Surrogate, grid: Grid) -> "MeanTables":
        outputs = model.output_tables(grid).reshape(len(model.outputs), -1)
        return cls(model, outputs, _with_ties(model.costs_from(outputs), model.resolutions))

    def only(self, flat: Array) -> "MeanTables":
        return MeanTables(self.model, self.outputs[:, flat], self.costs[:, flat])

    def after(self, output_errors: Array) -> Array:
        """Return the costs if the outputs are off by these errors: draws × players × profiles.

        Profiles that have no error keep their ties.
        """
        return self.costs + self.model.cost_errors(self.outputs, output_errors)
