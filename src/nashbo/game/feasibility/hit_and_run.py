"""Spreading points over a feasible set that sampling the whole box would never hit."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.feasibility.boundaries import Boundaries
from nashbo.game.feasibility.projection import relaxed_projection

_SWEEPS = 6  # steps for each coordinate
_SHRINKINGS = 20  # of a chord, after which its point stays where it is


def _chords(points: Array, directions: Array) -> tuple[Array, Array]:
    """Return the least and greatest t for which each point + t · direction is in the unit cube."""
    with np.errstate(all="ignore"):
        ends = np.sort([-points / directions, (1 - points) / directions], axis=0)
    low = np.where(directions != 0, ends[0], -np.inf).max(axis=1, initial=-1e3)
    high = np.where(directions != 0, ends[1], np.inf).min(axis=1, initial=1e3)
    return low, high


def spread_out(
    boundaries: Boundaries, points: Array, moving: Array, rng: np.random.Generator
) -> Array:
    """Return m feasible points after a hit-and-run walk in the coordinates that `moving` marks.

    In each step, every point moves to a random place on a chord through it. Chords are parallel to
    an axis or to the line between two points in turn, so they leave a corner and follow a thin set.
    A place that is not feasible shortens the chord, as in slice sampling.
    """
    points = points.copy()
    items = [boundary for boundary in boundaries.items if boundary.constraint.is_equality]
    equalities = Boundaries(items, boundaries.source)
    # The axes are projected onto the plane in which the equalities, all linear, stay true.
    normals = equalities.gradients(points[:1])[0] * moving
    axes = (np.diag(moving * 1.0) - np.linalg.pinv(normals) @ normals)[moving]
    for step in range(_SWEEPS * min(len(axes), 16)):
        directions = axes[rng.integers(len(axes), size=len(points))]
        if step % 2:
            directions = (rng.permutation(points) - rng.permutation(points)) * moving
        directions = np.where(np.abs(directions) > 1e-12, directions, 0)
        low, high = _chords(points, directions)
        rows = np.arange(len(points))  # of the points that have yet to move in this step
        for _ in range(_SHRINKINGS):
            along = low[rows] + (high - low)[rows] * rng.random(len(rows))
            trials = (points[rows] + along[:, None] * directions[rows]).clip(0, 1)
            trials = relaxed_projection(equalities, trials, moving)
            holds = boundaries.hold(trials).all(axis=1)
            points[rows[holds]] = trials[holds]
            rows, along = rows[~holds], along[~holds]
            low[rows[along < 0]] = along[along < 0]
            high[rows[along > 0]] = along[along > 0]
            if not len(rows):
                break
    return points
