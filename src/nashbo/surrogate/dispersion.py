"""What a role's cost owes to differences among the other players, beyond their mean move.

The model is of the cost against a crowd that all makes one move, which is all that a symmetric
equilibrium depends on. Where the others differ, the cost is that against their mean, plus this
term. Its variances are fitted: they vanish if only the others' sum matters, and else such rows
count for as little as they should. Nothing in it depends on the order of the players.
"""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.surrogate import matern

_RATE = 4.0  # of the smooth part's correlation, in each coordinate


def dispersion_parts(points: Array, crowding: Array) -> Array:
    """Two n × n covariances. One is independent and grows with the farthest player's distance, as
    where the highest bid matters. The other is smooth and grows with their variance."""
    reach, variance, stretched = crowding[:, 0], crowding[:, 1], _RATE * points
    smooth = np.outer(variance, variance) * matern.correlation(stretched, stretched, 2.5)
    return np.stack([np.diag(reach**2), smooth])


@dataclass(frozen=True)
class Dispersion:
    variances: Array

    def covariance(self, points: Array, crowding: Array) -> Array:
        return np.tensordot(self.variances, dispersion_parts(points, crowding), 1)

    def variance(self, crowding: Array) -> Array:
        return crowding[:, :2] ** 2 @ self.variances
