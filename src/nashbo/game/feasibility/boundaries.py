"""Constraints as functions of a point in the unit cube, one at a time and stacked."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.constraints import Constraint
from nashbo.game.grid import Grid
from nashbo.game.space import Space

_STEP = 1e-5  # of a finite difference
_ROUNDING = 1e-13  # of a constraint's terms: 0.1 + 0.2 <= 0.3 holds


class Boundary(ABC):
    """g(x) ≤ 0 or g(x) = 0, in the user's units, for m points at a time (m × d)."""

    constraint: Constraint
    coordinates: Array  # the indices of the coordinates on which g depends
    has_units = True  # whether g is in the user's units, so that its multiplier is a price
    # If g is linear, 3 × d: its slopes, the coordinate at which each variable is 0, and g(0).
    plane: Array | None = None

    @abstractmethod
    def values(self, points: Array) -> Array: ...

    @abstractmethod
    def roundings(self, points: Array) -> Array:
        """Return the rounding error to allow in g at each point: m."""

    @abstractmethod
    def derivatives(self, points: Array) -> tuple[Array, Array]:
        """Return the gradients of g (m × d) and its Hessians, which broadcast to m × d × d."""

    def gradients(self, points: Array) -> Array:
        return self.derivatives(points)[0]


class UncertainBoundary(Boundary):
    """A boundary that is learnt from calls. Its values are those of a posterior mean."""

    @abstractmethod
    def probability(self, points: Array) -> Array:
        """Return the probability that the constraint holds at each point: m."""

    @abstractmethod
    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Return whether the constraint holds at each point, in joint draws: count × m."""

    @abstractmethod
    def table(self, grid: Grid) -> Array:
        """Return whether the constraint holds at each profile of the grid, under the mean."""

    @abstractmethod
    def table_draws(
        self, grid: Grid, count: int, rng: np.random.Generator, exact: Grid | None
    ) -> Array:
        """Return whether the constraint holds at each profile, in joint draws: count × profiles."""

    @abstractmethod
    def slack(self, point: Array) -> float:
        """Return by how much the constraint is met at one point, in the units of its outputs."""


class KnownBoundary(Boundary):
    """A boundary that names only variables. Its derivatives come from finite differences."""

    def __init__(self, constraint: Constraint, space: Space) -> None:
        self.constraint = constraint
        places = [space.names.index(name) for name in constraint.g.names]
        self._named = [(space.names[k], space.variables[k], space.columns[k]) for k in places]
        self.coordinates = np.array([c.start for *_, c in self._named if c.stop > c.start], int)
        degree = constraint.g.degree if all(v.is_linear for _, v, _ in self._named) else np.inf
        self._quadratic = self._expansion(space.width) if degree == 2 else None
        self.plane = self._plane(space.width) if degree <= 1 else None

    def _expansion(self, d: int) -> tuple[Array, Array]:
        """Return a quadratic g's gradient at the cube's centre (d) and its Hessian (1 × d × d)."""
        # Central differences of a quadratic are exact, however long their step.
        gradients = partial(self._differences, self.values, step=0.25)
        centre = np.full((1, d), 0.5)
        return gradients(centre)[0], self._differences(gradients, centre, step=0.25)

    def _plane(self, d: int) -> Array:
        """Return a linear g's slopes, the coordinate where each variable is 0, and g(0): 3 × d."""
        corners = self.values(np.vstack([np.zeros(d), np.eye(d)]))
        origins = np.zeros(d)
        for _, variable, columns in self._named:
            low, high = variable.between(np.array([0.0, 1.0]))
            origins[columns] = -low / (high - low or 1)
        return np.array([corners[1:] - corners[0], origins, np.full(d, corners[0])])

    def _variables(self, points: Array) -> dict[str, Array]:
        """Return the unrounded values at m points of each variable that g names."""
        return {name: v.between(points[:, columns].sum(axis=1)) for name, v, columns in self._named}

    def values(self, points: Array) -> Array:
        return self.constraint.value(self._variables(points)) + np.zeros(len(points))

    def roundings(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            terms = self.constraint.g.magnitude(self._variables(points)) + np.zeros(len(points))
        return _ROUNDING * np.where(terms < np.inf, terms, 0) + 1e-300

    def _differences(self, function: Callable[[Array], Array], points: Array, step: float) -> Array:
        """Return the central differences of a function from m × d to m × …, as m × d × ….

        Steps stop at the cube's faces. Slopes are 0 where undefined, and along coordinates that g
        does not name.
        """
        steps = step * np.eye(points.shape[1])[self.coordinates]
        ends = np.clip([points[:, None] + steps, points[:, None] - steps], 0, 1)
        values = function(ends.reshape(-1, points.shape[1]))
        ahead, behind = values.reshape(*ends.shape[:3], *values.shape[1:])
        lengths = np.maximum((ends[0] - ends[1]).sum(axis=2), step)
        slopes = ((ahead - behind).T / lengths.T).T
        differences = np.zeros((*points.shape, *values.shape[1:]))
        differences[:, self.coordinates] = np.where(np.abs(slopes) < 1e100, slopes, 0)
        return differences

    def gradients(self, points: Array) -> Array:
        if self._quadratic:
            at_centre, hessians = self._quadratic
            return at_centre + (points - 0.5) @ hessians[0]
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
        self.items = list(items)
        self.source = source
        self.margins = np.broadcast_to(margins, len(items))
        self.is_equality = np.array([b.constraint.is_equality for b in items], bool)
        self._signs = np.array([-1 if b.constraint.is_strict else 1 for b in items])
        self._curved = [(k, b) for k, b in enumerate(items) if b.plane is None]
        # All linear boundaries are evaluated in one product, where a curved one has a row of zeros.
        planes = [np.zeros((3, len(source))) if b.plane is None else b.plane for b in items]
        self._slopes, origins, constants = np.reshape(planes, (-1, 3, len(source))).swapaxes(0, 1)
        self._constants = constants[:, 0]
        # A coordinate's origin is the same in all the planes that name it, and 0 in the others.
        self._origins = origins.max(axis=0, initial=0) + origins.min(axis=0, initial=0)
        sizes = np.abs(self._constants + self._slopes @ self._origins)
        sizes += np.abs(self._slopes).sum(axis=1) / 100
        self._least_roundings = _ROUNDING * sizes + 1e-300

    @cached_property
    def pullback(self) -> Array:
        """The d × d matrix that adds the derivative by each coordinate to that by its source."""
        return np.eye(len(self.source))[self.source]

    def __len__(self) -> int:
        return len(self.items)

    def values(self, points: Array) -> Array:
        """Return g + margin for each boundary at each point: m × K."""
        points = points[:, self.source]
        values = points @ self._slopes.T + self._constants
        for k, boundary in self._curved:
            values[:, k] = boundary.values(points)
        return values + self.margins

    def roundings(self, points: Array) -> Array:
        """Return the rounding error to allow in each value, from its terms and its point: m × K."""
        points = points[:, self.source]
        terms = np.abs(points - self._origins) @ np.abs(self._slopes.T)
        roundings = _ROUNDING * terms + self._least_roundings
        for k, boundary in self._curved:
            roundings[:, k] = boundary.roundings(points)
        return roundings

    def meet(self, values: Array, roundings: Array) -> Array:
        """Return whether each of m × K values meets its constraint, to within its rounding.

        A strict inequality must be met by at least its rounding.
        """
        return np.where(self.is_equality, np.abs(values), values) <= self._signs * roundings

    def hold(self, points: Array) -> Array:
        """Return whether each constraint holds at each point: m × K."""
        return self.meet(self.values(points), self.roundings(points))

    def gradients(self, points: Array, columns: Array | slice = slice(None)) -> Array:
        """Return the gradients along the coordinates in `columns`: m × K × columns."""
        pullback = self.pullback[:, columns]
        gradients = np.repeat((self._slopes @ pullback)[None], len(points), axis=0)
        for k, boundary in self._curved:
            gradients[:, k] = boundary.gradients(points[:, self.source]) @ pullback
        return gradients

    def derivatives(self, points: Array) -> tuple[Array, dict[int, Array]]:
        """Return the gradients (m × K × d), and the Hessians of the curved boundaries by number.

        No coordinates may be tied.
        """
        gradients = np.repeat(self._slopes[None], len(points), axis=0)
        hessians = {}
        for k, boundary in self._curved:
            gradients[:, k], hessians[k] = boundary.derivatives(points)
        return gradients, hessians
