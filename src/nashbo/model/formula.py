"""The quantity that is a known function of other quantities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.contrasts import LinearMap, Stencil
from nashbo.model.gp.functions import EVERY, Function
from nashbo.model.gp.scaling import Scaling
from nashbo.model.quantity import Candidates, Contrasts, Pieces, Quantity
from nashbo.model.student import Student


class Outer(Protocol):
    """The function F of a formula, from j standardised inputs to its standardised value."""

    @property
    def scaling(self) -> Scaling:
        """The map between the value of F and the user's units."""

    def __call__(self, values: Sequence[Array]) -> Array:
        """Return F entry by entry, for j arrays of one shape."""

    def derivatives(self, values: Sequence[Array]) -> tuple[Array, Array]:
        """Return the gradients (j × m) and the Hessians (j × j × m) of F, for j × m values."""


@dataclass(frozen=True)
class Composition:
    """The function x ↦ F(z_1(x), …, z_j(x)), where the z are the `inner` functions.

    Its derivatives follow those of the `differentiated` functions, which are the z themselves or
    their smooth pieces.
    """

    outer: Outer
    inner: list[Function]
    differentiated: list[Function]

    def __call__(self, points: Array) -> Array:
        return self.outer([function(points) for function in self.inner])

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        first, second = self.outer.derivatives([function(points) for function in self.inner])
        parts = [function.derivatives(points, rows) for function in self.differentiated]
        gradients = np.array([gradient for gradient, _ in parts])
        hessians = np.einsum("jm,jmwd->mwd", first, np.array([hessian for _, hessian in parts]))
        pulled = np.einsum("jkm,kmd->jmd", second, gradients)
        hessians += np.einsum("jmw,jmd->mwd", gradients[..., rows], pulled)
        return np.einsum("jm,jmd->md", first, gradients), hessians


@dataclass(frozen=True)
class InheritedKink:
    """The δ of a kink in one input, times the slope of F by that input, which must be positive.

    The derivatives hold that slope constant, since the smooth piece accounts for its change.
    """

    formula: "Formula"
    input: int
    delta: Function

    def __call__(self, points: Array) -> Array:
        return self.formula.slopes(points)[self.input] * self.delta(points)

    def derivatives(self, points: Array, rows: slice = EVERY) -> tuple[Array, Array]:
        slopes = self.formula.slopes(points)[self.input]
        gradients, hessians = self.delta.derivatives(points, rows)
        return slopes[:, None] * gradients, slopes[:, None, None] * hessians


