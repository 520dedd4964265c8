"""Constraints as functions of a point in the unit cube, and moving points onto them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from nashbo.base.arrays import Array
from nashbo.problem.constraints import Constraint
from nashbo.problem.grid import Grid
from nashbo.problem.space import Space
from nashbo.problem.variables import Choice

_STEP = 1e-5  # of a finite difference
_ROUNDING = 1e-13  # of a constraint's terms: 0.1 + 0.2 <= 0.3 holds
_INSIDE = 20.0  # roundings by which a projection ends within an inequality
_BLOCK = 100_000  # profiles at a time
_PROJECTION_STEPS = 30
_RELEASE_EVERY = 10  # steps, after which constraints and bounds that a point has met let go again


class Boundary(ABC):
    """g(x) ≤ 0 or g(x) = 0, in the user's units."""

    constraint: Constraint
    coordinates: Array  # on which it depends
    has_units = True  # without which a multiplier is no price

    @abstractmethod
    def values(self, points: Array) -> Array: ...

    @abstractmethod
    def roundings(self, points: Array) -> Array:
        """Within which it holds, at each point."""

    def allowances(self, points: Array) -> Array:
        """The greatest g that meets it. A strict one must be met by more than rounding."""
        return self.roundings(points) * (-1 if self.constraint.is_strict else 1)

    def holds(self, points: Array) -> Array:
        values = self.values(points)
        values = np.abs(values) if self.constraint.is_equality else values
        return values <= self.allowances(points)

    def slack(self, point: Array) -> float:
        value = self.values(point[None]).item()
        return 0.0 if abs(value) <= 2 * _INSIDE * self.roundings(point[None]).item() else -value

    def chance(self, points: Array) -> Array:
        """That it holds at each point."""
        return self.holds(points) * 1.0

    def table(self, grid: Grid) -> Array:
        """Whether it holds, in the grid's shape."""
        blocks = np.array_split(np.arange(grid.size), -(-grid.size // _BLOCK))
        holds = [self.holds(grid.points(grid.profiles(flat))) for flat in blocks]
        return np.concatenate(holds).reshape(grid.shape)

    def _shifted(self, points: Array, step: float) -> Array:
        """Each point, moved either way in each coordinate: 2 × points × coordinates × d."""
        steps = step * np.eye(points.shape[1])[self.coordinates]
        return np.clip([points[:, None] + steps, points[:, None] - steps], 0, 1)

    def gradients(self, points: Array) -> Array:
        ends = self._shifted(points, _STEP)
        ahead, behind = self.values(ends.reshape(-1, points.shape[1])).reshape(ends.shape[:3])
        gradients = np.zeros(points.shape)
        slopes = (ahead - behind) / np.maximum((ends[0] - ends[1]).sum(axis=2), 1e-300)
        gradients[:, self.coordinates] = np.where(np.abs(slopes) < 1e100, slopes, 0)
        return gradients

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        ahead, behind = self._shifted(point[None], 10 * _STEP)[:, 0]
        gradient, *others = np.split(
            self.gradients(np.vstack([point, ahead, behind])), [1, 1 + len(ahead)]
        )
        hessian = np.zeros((len(point), len(point)))
        hessian[self.coordinates] = (others[0] - others[1]) / (ahead - behind).sum(axis=1)[:, None]
        return gradient[0], hessian


class KnownBoundary(Boundary):
    def __init__(self, constraint: Constraint, space: Space) -> None:
        self.constraint = constraint
        named = [space.names.index(name) for name in constraint.g.names]
        self._named = [(space.names[k], space.variables[k], space.columns[k]) for k in named]
        self.coordinates = np.array(
            [own.start for *_, own in self._named if own.stop > own.start], int
        )
        self._normal: Array | None = None
        is_straight = all(
            not (isinstance(v, Choice) or getattr(v, "log", False)) for _, v, _ in self._named
        )
        if constraint.g.is_linear and is_straight:
            corners = self.values(np.vstack([np.zeros(space.width), np.eye(space.width)]))
            normal, self._offsets = corners[1:] - corners[0], np.zeros(space.width)
            for _, variable, own in self._named:
                low, high = variable.between(np.array([0.0, 1.0]))
                self._offsets[own] = normal[own] * low / (high - low or 1)
            # g = Σ (normal · x + offsets) + constant, which is much quicker than its expression.
            self._normal, self._constant = normal, corners[0] - self._offsets.sum()

    def _variables(self, points: Array) -> dict[str, Array]:
        return {name: v.between(points[:, own].sum(axis=1)) for name, v, own in self._named}

    def values(self, points: Array) -> Array:
        if self._normal is not None:
            return (points * self._normal + self._offsets).sum(axis=1) + self._constant
        return self.constraint.value(self._variables(points)) + np.zeros(len(points))

    def roundings(self, points: Array) -> Array:
        """Of its terms there, and of the point itself."""
        if self._normal is not None:
            terms = np.abs(points * self._normal + self._offsets).sum(axis=1) + abs(self._constant)
            return _ROUNDING * (terms + np.abs(self._normal).sum() / 100) + 1e-300
        with np.errstate(all="ignore"):
            terms = self.constraint.g.magnitude(self._variables(points)) + np.zeros(len(points))
        return _ROUNDING * np.nan_to_num(terms, posinf=0) + 1e-300

    def gradients(self, points: Array) -> Array:
        if self._normal is None:
            return super().gradients(points)
        return np.tile(self._normal, (len(points), 1))

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        if self._normal is None:
            return super().derivatives(point)
        return self._normal, np.zeros((len(point), len(point)))


def all_hold(boundaries: Sequence[Boundary], points: Array) -> Array:
    holds = np.ones(len(points), bool)
    for boundary in boundaries:
        holds &= boundary.holds(points)
    return holds


def projected(boundaries: Sequence[Boundary], points: Array, moving: Array) -> Array:
    """Each point moved, in the marked coordinates, about as little as makes every constraint hold.

    A Gauss-Newton step of least length meets the active constraints. The one that is farthest off
    joins them, and a coordinate that reaches its bound stays there. Some points may fail.
    """
    points, rows = points.copy(), np.flatnonzero(~all_hold(boundaries, points))
    if not len(rows) or not moving.any():
        return points
    is_equality = np.array([boundary.constraint.is_equality for boundary in boundaries])
    for step in range(_PROJECTION_STEPS):
        if step % _RELEASE_EVERY == 0:
            active, free = np.tile(is_equality, (len(rows), 1)), np.tile(moving, (len(rows), 1))
        values = np.column_stack([boundary.values(points[rows]) for boundary in boundaries])
        allowances = np.column_stack([b.allowances(points[rows]) for b in boundaries])
        broken = np.where(is_equality, np.abs(values), values) > allowances
        left = broken.any(axis=1)
        rows, active, free = rows[left], active[left], free[left]
        values, roundings, broken = values[left], np.abs(allowances[left]), broken[left]
        if not len(rows):
            break
        normals = np.stack([b.gradients(points[rows]) for b in boundaries], axis=1) * free[:, None]
        lengths = np.linalg.norm(normals, axis=2)
        lengths[lengths == 0] = np.inf
        distances = (values + _INSIDE * roundings * ~is_equality) / lengths
        new = np.where(broken & ~active, distances, -1)
        active |= (new == new.max(axis=1, keepdims=True)) & (new >= 0)
        inverse = np.linalg.pinv(normals * (active / lengths)[..., None], 1e-8)
        moved = points[rows] - (inverse @ distances.clip(-2, 2)[..., None])[..., 0]
        free &= (moved >= 0) & (moved <= 1)
        points[rows] = np.where(moving, moved.clip(0, 1), points[rows])
    return points
