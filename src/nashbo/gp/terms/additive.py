"""A sum of functions of a few coordinates each, which few calls can learn in many dimensions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array, consecutive
from nashbo.gp import matern_loops as loops
from nashbo.gp.kernel import BOX_NUGGET, Gram, Hyperparameters, Hyperprior, Hyperpriors, Term
from nashbo.gp.terms.matern import Matern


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

    @cached_property
    def parts(self) -> list[slice]:
        """Where each group lies among `columns`."""
        return consecutive([*map(len, self.groups)])

    @cached_property
    def warp(self) -> tuple[Array, Array]:
        return self.shape.skews[self.columns], self.shape.rates[self.columns]

    def stretched(self, points: Array) -> list[Array]:
        x = loops.stretched(points[:, self.columns], *self.warp)
        return [x[:, part].copy() for part in self.parts]

    def correlations(self, a: list[Array], b: list[Array]) -> list[Array]:
        """Each group's, between stretched points."""
        return [loops.correlation(u, v, self.shape.smoothness) for u, v in zip(a, b, strict=True)]

    def covariance(self, a: Array, b: Array) -> Array:
        total, *rest = self.correlations(self.stretched(a), self.stretched(b))
        for correlation in rest:
            total += correlation
        return self.variance / len(self.groups) * total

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
        d, polynomial = points.shape[1], loops.POLYNOMIALS[self.shape.smoothness]

        def gram(logs: Hyperparameters) -> tuple[Array, Callable[[Array], Hyperparameters]]:
            x = (term := self.at(logs, d)).stretched(points)
            correlations, each = term.correlations(x, x), term.variance / len(self.groups)

            def gradients(weights: Array) -> Hyperparameters:
                by_shape = np.zeros((2, d))
                for group, own, correlation in zip(self.groups, x, correlations, strict=True):
                    rates, terms = term.shape.rates[[*group]], correlation * weights
                    by_shape[:, group] = loops.log_gradients(own.T.copy(), rates, terms, polynomial)
                by_shape *= each
                blocks = {self.name: np.array([np.vdot(covariance, weights)])}
                blocks[f"{self.name} length"] = by_shape[:1].sum(axis=1)
                return blocks | self.shape.shape_gradients(by_shape)

            covariance = each * sum(correlations[1:], correlations[0])
            return covariance, gradients

        return gram


class AdditiveSum:
    """The function x ↦ Σ_n weights_n Σ_g ρ(x_g, points_ng)."""

    def __init__(self, term: Additive, points: Array, weights: Array) -> None:
        self.term, self.weights, self._rows = term, weights, term.stretched(points)
        self._columns = [rows.T.copy() for rows in self._rows]

    def __call__(self, points: Array) -> Array:
        correlations = self.term.correlations(self.term.stretched(points), self._rows)
        return np.sum([correlation @ self.weights for correlation in correlations], axis=0)

    def derivatives(self, points: Array) -> tuple[Array, Array]:
        term, (m, d) = self.term, points.shape
        polynomial, (skews, rates) = loops.POLYNOMIALS[term.shape.smoothness], term.warp
        gradients, hessians = np.zeros((m, d)), np.zeros((m, d, d))
        for part, columns in zip(term.parts, self._columns, strict=True):
            own = term.columns[part]
            gradients[:, own], hessians[:, own[:, None], own] = loops.sum_derivatives(
                points.take(own, 1), skews[part], rates[part], columns, self.weights, polynomial
            )
        return gradients, hessians
