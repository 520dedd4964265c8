"""A kernel is a sum of terms. Each term knows its covariance, hyperparameters and derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.functions import Function, Sum

# The least noise, as a share of the prior variance: enough to outweigh rounding.
GRID_NUGGET = 1e-12  # for the products of factors by which a grid is drawn
BOX_NUGGET = 2e-14
NO_VARIANCE = -32.0  # the least log variance, which is lost in the nugget
_BLOCK = 32_768  # entries at a time, to stay in the cache


class Hyperprior(NamedTuple):
    """The prior of one log hyperparameter. Heavy tails let the data ask for an extreme."""

    centre: float
    width: float
    lowest: float = NO_VARIANCE
    highest: float = 9.0
    is_heavy_tailed: bool = True


Hyperparameters = dict[str, Array]  # their logarithms, in named blocks
Hyperpriors = dict[str, list[Hyperprior]]
# For fixed points, from the hyperparameters θ to the n × n covariance K, and to a function from a
# symmetric W to the gradient of Σ_ab W_ab K_ab by θ.
Gram = Callable[[Hyperparameters], tuple[Array, Callable[[Array], Hyperparameters]]]


class Term(ABC):
    """A covariance function k on the unit cube.

    Terms that give a block of hyperparameters the same name share that block.
    """

    @property
    def is_negligible(self) -> bool:
        """Whether the term is so small that a fitted kernel may leave it out."""
        return False

    @abstractmethod
    def against(self, points: Array) -> Callable[[Array], Array]:
        """Return the function a ↦ k(a, points), so that the points are prepared only once."""

    def covariance(self, a: Array, b: Array) -> Array:
        """Return k(a, b): rows of a × rows of b."""
        return self.against(b)(a)

    @abstractmethod
    def diagonal(self, points: Array) -> Array:
        """Return the prior variance k(x, x) at each of m points: m."""

    @abstractmethod
    def combination(self, points: Array, weights: Array) -> Function:
        """Return the function x ↦ Σ_n weights_n k(x, points_n), a part of a posterior mean."""

    @abstractmethod
    def hyperpriors(self, d: int) -> Hyperpriors:
        """Return the priors of the term's log hyperparameters, for points with d coordinates."""

    @abstractmethod
    def at(self, logs: Hyperparameters, d: int) -> "Term":
        """Return the same term with these log hyperparameters, for points with d coordinates."""

    @abstractmethod
    def gram(self, points: Array) -> Gram:
        """Return the function that gives a fit k(points, points) and its gradients."""

    def __add__(self, other: "Term") -> "Kernel":
        return Kernel((self, other))


def scaled_parts(name: str, parts: Array, constant: float = 0.0) -> Gram:
    """Return the `Gram` of K = constant + Σ_k exp(θ_k) parts_k, for fixed parts (k × n × n).

    θ is the block of log hyperparameters that has this name.
    """
    flat = parts.reshape(len(parts), -1)

    def gram(logs: Hyperparameters) -> tuple[Array, Callable[[Array], Hyperparameters]]:
        sizes = np.exp(logs[name])
        covariance = (sizes @ flat).reshape(parts.shape[1:]) + constant
        return covariance, lambda weights: {name: sizes * (flat @ weights.ravel())}

    return gram


def _summed(parts: list[Callable[[Array], Array]], columns: int, points: Array) -> Array:
    """Return Σ part(points), an m × `columns` matrix, computed for a block of rows at a time."""
    total = np.zeros((len(points), columns))
    step = max(240, _BLOCK // max(1, columns))
    for start in range(0, len(points), step):
        for part in parts:
            total[start : start + step] += part(points[start : start + step])
    return total


Kind = TypeVar("Kind", bound=Term)


@dataclass(frozen=True)
class Kernel(Term):
    """A sum of terms, with a nugget that is a share of its variance in a corner of the cube."""

    terms: tuple[Term, ...]
    nugget_share: float = GRID_NUGGET

    def __add__(self, other: Term) -> "Kernel":
        return replace(self, terms=(*self.terms, other))

    def every(self, kind: type[Kind]) -> list[Kind]:
        return [term for term in self.terms if isinstance(term, kind)]

    def first(self, kind: type[Kind]) -> Kind:
        return self.every(kind)[0]

    def nugget(self, d: int) -> float:
        """Return the variance that is added to each observation to keep the algebra stable."""
        return self.nugget_share * self.diagonal(np.ones((1, d))).item()

    def against(self, points: Array) -> Callable[[Array], Array]:
        return partial(_summed, [term.against(points) for term in self.terms], len(points))

    def diagonal(self, points: Array) -> Array:
        return sum((term.diagonal(points) for term in self.terms), np.zeros(len(points)))

    def combination(self, points: Array, weights: Array) -> Sum:
        return Sum(term.combination(points, weights) for term in self.terms)

    def hyperpriors(self, d: int) -> Hyperpriors:
        return {name: block for term in self.terms for name, block in term.hyperpriors(d).items()}

    def at(self, logs: Hyperparameters, d: int) -> "Kernel":
        """Return the kernel with these log hyperparameters, less any term that they make vanish."""
        terms = (term.at(logs, d) for term in self.terms)
        return replace(self, terms=tuple(term for term in terms if not term.is_negligible))

    def gram(self, points: Array) -> Gram:
        grams = [term.gram(points) for term in self.terms]

        def gram(logs: Hyperparameters) -> tuple[Array, Callable[[Array], Hyperparameters]]:
            covariances, term_gradients = zip(*(of_term(logs) for of_term in grams), strict=True)

            def gradients(weights: Array) -> Hyperparameters:
                total = Hyperparameters()
                for gradients_of_term in term_gradients:
                    for name, block in gradients_of_term(weights).items():
                        total[name] = total[name] + block if name in total else block
                return total

            return sum(covariances[1:], covariances[0]), gradients

        return gram
