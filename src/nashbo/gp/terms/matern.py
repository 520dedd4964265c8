"""The separable Matérn term, on coordinates that may be warped toward one of their bounds."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.gp import matern_loops as loops
from nashbo.gp.kernel import BOX_NUGGET, Gram, Hyperparameters, Hyperprior, Hyperpriors, Term


@dataclass(frozen=True)
class Matern(Term):
    """variance · ρ(x, x'), for the correlation ρ of `matern_loops`.

    All such terms of a kernel share their lengths and skews. One that is constant in the `ignored`
    coordinates holds what a cost owes to the other players alone.
    """

    variance: float = 1.0
    lengths: Array = field(default_factory=lambda: np.empty(0))
    skews: Array = field(default_factory=lambda: np.empty(0))
    smoothness: float = 4.5
    ignored: range | None = None

    @property
    def _name(self) -> str:
        return "variance" if self.ignored is None else "others"

    @property
    def is_negligible(self) -> bool:
        return self.ignored is not None and self.variance <= BOX_NUGGET

    @cached_property
    def rates(self) -> Array:
        rates = np.sqrt(2 * self.smoothness) / self.lengths
        rates[self.ignored or []] = 0
        return rates

    def correlation(self, a: Array, b: Array, columns: slice = slice(None)) -> Array:
        """The factor of ρ for these coordinates, which are all that a and b hold."""
        warp = self.skews[columns], self.rates[columns]
        a, b = loops.stretched(a, *warp), loops.stretched(b, *warp)
        return loops.correlation(a, b, self.smoothness)

    def covariance(self, a: Array, b: Array) -> Array:
        return self.variance * self.correlation(a, b)

    def diagonal(self, points: Array) -> Array:
        return np.full(len(points), self.variance)

    def combination(self, points: Array, weights: Array) -> "MaternSum":
        return MaternSum(self, points, self.variance * weights)

    def hyperpriors(self, d: int) -> Hyperpriors:
        # Distances grow as √d, and so do the lengths.
        length = Hyperprior(np.log(0.4 * np.sqrt(d / 2)), 0.5, np.log(0.01), np.log(100), False)
        variance = Hyperprior(np.log(2), 1) if self.ignored is None else Hyperprior(np.log(0.3), 2)
        skew = Hyperprior(0, 0.15, -3.5, 3.5)
        return {self._name: [variance], "lengths": [length] * d, "skews": [skew] * d}

    def at(self, logs: Hyperparameters, d: int) -> "Matern":
        variance, lengths, skews = (np.exp(logs[k]) for k in (self._name, "lengths", "skews"))
        return replace(self, variance=variance.item(), lengths=lengths, skews=skews)

    def gram(self, points: Array) -> Gram:
        name, polynomial = self._name, loops.POLYNOMIALS[self.smoothness]
        kept = np.delete(np.arange(points.shape[1]), self.ignored or [])
        used = np.ascontiguousarray(points[:, kept])

        def gram(logs: Hyperparameters) -> tuple[Array, Callable[[Array], Hyperparameters]]:
            rates = np.sqrt(2 * self.smoothness) / np.exp(logs["lengths"][kept])
            x = loops.stretched(used, np.exp(logs["skews"][kept]), rates)
            covariance = np.exp(logs[name]) * loops.correlation(x, x, self.smoothness)

            def gradients(weights: Array) -> Hyperparameters:
                terms, by_shape = covariance * weights, np.zeros((2, points.shape[1]))
                by_shape[:, kept] = loops.log_gradients(x.T.copy(), rates, terms, polynomial)
                return {name: terms.sum()[None], "lengths": by_shape[0], "skews": by_shape[1]}

            return covariance, gradients

        return gram


class MaternSum:
    """The function x ↦ Σ_n weights_n ρ(x, points_n)."""

    def __init__(self, term: Matern, points: Array, weights: Array) -> None:
        self.term, self.weights, self._warp = term, weights, (term.skews, term.rates)
        self._rows = loops.stretched(points, *self._warp)
        self._columns = self._rows.T.copy()

    def __call__(self, points: Array) -> Array:
        x = loops.stretched(points, *self._warp)
        return loops.correlation(x, self._rows, self.term.smoothness) @ self.weights

    def derivatives(self, points: Array) -> tuple[Array, Array]:
        points, polynomial = np.ascontiguousarray(points), loops.POLYNOMIALS[self.term.smoothness]
        return loops.sum_derivatives(points, *self._warp, self._columns, self.weights, polynomial)
