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
from nashbo.model.gp.errors import ErrorGram, Gradients, NewRows, ObservationError
from nashbo.model.gp.kernel import Hyperparameters, Hyperprior, Hyperpriors, scaled_parts

_RATE = 4.0  # of the smooth part's correlation, in each coordinate


def _parts(data: Dataset) -> Array:
    """Return the covariances of the independent and the smooth part, at unit sizes: 2 × n × n."""
    assert data.crowding is not None
    greatest, mean = data.crowding[:, :2].T  # of the other players' squared distances
    stretched = _RATE * data.points
    smooth = np.outer(mean, mean) * matern_loops.correlation(stretched, stretched, 2.5)
    return np.stack([np.diag(greatest**2), smooth])


@dataclass(frozen=True)
class Dispersion(ObservationError):
    """An error of the observations, in two parts. One is independent and grows with the farthest
    player's distance, as where the highest bid matters. The other is smooth and grows with their
    variance."""

    sizes: Array = field(default_factory=lambda: np.ones(2))  # the variances of the two parts

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {"dispersion": [Hyperprior(np.log(size), 1) for size in (1e-3, 1)]}

    def at(self, logs: Hyperparameters) -> "Dispersion":
        return Dispersion(np.exp(logs["dispersion"]))

    def gram(self, data: Dataset) -> ErrorGram:
        gram = scaled_parts("dispersion", _parts(data))

        def add_to(covariance: Array, logs: Hyperparameters) -> tuple[float, Gradients]:
            addition, gradients = gram(logs)
            covariance += addition
            return 0.0, gradients

        return add_to

    def correlated(self, data: Dataset) -> Array:
        return np.tensordot(self.sizes, _parts(data), 1)

    def new_variances(self, rows: NewRows) -> Array:
        if rows.crowding is None:
            return np.zeros(len(rows.points))
        return rows.crowding[:, :2] ** 2 @ self.sizes
