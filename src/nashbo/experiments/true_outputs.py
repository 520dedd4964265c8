"""A cheap, noiseless function as the scorers call it, however it takes and gives its values."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.evaluators.outcome import Outputs
from nashbo.evaluators.returned import Wanted, read_outputs
from nashbo.evaluators.signature import Signature
from nashbo.problem.game import Game


class TrueOutputs:
    def __init__(self, function: Callable[..., Any], game: Game) -> None:
        self.function, self.game, self.wanted = function, game, Wanted(game)
        self.signature = Signature(function, game.space, fills=False)

    def _call(self, x: Array) -> Outputs:
        arguments, keywords, space = [x], dict[str, Any](), self.game.space
        if self.signature.names is not None:
            arguments, keywords = self.signature.arguments(space, space.codes(x, anywhere=True), {})
        return read_outputs(self.function(*arguments, **keywords), self.wanted)

    def __call__(self, x: Array) -> Array:
        """The costs of one profile, or of rows of them for a function that is vectorised."""
        if x.ndim == 1:
            return self._call(x).costs
        return np.asarray(self.function(x) if self.signature.names is None else [*map(self, x)])

    def outputs(self, x: Array) -> dict[str, Any]:
        outputs = self._call(x)
        return dict(zip(self.game.names, outputs.costs, strict=True)) | outputs.extras
