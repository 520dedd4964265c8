"""All that the solver may know of a cost, a constraint or a total.

A quantity is either an output that is modelled from calls, or a formula of other quantities. Its
values are standardised, and its `scaling` turns them into the user's units.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.gp.contrasts import LinearMap, Stencil
from nashbo.model.gp.functions import Function
from nashbo.model.gp.scaling import Scaling
from nashbo.model.student import ErrorLaws, Student

NEAR = 0.1  # of each range: moves within this sharpen an estimate, and the others are distant


class Pieces(NamedTuple):
    """A function written as `smooth`(x) + Σ |δ(x)|, with one δ in `kinks` for each convex kink."""

    smooth: Function
    kinks: list[Function]


@dataclass(frozen=True)
class Candidates:
    """m points at which the next call might be made, with its replicates and its seed.

    `predictions` lets each modelled output work out only once what such calls would observe.
    """

    points: Array
    replicates: int
    seed: int
    predictions: dict["Quantity", tuple[Array, Array, Array]] = field(default_factory=dict)


class Contrasts(ABC):
    """The errors in k linear combinations of a quantity's values, such as a player's gains.

    Their Gaussian covariance is R Rᵀ for the k × r matrix `root`, and `sds` is the square root of
    its diagonal. For a formula, that covariance is of first order in the errors of its inputs.
    """

    def __init__(self, root: Array) -> None:
        self.root = root
        self.sds = np.linalg.norm(root, axis=1)

    def gaussian_draws(self, count: int, rng: np.random.Generator) -> Array:
        """Return draws with the covariance R Rᵀ, in opposite pairs and not widened: count × k."""
        # Single precision is enough: each contrast is already a difference, on its own scale.
        normals = rng.standard_normal((count // 2, self.root.shape[1]), np.float32)
        half = normals @ self.root.T.astype(np.float32)
        return np.vstack([half, -half])

    @abstractmethod
    def draws(self, point: Array, is_near: Array, count: int, rng: np.random.Generator) -> Array:
        """Return joint draws of the errors that are wide enough to support a claim: count × k.

        `point` is the estimate, and `is_near` marks the contrasts that concern points near it.
        """

    @abstractmethod
    def variance_removed(self, candidates: Candidates, then: LinearMap = np.asarray) -> Array:
        """Return the fall in each variance that a call at each candidate would bring: k × m.

        With `then`, the variances are those of that linear map of the contrasts.
        """


def _from_first(rows: Array) -> Array:
    """Return the first row unchanged, and each other row less the first."""
    is_later = np.arange(len(rows)) > 0
    return rows - rows[0] * is_later[:, None]


class Quantity(ABC):
    """A function on the unit cube that is known only through calls. `points` is always m × d."""

    @property
    @abstractmethod
    def scaling(self) -> Scaling:
        """The increasing map between the quantity's standardised values and the user's units."""

    @abstractmethod
    def mean(self, points: Array) -> Array:
        """Return the estimate of the quantity at each point, with any jumps: m."""

    @property
    @abstractmethod
    def continuous_mean(self) -> Function:
        """The mean without its jumps, as a function that has derivatives."""

    @property
    @abstractmethod
    def pieces(self) -> Pieces:
        """The `continuous_mean`, split at the kinks where a minimum may lie."""

    @property
    @abstractmethod
    def has_kinks(self) -> bool:
        """Whether the quantity's slope jumps anywhere, upward or downward."""

    @abstractmethod
    def prediction(self, points: Array) -> tuple[Array, Array]:
        """Return a mean that is accurate enough to rank points by (m), and the variance (m)."""

    @abstractmethod
    def difference_sds(self, starts: Array, ends: Array) -> Array:
        """Return the standard deviation of the change from each start to the matching end: m."""

    @abstractmethod
    def contrasts(self, stencil: Stencil) -> Contrasts:
        """Return the errors in the linear combinations that the stencil makes of the quantity."""

    @abstractmethod
    def error_law(self, point: Array, near: bool) -> Student:
        """Return the widened law of the errors near an estimate at this point, or far from it."""

    @property
    @abstractmethod
    def nugget(self) -> float:
        """The least variance that the model gives any value, to keep its algebra stable."""

    @abstractmethod
    def noise_variances(self, points: Array) -> Array:
        """Return the variance of the noise in one more call at each point: m."""

    @property
    @abstractmethod
    def is_noisy(self) -> bool:
        """Whether the quantity has noise that more calls would average away."""

    @property
    @abstractmethod
    def is_rough(self) -> bool:
        """Whether the quantity's noise is a fitted scatter of calls that are taken to be exact."""

    @property
    @abstractmethod
    def called(self) -> Array:
        """The points at which calls observed the quantity, and may support a claim: n × d."""

    @property
    @abstractmethod
    def observations(self) -> tuple[Array, Array]:
        """The points of the calls that lie in no jump (n × d), and the quantity there (n)."""

    @abstractmethod
    def nearest_residuals(self, points: Array, count: int) -> Array:
        """Return the leave-one-out errors at the `count` calls nearest to each point: m × count."""

    @abstractmethod
    def from_outputs(self, values: Mapping["Quantity", Array]) -> Array:
        """Return the quantity where the modelled outputs have these values, all of one shape."""

    @property
    def resolution(self) -> float:
        """The least difference between values that is not lost in the nugget, and so is no tie."""
        return 10 * self.nugget**0.5

    def unscaled_mean(self, points: Array) -> Array:
        """Return the `mean` in the user's units: m."""
        return self.scaling.inverse(self.mean(points))

    def variance(self, points: Array) -> Array:
        return self.prediction(points)[1]

    def slope(self, point: Array) -> float:
        """Return the user's units per standardised unit, at one point."""
        if self.scaling.is_linear:
            return self.scaling.scale
        return self.scaling.slope(self.continuous_mean(point[None])).item()

    def noise_sd(self, point: Array) -> float:
        """Return the standard deviation of one more call at one point, in the user's units."""
        return self.noise_variances(point[None]).item() ** 0.5 * self.slope(point)

    def error_laws(self, point: Array) -> ErrorLaws:
        return ErrorLaws(self.error_law(point, near=False), self.error_law(point, near=True))

    def differences(self, starts: Array, ends: Array) -> Contrasts:
        """Return the errors in the quantity at each start less the quantity at the matching end."""
        return self.contrasts(Stencil(np.stack([starts, ends], axis=1), np.array([1.0, -1.0])))

    def from_first(self, points: Array) -> Contrasts:
        """Return the errors in the value at the first point, and in the change to each other point.

        A difference between near points keeps its digits only if it is a contrast of its own.
        """
        return self.contrasts(Stencil(points[:, None], np.ones(1), _from_first))

    def errors_at(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Return joint, widened draws of the quantity's error at the points: count × m.

        The first point is taken for the estimate. The draws include the nugget.
        """
        is_near = np.abs(points - points[0]).max(axis=1, initial=0) <= NEAR
        errors = self.from_first(points).draws(points[0], is_near, count, rng).astype(float)
        errors[:, 1:] += errors[:, :1]
        return errors + self.nugget**0.5 * rng.standard_normal(errors.shape)
