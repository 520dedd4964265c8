"""A player's mean cost along straight lines from a point: where it bends, and where it falls."""

from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.grid import SAME_POINT
from nashbo.model.quantity import NEAR, Quantity
from nashbo.solver.evidence.moves import Moves

_ALONG = np.array([0, 0.08, 0.2, 0.35, 0.5, 0.65, 0.82, 1])  # shares of a ray, in coordinates
_CONVEX_SLOPE = 0.9  # of the steepest slope so far: below it, convexity has ended
_FLAT_SLOPE = 0.25  # of the steepest slope: below it, a ray has reached a plateau
_OVERSHOOT = 0.1  # of a rise: a smooth mean may fall back by so much where the cost levels off


class Rays:
    """k points on each of m rays from a point (k × m × d), and the mean's `values` there (k × m).

    A ray is straight on the variables' own scales, where a cost may be convex, and the zoom only
    spaces its points.
    """

    def __init__(self, cost: Quantity, moves: Moves, point: Array, ends: Array) -> None:
        """Follow the ordered coordinates toward each of the `ends` that differs in any."""
        self._cost = cost
        self._moves = moves
        self._point = point
        zoom = moves.box.zoom
        steps = np.where(moves.box.ordered, ends - point, 0)
        steps = steps[np.abs(steps).max(axis=1, initial=0) > SAME_POINT]
        self._start = zoom.fractions(point)
        offsets = zoom.fractions(point + _ALONG[:, None, None] * steps) - self._start
        self._steps = offsets[-1]  # in fractions of the user's ranges
        self._shares = np.abs(offsets).max(axis=2) / np.abs(self._steps).max(axis=1)
        self.points = zoom.coordinates(self._start + self._shares[..., None] * self._steps)
        flat = self.points.reshape(-1, len(point))
        values = cost.continuous_mean(flat) if len(flat) else flat
        self.values = values.reshape(self._shares.shape)

    def __len__(self) -> int:
        return len(self._steps)

    def opposite(self, is_chosen: Array) -> "Rays":
        """Return the rays that lead the other way from the chosen ones, to the edge of the box.

        Those that are too short to show a bend, or end where no call may go, are left out.
        """
        zoom = self._moves.box.zoom
        steps = -self._steps[is_chosen]
        room = np.where(steps > 0, zoom.high, zoom.low) - self._start
        lengths = np.divide(room, steps, out=np.full(steps.shape, np.inf), where=steps != 0)
        ends = zoom.coordinates(self._start + lengths.min(axis=1, keepdims=True) * steps)
        ends = self._moves.testable(ends[np.abs(ends - self._point).max(axis=1) > NEAR])
        return Rays(self._cost, self._moves, self._point, ends)

    @cached_property
    def _rises(self) -> Array:
        """The change in cost from the point, in cost units: k × m."""
        return -self._cost.scaling.saving(self.values[:1], self.values[:1] - self.values)

    @property
    def changes(self) -> Array:
        """The greatest size of the change in cost on each ray, in cost units: m."""
        return np.asarray(np.abs(self._rises).max(axis=0))

    @cached_property
    def _slopes(self) -> Array:
        """The slope of each segment, in cost units for the length of its ray: (k - 1) × m."""
        return np.asarray(np.diff(self._rises, axis=0) / np.diff(self._shares, axis=0))

    @property
    def end_flat(self) -> Array:
        """Whether each ray rises and then ends on a plateau, or falling: m."""
        steepest = self._slopes.max(axis=0)
        return np.asarray((steepest > 0) & (self._slopes[-1] < _FLAT_SLOPE * steepest))

    @property
    def are_convex(self) -> Array:
        """Whether the slope keeps rising on each ray, to within the model's resolution: m."""
        cost = self._cost
        errors = (
            cost.resolution * cost.scaling.slope(self.values[1:]) / np.diff(self._shares, axis=0)
        )
        steepest = np.maximum.accumulate(self._slopes - errors)
        is_flat = (steepest > 0) & (self._slopes + errors < _CONVEX_SLOPE * steepest)
        return np.asarray(~is_flat.any(axis=0))

    @cached_property
    def rising_reaches(self) -> Array:
        """The distance to the crest before each ray's greatest fall, or ∞ for no fall: m.

        A fall counts if it exceeds its standard deviation, once an overshoot is taken off.
        """
        highest = np.maximum.accumulate(self.values)
        rises = highest - self.values[0]
        falls = np.where(rises > 0, highest - self.values - _OVERSHOOT * rises, 0)
        rays = np.flatnonzero(falls.max(axis=0) > self._cost.resolution)
        reaches = np.full(len(self), np.inf)
        if len(rays):
            lowest = falls[:, rays].argmax(axis=0)
            is_crest = self.values[:, rays] == highest[lowest, rays]
            crests = self.points[is_crest.argmax(axis=0), rays]
            sds = self._cost.difference_sds(crests, self.points[lowest, rays])
            distances = np.linalg.norm(crests - self._point, axis=1)
            reaches[rays] = np.where(falls[lowest, rays] > sds, distances, np.inf)
        return reaches
