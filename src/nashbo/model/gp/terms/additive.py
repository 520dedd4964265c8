"""A sum of functions of a few coordinates each, which few calls can learn in many dimensions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp import matern_loops as loops
from nashbo.model.gp.functions import EVERY
from nashbo.model.gp.kernel import BOX_NUGGET, Gram, Hyperparameters, Hyperprior, Hyperpriors, Term
from nashbo.model.gp.terms.matern import Matern


@dataclass(frozen=True)
class Additive(Term):
    """The term variance · mean_g ρ(x_g, x'_g), over disjoint groups g of coordinates.

    ρ has the lengths and skews of `shape`, with one fitted factor on all the lengths.
    """

    name: str
    groups: tuple[tuple[int, ...], ...]
    shape: Matern
    variance: float = 1.0

    @property
    def is_negligible(self) -> bool:
        return self.variance <= BOX_NUGGET

    @cached_property
    def columns(self) -> Array:
        return np.concatenate(self.groups)

    def stretched(self, points: Array) -> Array:
        """Return the coordinates of the groups, in order, warped and scaled as in `shape`."""
        return self.shape.stretched(points[:, self.columns], self.columns)

    def correlations(self, points: Array) -> loops.Correlations:
        """Return the function from stretched points a to Σ_g ρ(a_g, points_g), over the groups."""
        ends = np.cumsum([0, *map(len, self.groups)])
        return loops.Correlations(self.stretched(points), self.shape.smoothness, ends)

    def against(self, points: Array) -> Callable[[Array], Array]:
        correlations = self.correlations(points)
        return lambda a: self.variance / len(self.groups) * correlations(self.stretched(a))

    def diagonal(self, points: Array) -> Array:
        return np.full(len(points), self.variance)

    def combination(self, points: Array, weights: Array) -> "AdditiveSum":
        return AdditiveSum(self, points, self.variance / len(self.groups) * weights)

    def hyperpriors(self, d: int) -> Hyperpriors:
        variance = Hyperprior(np.log(0.3), 2)
        factor = Hyperprior(0, 0.7, lowest=-3, highest=4, is_heavy_tailed=False)
        priors = {self.name: [variance], f"{self.name} length": [factor]}
        return self.shape.shape_hyperpriors(d) | priors

    def at(self, logs: Hyperparameters, d: int) -> "Additive":
        lengths, skews = self.shape.lengths_and_skews(logs)
        lengths *= np.exp(logs[f"{self.name} length"])
        shape = replace(self.shape, lengths=lengths, skews=skews)
        return replace(self, shape=shape, variance=np.exp(logs[self.name]).item())

    def gram(self, points: Array) -> Gram:
        d = points.shape[1]

        def gram(logs: Hyperparameters) -> tuple[Array, Callable[[Array], Hyperparameters]]:
            term = self.at(logs, d)
            correlations = term.correlations(points)
            per_group = term.variance / len(self.groups)
            covariance = per_group * correlations.gram()

            def gradients(weights: Array) -> Hyperparameters:
                rates = term.shape.rates[self.columns]
                by_shape = np.zeros((2, d))
                by_shape[:, self.columns] = per_group * correlations.log_gradients(rates, weights)
                blocks = {self.name: np.array([np.vdot(covariance, weights)])}
                blocks[f"{self.name} length"] = by_shape[:1].sum(axis=1)
                return blocks | self.shape.shape_gradients(by_shape)

            return covariance, gradients

        return gram


class AdditiveSum:
    """The function x ↦ Σ_n weights_n Σ_g ρ(x_g, points_ng)."""

    def __init__(self, term: Additive, points: Array, weights: Array) -> None:
        self.term = term
        self.weights = weights
        self._correlations = term.correlations(points)

    def __call__(self, points: Array) -> Array:
        return self._correlations.sums(self.term.stretched(points), self.weights)

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        m, d = points.shape
        columns = self.term.columns
        skews = self.term.shape.skews[columns]
        rates = self.term.shape.rates[columns]
        gradients = np.zeros((m, d))
        hessians = np.zeros((m, d, d))
        in_groups = self._correlations.derivatives(
            points[:, columns], skews, rates, self.weights, EVERY
        )
        gradients[:, columns], hessians[:, columns[:, None], columns] = in_groups
        return gradients, hessians[:, rows]
