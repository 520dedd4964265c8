"""The game whose equilibrium is the social optimum of another."""

from dataclasses import replace
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.calls import Call
from nashbo.game.game import Game
from nashbo.game.player import Player
from nashbo.game.reduction import ReducedGame


class PlannersGame(ReducedGame):
    """One player sets all the players' variables, and bears the weighted total of their costs.

    Every constraint limits the planner. A seat that copies a player's strategy has no variables
    here, since it just follows that player.

    A call's cost is the total itself, so that one model is fitted to it. Payments between players
    cancel in the total, and a sum of separate models would spend calls on learning each of them.
    """

    def __init__(self, whole: Game) -> None:
        self.whole = whole
        self.sweep = whole.sweep
        self.has_roles = False
        variables = {name: v for player in whole.players for name, v in player.variables.items()}
        self.roles = (Player("the total", variables),)
        self.role_slices = [slice(0, 1)]
        self._lay_out(list(self.roles), [])
        self.deciders = np.zeros(len(whole.players), int)

        followed = [name for seat in whole.seats for name in whole.spaces[seat].names]
        # The place here of each variable of the whole game, and the place there of each one here.
        self._copied = np.array([self.space.names.index(name) for name in followed])
        self._originals = np.array([whole.space.names.index(name) for name in self.space.names])
        names = dict(zip(whole.space.names, followed, strict=True))
        self.constraints = whole.constraints
        self.needed_outputs = whole.needed_outputs
        self.all_constraints = [
            replace(constraint.renamed(names, owner=None), binds_calls=not constraint.outputs)
            for constraint in whole.all_constraints
        ]
        self.on_calls = [c for c in self.all_constraints if c.binds_calls]

    def whole_codes(self, codes: Array, deviator: int | None = None) -> Array:
        return codes[self._copied]

    def whole_costs(self, costs: Array) -> Array:
        """Return NaN for each player, since the total says nothing of any one player's cost."""
        return np.full((*costs.shape[:-1], len(self.deciders)), np.nan)

    def read_start(self, x: Any) -> Array:
        return self.whole.read_start(x)[self._originals]

    def reduced_call(self, call: Call) -> Call:
        """Return the call with the planner's variables, and the weighted total as its cost.

        A call at which identical players made different moves lies outside the planner's space.
        """
        codes = call.codes[self._originals]
        is_within = np.array_equal(self.whole_codes(codes), call.codes, equal_nan=True)
        excess = call.excess if is_within and not call.is_approximate else np.inf
        reduced = replace(
            call, codes=codes, point=self.space.point(codes), excess=excess, views=None
        )
        if call.costs is None:
            return reduced
        costs = call.costs
        if call.views:  # the mean over identical players has less noise than one player's cost
            costs = np.array([view.values[0] for view in call.views])
        # The players' costs become outputs, since a constraint may name one.
        outputs = dict(zip(self.whole.names, (costs * self.whole.signs).tolist(), strict=True))
        total = np.array([self.whole.weights @ costs.clip(-1e150, 1e150)])
        return replace(reduced, costs=total, extras=outputs | call.extras)
