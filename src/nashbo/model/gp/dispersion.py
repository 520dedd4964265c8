"""What a role's cost owes to differences among the other players, beyond their mean move.

The model is of the cost against a crowd that all makes one move, which is all that a symmetric
equilibrium depends on. Where the others differ, the cost is that against their mean, plus this
error. Its variances are fitted: they vanish if only the others' sum matters, and else such rows
count for as little as they should. Nothing in it depends on the order of the players.
"""

from dataclasses import dataclass, field

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp import matern_loops
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.kernel import Gram, Hyperparameters, Hyperprior, Hyperpriors, scaled_parts

_RATE = 4.0  # of the smooth part's correlation, in each coordinate


def _parts(data: Dataset) -> Array:
    assert data.crowding is not None
    reach, variance, x = data.crowding[:, 0], data.crowding[:, 1], _RATE * data.points
    smooth = np.outer(variance, variance) * matern_loops.correlation(x, x, 2.5)
    return np.stack([np.diag(reach**2), smooth])


@dataclass(frozen=True)
class Dispersion:
    """An error of the observations, in two parts. One is independent and grows with the farthest
    player's distance, as where the highest bid matters. The other is smooth and grows with their
    variance."""

    variances: Array = field(default_factory=lambda: np.ones(2))

    def covariance(self, data: Dataset) -> Array:
        return np.tensordot(self.variances, _parts(data), 1)

    def variance(self, crowding: Array) -> Array:
        return crowding[:, :2] ** 2 @ self.variances

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {"dispersion": [Hyperprior(np.log(v), 1) for v in (1e-3, 1)]}

    def at(self, logs: Hyperparameters) -> "Dispersion":
        return Dispersion(np.exp(logs["dispersion"]))

    def gram(self, data: Dataset) -> Gram:
        return scaled_parts("dispersion", _parts(data))
