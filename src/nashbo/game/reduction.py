"""A game that a search solves in the place of the user's."""

from abc import ABC, abstractmethod
from dataclasses import replace

from nashbo.base.arrays import Array
from nashbo.game.calls import Call, Calls
from nashbo.game.game import Game


class ReducedGame(Game, ABC):
    """A game with fewer players, each of whose points stands for a profile of the `whole` game.

    `deciders` has, for each player of the whole game, the player of this game who decides for it.
    """

    whole: Game
    deciders: Array

    @abstractmethod
    def whole_codes(self, codes: Array, deviator: int | None = None) -> Array:
        """Return the codes of the whole game's profile for which these codes stand.

        Where one of several identical players moves alone, `deviator` says which of them.
        """

    def whole_costs(self, costs: Array) -> Array:
        """Return the costs of the whole game's players from this game's, on the last axis."""
        return costs[..., self.deciders]

    @abstractmethod
    def reduced_call(self, call: Call) -> Call:
        """Return a call of the whole game in this game's terms."""

    def reduced_calls(self, calls: Calls) -> Calls:
        strategies = calls.strategies
        if strategies:
            strategies = [strategies[players.start] for players in self.whole.role_slices]
        return replace(calls.mapped(self.space, self.reduced_call), strategies=strategies)