@dataclass(frozen=True, eq=False)
class Formula(Quantity):
    """F(z_1, …, z_j), for inputs z that the same calls observe.

    Its mean is F of the inputs' means, and its draws are F of their draws. Its variances, which
    serve to choose calls and to size steps, are of first order.
    """

    outer: Outer
    inputs: list[Quantity]

    @property
    def scaling(self) -> Scaling:
        return self.outer.scaling

    def mean(self, points: Array) -> Array:
        return self.outer([quantity.mean(points) for quantity in self.inputs])

    @cached_property
    def continuous_mean(self) -> Function:
        means = [quantity.continuous_mean for quantity in self.inputs]
        return Composition(self.outer, means, means)

    def slopes(self, points: Array) -> Array:
        """Return the derivative of F by each input, at the inputs' means at m points: j × m."""
        means = [quantity.continuous_mean(points) for quantity in self.inputs]
        return self.outer.derivatives(means)[0]

    @cached_property
    def _slopes_at_best_call(self) -> Array:
        """The slopes (j) where the formula is least so far, and its precision matters most."""
        points, values = self.observations
        return self.slopes(points[[values.argmin()]])[:, 0]

    @cached_property
    def dependence(self) -> float:
        """The factor, from 1 to √j, by which correlation among the inputs widens F's errors.

        Each input has a model to itself, but one shock may move them all. The leave-one-out errors
        r show how far: the square of the factor is Σ_calls (Σ_j F_j r_j)² / Σ_calls Σ_j (F_j r_j)².
        """
        if len(self.inputs) == 1:
            return 1.0
        terms = self._residual_terms(self.observations[0], 1)
        ratio = (terms.sum(axis=0) ** 2).sum() / max((terms**2).sum(), 1e-300)
        return float(np.sqrt(max(ratio, 1)))

    def _propagated(self, slopes: Array, variances: Sequence[Array | float]) -> Array:
        """Return the first-order variance of F, from its slopes and the inputs' variances."""
        return self.dependence**2 * np.sum(slopes**2 * np.array(variances), axis=0)

    @cached_property
    def pieces(self) -> Pieces:
        means = [quantity.continuous_mean for quantity in self.inputs]
        smooth = Composition(
            self.outer, means, [quantity.pieces.smooth for quantity in self.inputs]
        )
        kinks: list[Function] = [
            InheritedKink(self, j, delta)
            for j, quantity in enumerate(self.inputs)
            for delta in quantity.pieces.kinks
            if self._slopes_at_best_call[j]
        ]
        return Pieces(smooth, kinks)

    @property
    def has_kinks(self) -> bool:
        return any(quantity.has_kinks for quantity in self.inputs)

    def prediction(self, points: Array) -> tuple[Array, Array]:
        predictions = [quantity.prediction(points) for quantity in self.inputs]
        means, variances = zip(*predictions, strict=True)
        return self.outer(means), self._propagated(self.outer.derivatives(means)[0], variances)

    def difference_sds(self, starts: Array, ends: Array) -> Array:
        variances = [quantity.difference_sds(starts, ends) ** 2 for quantity in self.inputs]
        return np.sqrt(self._propagated(self.slopes(starts), variances))

    def contrasts(self, stencil: Stencil) -> Contrasts:
        return FormulaContrasts(self, stencil)

    def error_law(self, point: Array, near: bool) -> Student:
        laws = [quantity.error_law(point, near) for quantity in self.inputs]
        return max(laws, key=lambda law: law.widening)

    @cached_property
    def nugget(self) -> float:
        nuggets = [quantity.nugget for quantity in self.inputs]
        return float(self._slopes_at_best_call**2 @ nuggets)

    def noise_variances(self, points: Array) -> Array:
        variances = [quantity.noise_variances(points) for quantity in self.inputs]
        return self._propagated(self.slopes(points), variances)

    @property
    def is_noisy(self) -> bool:
        return any(quantity.is_noisy for quantity in self.inputs)

    @property
    def is_rough(self) -> bool:
        return not self.is_noisy and any(quantity.is_rough for quantity in self.inputs)

    @property
    def called(self) -> Array:
        return self.inputs[0].called

    @cached_property
    def observations(self) -> tuple[Array, Array]:
        points = self.inputs[0].observations[0]
        return points, self.mean(points)

    def _residual_terms(self, points: Array, count: int) -> Array:
        """Return each input's part in the `nearest_residuals`: j × m × count."""
        count = min(count, *(len(quantity.observations[0]) for quantity in self.inputs))
        residuals = [quantity.nearest_residuals(points, count) for quantity in self.inputs]
        return self.slopes(points)[..., None] * np.array(residuals)

    def nearest_residuals(self, points: Array, count: int) -> Array:
        return np.asarray(self._residual_terms(points, count).sum(axis=0))

    def from_outputs(self, values: Mapping[Quantity, Array]) -> Array:
        return self.outer([quantity.from_outputs(values) for quantity in self.inputs])


def _to_values(rows: Array) -> Array:
    """Undo `Quantity.from_first`: add the first row to each of the others."""
    return np.concatenate([rows[:1], rows[1:] + rows[:1]])


class FormulaContrasts(Contrasts):
    """The errors in linear combinations of a formula, from its inputs' errors at every point."""

    def __init__(self, formula: Formula, stencil: Stencil) -> None:
        self._formula = formula
        self._stencil = stencil
        self._means = [quantity.continuous_mean(stencil.flat) for quantity in formula.inputs]
        self._slopes = formula.dependence * formula.outer.derivatives(self._means)[0]
        self._inputs = [quantity.from_first(stencil.flat) for quantity in formula.inputs]
        roots = [self._linearised(j, errors.root) for j, errors in enumerate(self._inputs)]
        super().__init__(np.hstack(roots))

    def _linearised(self, j: int, rows: Array, then: LinearMap = np.asarray) -> Array:
        """Map rows that go with input j's contrasts to rows that go with the formula's."""
        return then(self._stencil(self._slopes[j, :, None] * _to_values(rows)))

    def draws(self, point: Array, is_near: Array, count: int, rng: np.random.Generator) -> Array:
        """Return the errors in the contrasts under widened draws of the inputs: count × k.

        The formula is applied to each draw. A first-order error would vanish wherever F is flat, as
        it is at the minimum of a square.
        """
        formula = self._formula
        is_near = is_near.repeat(self._stencil.points.shape[1])
        values = []
        for means, contrasts in zip(self._means, self._inputs, strict=True):
            errors = contrasts.draws(point, is_near, count, rng).T.astype(float)
            values.append(means[:, None] + formula.dependence * _to_values(errors))
        return self._stencil(formula.outer(values) - formula.outer(self._means)[:, None]).T

    def variance_removed(self, candidates: Candidates, then: LinearMap = np.asarray) -> Array:
        removed = [
            errors.variance_removed(candidates, partial(self._linearised, j, then=then))
            for j, errors in enumerate(self._inputs)
        ]
        return np.asarray(np.sum(removed, axis=0))
