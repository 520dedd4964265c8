"""A cheap, noiseless function as the scorers call it, however it takes and gives its values."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.game import Game
from nashbo.simulator.outcome import Outcome
from nashbo.simulator.returned import Wanted, read_outputs, table_cells
from nashbo.simulator.signature import Inputs, Signature


class TrueOutputs:
    def __init__(self, function: Callable[..., Any], game: Game) -> None:
        self.function = function
        self.game = game
        self.wanted = Wanted(game)
        self.signature = Signature(function, Inputs.of(game), fills=False)

    def _call(self, x: Array) -> tuple[Array, Outcome]:
        """Call the function at one profile's values, and return the costs and the whole outcome."""
        if self.signature.names:
            codes = self.game.space.codes(x, anywhere=True)
            arguments, keywords = self.signature.arguments(codes, {})
        else:
            arguments, keywords = [x], {}
        outcome = read_outputs(self.function(*arguments, **keywords), self.wanted)
        assert outcome.costs is not None
        return outcome.costs, outcome

    def __call__(self, x: Array) -> Array:
        """Return the costs at one profile, or at each row of `x` if the function is vectorised."""
        if x.ndim == 1:
            return self._call(x)[0]
        return np.asarray([self(row) for row in x] if self.signature.names else self.function(x))

    def outputs(self, x: Array) -> dict[str, Any]:
        """Return the costs and the other outputs at one profile, by name."""
        costs, outcome = self._call(x)
        return dict(zip(self.game.names, costs, strict=True)) | table_cells(outcome, self.game)
