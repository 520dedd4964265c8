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
        self.function, self.game, self.wanted = function, game, Wanted(game)
        self.signature = Signature(function, Inputs.of(game), fills=False)

    def _call(self, x: Array) -> tuple[Array, Outcome]:
        arguments, keywords = [x], dict[str, Any]()
        if self.signature.names:
            codes = self.game.space.codes(x, anywhere=True)
            arguments, keywords = self.signature.arguments(codes, {})
        outcome = read_outputs(self.function(*arguments, **keywords), self.wanted)
        assert outcome.costs is not None
        return outcome.costs, outcome

    def __call__(self, x: Array) -> Array:
        """The costs of one profile, or of rows of them for a function that is vectorised."""
        if x.ndim == 1:
            return self._call(x)[0]
        return np.asarray([*map(self, x)] if self.signature.names else self.function(x))

    def outputs(self, x: Array) -> dict[str, Any]:
        costs, outcome = self._call(x)
        return dict(zip(self.game.names, costs, strict=True)) | table_cells(outcome, self.game)
