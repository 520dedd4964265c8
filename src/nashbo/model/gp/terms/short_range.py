"""A rough term of short range, for detail near an estimate that distant calls do not show."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.kernel import (
    BOX_NUGGET,
    Gram,
    Hyperparameters,
    Hyperprior,
    Hyperpriors,
    Term,
    scaled_parts,
)
from nashbo.model.gp.terms.matern import Matern, MaternSum

_LENGTH = 0.1  # of the box: about the reach of the moves that settle an estimate


@lru_cache
def _unit_matern(d: int) -> Matern:
    return Matern(1.0, np.full(d, _LENGTH * np.sqrt(d / 2)), np.ones(d), 1.5)


@dataclass(frozen=True)
class ShortRange(Term):
    """A Matérn 3/2 term of fixed length. The prior of its fitted variance centres on `variance`."""

    variance: float = 1e-3

    @property
    def is_negligible(self) -> bool:
        return self.variance <= BOX_NUGGET

    def against(self, points: Array) -> Callable[[Array], Array]:
        return replace(_unit_matern(points.shape[1]), variance=self.variance).against(points)

    def diagonal(self, points: Array) -> Array:
        return np.full(len(points), self.variance)

    def combination(self, points: Array, weights: Array) -> MaternSum:
        return MaternSum(_unit_matern(points.shape[1]), points, self.variance * weights)

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {"local": [Hyperprior(np.log(self.variance), 1, highest=3)]}

    def at(self, logs: Hyperparameters, d: int) -> "ShortRange":
        return ShortRange(np.exp(logs["local"]).item())

    def gram(self, points: Array) -> Gram:
        return scaled_parts(
            "local", _unit_matern(points.shape[1]).correlations(points).gram()[None]
        )
