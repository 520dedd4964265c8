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
    """variance · the mean over the groups g of ρ(x_g, x'_g), for disjoint groups of coordinates.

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
        return self.shape.stretched(points[:, self.columns], self.columns)

    def correlations(self, points: Array) -> loops.Correlations:
        """Their sum over the groups."""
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
        own = [Hyperprior(np.log(0.3), 2), Hyperprior(0, 0.7, -3, 4, False)]
        return self.shape.shape_hyperpriors(d) | {
            self.name: own[:1],
            f"{self.name} length": own[1:],
        }

    def at(self, logs: Hyperparameters, d: int) -> "Additive":
        lengths, skews = self.shape.lengths_and_skews(logs)
        lengths *= np.exp(logs[f"{self.name} length"])
        shape = replace(self.shape, lengths=lengths, skews=skews)
        return replace(self, shape=shape, variance=np.exp(logs[self.name]).item())

    def gram(self, points: Array) -> Gram:
        d = points.shape[1]

        def gram(logs: Hyperparameters) -> tuple[Array, Callable[[Array], Hyperparameters]]:
            among = (term := self.at(logs, d)).correlations(points)
            covariance = (each := term.variance / len(self.groups)) * among.gram()

            def gradients(weights: Array) -> Hyperparameters:
                by_shape, rates = np.zeros((2, d)), term.shape.rates[self.columns]
                by_shape[:, self.columns] = each * among.log_gradients(rates, weights)
                blocks = {self.name: np.array([np.vdot(covariance, weights)])}
                blocks[f"{self.name} length"] = by_shape[:1].sum(axis=1)
                return blocks | self.shape.shape_gradients(by_shape)

            return covariance, gradients

        return gram


class AdditiveSum:
    """The function x ↦ Σ_n weights_n Σ_g ρ(x_g, points_ng)."""

    def __init__(self, term: Additive, points: Array, weights: Array) -> None:
        self.term, self.weights, self._correlations = term, weights, term.correlations(points)

    def __call__(self, points: Array) -> Array:
        return self._correlations.sums(self.term.stretched(points), self.weights)

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        own, shape, (m, d) = self.term.columns, self.term.shape, points.shape
        gradients, hessians = np.zeros((m, d)), np.zeros((m, d, d))
        gradients[:, own], hessians[:, own[:, None], own] = self._correlations.derivatives(
            points[:, own], shape.skews[own], shape.rates[own], self.weights, EVERY
        )
        return gradients, hessians[:, rows]
