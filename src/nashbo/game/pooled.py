"""The game of a planner, who sets every variable and bears the weighted total of the costs."""

from dataclasses import replace

import numpy as np

from nashbo.game.calls import Call, Calls
from nashbo.game.game import Game
from nashbo.game.player import Player


class PooledGame(Game):
    """It has one player, whose equilibrium is the social optimum of the `whole` game. Every
    constraint limits that player."""

    def __init__(self, whole: Game) -> None:
        self.whole, self.sweep, self.has_roles = whole, whole.sweep, False
        variables = {name: v for player in whole.players for name, v in player.variables.items()}
        self.roles, self.role_slices = (Player("the total", variables),), [slice(0, 1)]
        self._lay_out(list(self.roles), [])
        self.constraints, self.needed_outputs = whole.constraints, whole.needed_outputs
        self.all_constraints = [
            replace(c, owner=None, binds_calls=not c.outputs) for c in whole.all_constraints
        ]
        self.on_calls = [c for c in self.all_constraints if c.binds_calls]

    def pooled_calls(self, calls: Calls) -> Calls:
        imported, asked = ([*map(self._pooled, some)] for some in (calls.imported, calls.asked))
        return replace(calls, imported=imported, asked=asked)

    def _pooled(self, call: Call) -> Call:
        """The players' costs become outputs, since a constraint may name one."""
        if call.costs is None:
            return call
        costs = dict(zip(self.whole.names, (call.costs * self.whole.signs).tolist(), strict=True))
        total = np.array([self.whole.weights @ call.costs.clip(-1e150, 1e150)])
        return replace(call, costs=total, extras=costs | call.extras)
