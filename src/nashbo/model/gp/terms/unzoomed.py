"""A term on the variables' own scales, in a kernel whose coordinates are zoomed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.zoom import Zoom
from nashbo.model.gp.functions import EVERY, Function
from nashbo.model.gp.kernel import Gram, Hyperparameters, Hyperpriors, Term


@dataclass(frozen=True)
class OfFractions:
    """The function u ↦ f(t(u)), where t gives the fractions for which zoomed coordinates stand."""

    function: Function
    zoom: Zoom

    def __call__(self, points: Array) -> Array:
        return self.function(self.zoom.fractions(points))

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        gradients, hessians = self.function.derivatives(self.zoom.fractions(points), rows)
        slopes, curvatures = self.zoom.derivatives(points)
        hessians = slopes[:, rows, None] * hessians * slopes[:, None]
        hessians += (gradients * curvatures)[:, None] * np.eye(points.shape[1])[rows]
        return gradients * slopes, hessians


@dataclass(frozen=True)
class Unzoomed(Term):
    """Another term k, as k(t(u), t(u')) for the fractions t that the zoom maps to u.

    A cost for each unit of a variable is linear in t, and far from linear in u.
    """

    term: Term
    zoom: Zoom

    def against(self, points: Array) -> Callable[[Array], Array]:
        covariance = self.term.against(self.zoom.fractions(points))
        return lambda a: covariance(self.zoom.fractions(a))

    def diagonal(self, points: Array) -> Array:
        return self.term.diagonal(self.zoom.fractions(points))

    def combination(self, points: Array, weights: Array) -> OfFractions:
        return OfFractions(self.term.combination(self.zoom.fractions(points), weights), self.zoom)

    def hyperpriors(self, d: int) -> Hyperpriors:
        return self.term.hyperpriors(d)

    def at(self, logs: Hyperparameters, d: int) -> "Unzoomed":
        return replace(self, term=self.term.at(logs, d))

    def gram(self, points: Array) -> Gram:
        return self.term.gram(self.zoom.fractions(points))
