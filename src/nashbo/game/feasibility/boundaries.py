"""Constraints as functions of a point in the unit cube, one at a time and stacked."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.constraints import Constraint
from nashbo.game.grid import Grid
from nashbo.game.space import Space
from nashbo.game.variables import Choice

_STEP = 1e-5  # of a finite difference
_ROUNDING = 1e-13  # of a constraint's terms: 0.1 + 0.2 <= 0.3 holds


class Boundary(ABC):
    """g(x) ≤ 0 or g(x) = 0, in the user's units, for m points at a time (m × d)."""

    constraint: Constraint
    coordinates: Array  # on which it depends
    has_units = True  # without which a multiplier is no price
    plane: Array | None = None  # if g is linear: its slopes, each coordinate's origin, and g(0)

    @abstractmethod
    def values(self, points: Array) -> Array: ...

    @abstractmethod
    def roundings(self, points: Array) -> Array:
        """Within which it holds, at each point."""

    @abstractmethod
    def derivatives(self, points: Array) -> tuple[Array, Array]:
        """The gradients (m × d) and the Hessians, which broadcast to m × d × d."""

    def gradients(self, points: Array) -> Array:
        return self.derivatives(points)[0]


class UncertainBoundary(Boundary):
    """One that is learnt from calls. Its values are those of a posterior mean."""

    @abstractmethod
    def probability(self, points: Array) -> Array:
        """That it holds at each point."""

    @abstractmethod
    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Whether it holds, in joint draws: count × m."""

    @abstractmethod
    def table(self, grid: Grid) -> Array:
        """Whether it holds at each profile, under the mean."""

    @abstractmethod
    def table_draws(
        self, grid: Grid, count: int, rng: np.random.Generator, exact: Grid | None
    ) -> Array:
        """The same in joint draws: count × profiles."""

    @abstractmethod
    def slack(self, point: Array) -> float:
        """By how much it is met, in the units of its outputs."""


class KnownBoundary(Boundary):
    """One that names variables only. Past the second degree, it is differentiated numerically."""

    def __init__(self, constraint: Constraint, space: Space) -> None:
        self.constraint = constraint
        named = [space.names.index(name) for name in constraint.g.names]
        self._named = [(space.names[k], space.variables[k], space.columns[k]) for k in named]
        self.coordinates = np.array([c.start for *_, c in self._named if c.stop > c.start], int)
        is_curved = (isinstance(v, Choice) or getattr(v, "log", False) for _, v, _ in self._named)
        degree, self._quadratic = np.inf if any(is_curved) else constraint.g.degree, None
        if degree == 2:  # whose differences are exact, however long their step
            gradients = partial(self._differences, self.values, step=0.25)
            centre = np.full((1, space.width), 0.5)
            self._quadratic = gradients(centre)[0], self._differences(gradients, centre, 0.25)
        if degree <= 1:
            corners = self.values(np.vstack([np.zeros(space.width), np.eye(space.width)]))
            self.plane = np.zeros((3, space.width))
            self.plane[0], self.plane[2] = corners[1:] - corners[0], corners[0]
            for _, variable, own in self._named:
                low, high = variable.between(np.array([0.0, 1.0]))
                self.plane[1, own] = -low / (high - low or 1)

    def _variables(self, points: Array) -> dict[str, Array]:
        return {name: v.between(points[:, own].sum(axis=1)) for name, v, own in self._named}

    def values(self, points: Array) -> Array:
        return self.constraint.value(self._variables(points)) + np.zeros(len(points))

    def roundings(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            terms = self.constraint.g.magnitude(self._variables(points)) + np.zeros(len(points))
        return _ROUNDING * np.where(terms < np.inf, terms, 0) + 1e-300

    def _differences(self, function: Callable[[Array], Array], points: Array, step: float) -> Array:
        """Central ones, within the cube, of a function with any trailing axes: m × d × those."""
        steps = step * np.eye(points.shape[1])[self.coordinates]
        ends = np.clip([points[:, None] + steps, points[:, None] - steps], 0, 1)
        values = function(ends.reshape(-1, points.shape[1]))
        ahead, behind = values.reshape(*ends.shape[:3], *values.shape[1:])
        slopes = ((ahead - behind).T / np.maximum((ends[0] - ends[1]).sum(axis=2), step).T).T
        differences = np.zeros((*points.shape, *values.shape[1:]))
        differences[:, self.coordinates] = np.where(np.abs(slopes) < 1e100, slopes, 0)
        return differences

    def gradients(self, points: Array) -> Array:
        if self._quadratic:
            return self._quadratic[0] + (points - 0.5) @ self._quadratic[1][0]
        return self._differences(self.values, points, _STEP)

    def derivatives(self, points: Array) -> tuple[Array, Array]:
        if self._quadratic:
            return self.gradients(points), self._quadratic[1]
        return self.gradients(points), self._differences(self.gradients, points, 10 * _STEP)


class Boundaries:
    """K boundaries as one function from m × d points to m × K values, each raised by its margin.

    Coordinate j of a point is read from its coordinate `source[j]`, which can tie some together.
    """

    def __init__(
        self, items: Sequence[Boundary], source: Array, margins: Array | float = 0.0
    ) -> None:
        self.items, self.source = list(items), source
        self.margins = np.broadcast_to(margins, len(items))
        self.is_equality = np.array([b.constraint.is_equality for b in items], bool)
        self._signs = np.array([-1 if b.constraint.is_strict else 1 for b in items])
        self._curved = [(k, b) for k, b in enumerate(items) if b.plane is None]
        planes = [np.zeros((3, len(source))) if b.plane is None else b.plane for b in items]
        self._slopes, origins, constants = np.reshape(planes, (-1, 3, len(source))).swapaxes(0, 1)
        self._constants = constants[:, 0]
        self._origins = origins.max(axis=0, initial=0) + origins.min(axis=0, initial=0)
        sizes = np.abs(self._constants + self._slopes @ self._origins)
        sizes += np.abs(self._slopes).sum(axis=1) / 100
        self._least_roundings = _ROUNDING * sizes + 1e-300

    @cached_property
    def pullback(self) -> Array:
        """The d × d matrix that turns derivatives by a point's coordinates into those by their
        sources."""
        return np.eye(len(self.source))[self.source]

    def __len__(self) -> int:
        return len(self.items)

    def values(self, points: Array) -> Array:
        values = (points := points[:, self.source]) @ self._slopes.T + self._constants
        for k, boundary in self._curved:
            values[:, k] = boundary.values(points)
        return values + self.margins

    def roundings(self, points: Array) -> Array:
        """Of each one's terms there, and of the point itself."""
        terms = np.abs((points := points[:, self.source]) - self._origins) @ np.abs(self._slopes.T)
        roundings = _ROUNDING * terms + self._least_roundings
        for k, boundary in self._curved:
            roundings[:, k] = boundary.roundings(points)
        return roundings

    def meet(self, values: Array, roundings: Array) -> Array:
        """A strict one must be met by more than its rounding."""
        return np.where(self.is_equality, np.abs(values), values) <= self._signs * roundings

    def hold(self, points: Array) -> Array:
        return self.meet(self.values(points), self.roundings(points))

    def gradients(self, points: Array, columns: Array | slice = slice(None)) -> Array:
        """In these coordinates: m × K × coordinates."""
        pullback = self.pullback[:, columns]
        gradients = np.repeat((self._slopes @ pullback)[None], len(points), axis=0)
        for k, boundary in self._curved:
            gradients[:, k] = boundary.gradients(points[:, self.source]) @ pullback
        return gradients

    def derivatives(self, points: Array) -> tuple[Array, dict[int, Array]]:
        """With no coordinates tied: the gradients, and the Hessians of those that are not
        linear."""
        gradients, hessians = np.repeat(self._slopes[None], len(points), axis=0), {}
        for k, boundary in self._curved:
            gradients[:, k], hessians[k] = boundary.derivatives(points)
        return gradients, hessians
