"""The separable Matérn term, on coordinates that may be warped toward one of their bounds."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp import matern_loops as loops
from nashbo.model.gp.functions import EVERY
from nashbo.model.gp.kernel import BOX_NUGGET, Gram, Hyperparameters, Hyperprior, Hyperpriors, Term


@dataclass(frozen=True)
class Matern(Term):
    """The term variance · ρ(x, x'), for the correlation ρ of `matern_loops`.

    All such terms of a kernel share their lengths and skews. A term that is constant in the
    `ignored` coordinates holds what a cost owes to the other players alone.

    The coordinates in each of the `families` have a common factor on their lengths, and another on
    their skews. So what the calls show of some coordinates carries over to their family.
    """

    variance: float = 1.0
    lengths: Array = field(default_factory=lambda: np.empty(0))
    skews: Array = field(default_factory=lambda: np.empty(0))
    smoothness: float = 4.5
    ignored: range | None = None
    families: tuple[tuple[int, ...], ...] = ()

    @property
    def _name(self) -> str:
        return "variance" if self.ignored is None else "others"

    @property
    def is_negligible(self) -> bool:
        return self.ignored is not None and self.variance <= BOX_NUGGET

    @cached_property
    def rates(self) -> Array:
        """The inverse length √(2ν) / ℓ of each coordinate, or 0 if the coordinate is ignored."""
        rates = np.sqrt(2 * self.smoothness) / self.lengths
        rates[self.ignored or []] = 0
        return rates

    def stretched(self, points: Array, columns: slice | Array = slice(None)) -> Array:
        """Return the points warped and scaled by the `rates`. They hold only these `columns`."""
        return loops.stretched(points, self.skews[columns], self.rates[columns])

    def correlation(self, a: Array, b: Array, columns: slice = slice(None)) -> Array:
        """Return the factor of ρ(a, b) that is due to these columns, which are all that a and b
        hold: rows of a × rows of b."""
        a, b = self.stretched(a, columns), self.stretched(b, columns)
        return loops.correlation(a, b, self.smoothness)

    def correlations(self, points: Array) -> loops.Correlations:
        return loops.Correlations(self.stretched(points), self.smoothness)

    def against(self, points: Array) -> Callable[[Array], Array]:
        correlations = self.correlations(points)
        return lambda a: self.variance * correlations(self.stretched(a))

    def diagonal(self, points: Array) -> Array:
        return np.full(len(points), self.variance)

    def combination(self, points: Array, weights: Array) -> "MaternSum":
        return MaternSum(self, points, self.variance * weights)

    def shape_hyperpriors(self, d: int) -> Hyperpriors:
        """Return the priors of the log lengths and log skews.

        Distances in the cube grow as √d, and so does the typical length.
        """
        length = Hyperprior(np.log(0.4 * np.sqrt(d / 2)), 0.5, np.log(0.01), np.log(100), False)
        priors = {"lengths": [length] * d, "skews": [Hyperprior(0, 0.15, -3.5, 3.5)] * d}
        if self.families:
            priors["family lengths"] = [Hyperprior(0, 1, -3, 4, False)] * len(self.families)
            priors["family skews"] = [Hyperprior(0, 0.15, -3, 3)] * len(self.families)
        return priors

    def lengths_and_skews(self, logs: Hyperparameters) -> tuple[Array, Array]:
        """Return each coordinate's length (d) and skew (d), with its family's factors applied."""
        log_lengths = logs["lengths"].copy()
        log_skews = logs["skews"].copy()
        for k, family in enumerate(self.families):
            log_lengths[list(family)] += logs["family lengths"][k]
            log_skews[list(family)] += logs["family skews"][k]
        return np.exp(log_lengths), np.exp(log_skews)

    def shape_gradients(self, by_shape: Array) -> Hyperparameters:
        """Return the gradients by the blocks of `shape_hyperpriors`, given the gradients by each
        coordinate's log length and log skew (2 × d)."""
        blocks = {"lengths": by_shape[0], "skews": by_shape[1]}
        if self.families:
            sums = np.transpose([by_shape[:, family].sum(axis=1) for family in self.families])
            blocks["family lengths"], blocks["family skews"] = sums
        return blocks

    def hyperpriors(self, d: int) -> Hyperpriors:
        variance = Hyperprior(np.log(2), 1) if self.ignored is None else Hyperprior(np.log(0.3), 2)
        return {self._name: [variance]} | self.shape_hyperpriors(d)

    def at(self, logs: Hyperparameters, d: int) -> "Matern":
        lengths, skews = self.lengths_and_skews(logs)
        return replace(self, variance=np.exp(logs[self._name]).item(), lengths=lengths, skews=skews)

    def gram(self, points: Array) -> Gram:
        d = points.shape[1]
        columns = np.delete(np.arange(d), self.ignored or [])
        coordinates = np.ascontiguousarray(points[:, columns])

        def gram(logs: Hyperparameters) -> tuple[Array, Callable[[Array], Hyperparameters]]:
            lengths, skews = self.lengths_and_skews(logs)
            rates = np.sqrt(2 * self.smoothness) / lengths[columns]
            stretched = loops.stretched(coordinates, skews[columns], rates)
            correlations = loops.Correlations(stretched, self.smoothness)
            covariance = np.exp(logs[self._name]) * correlations.gram()

            def gradients(weights: Array) -> Hyperparameters:
                terms = covariance * weights
                by_shape = np.zeros((2, d))
                by_shape[:, columns] = correlations.log_gradients(rates, terms, are_weighted=True)
                return {self._name: terms.sum()[None]} | self.shape_gradients(by_shape)

            return covariance, gradients

        return gram


class MaternSum:
    """The function x ↦ Σ_n weights_n ρ(x, points_n)."""

    def __init__(self, term: Matern, points: Array, weights: Array) -> None:
        self.term = term
        self.weights = weights
        self._correlations = term.correlations(points)

    def __call__(self, points: Array) -> Array:
        return self._correlations.sums(self.term.stretched(points), self.weights)

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        return self._correlations.derivatives(
            points, self.term.skews, self.term.rates, self.weights, rows
        )
