"""Moving points about as little as makes some constraints hold."""

from collections.abc import Sequence

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.feasibility.boundaries import Boundaries
from nashbo.game.feasibility.box import Box
from nashbo.game.feasibility.lattice import factors, nearest_combinations

INSIDE = 20.0  # roundings by which a projection ends within an inequality
_STEPS = 30
_RELEASE_EVERY = 10  # steps, after which constraints and bounds that a point has met let go again
_COMBINATIONS = 8, 64, 512  # of discrete values, that a projection tries in turn for each point
_MOST_TRIALS = 50_000  # for all its points together


def relaxed_projection(boundaries: Boundaries, points: Array, moving: Array) -> Array:
    """Return m points, moved onto the constraints in the coordinates that `moving` marks.

    Those coordinates are treated as real. Each Gauss-Newton step is the shortest that meets the
    active constraints, which the farthest broken constraint joins. A coordinate that reaches its
    bound stays there. Some points may end infeasible.
    """
    points = points.copy()
    if not moving.any():
        return points
    rows = np.arange(len(points))  # of the points that may still break a constraint
    for step in range(_STEPS):
        if step % _RELEASE_EVERY == 0:
            active = np.tile(boundaries.is_equality, (len(rows), 1))
            free = np.ones((len(rows), moving.sum()), bool)
        values = boundaries.values(points[rows])
        roundings = boundaries.roundings(points[rows])
        broken = ~boundaries.meet(values, roundings)
        is_outside = broken.any(axis=1)
        if not is_outside.any():
            break
        rows, active, free = rows[is_outside], active[is_outside], free[is_outside]
        excesses = values + INSIDE * roundings * ~boundaries.is_equality
        normals = boundaries.gradients(points[rows], moving) * free[:, None]
        lengths = np.sqrt(np.einsum("mkd,mkd->mk", normals, normals))
        lengths[lengths == 0] = np.inf
        distances = excesses[is_outside] / lengths
        joining = np.where(broken[is_outside] & ~active, distances, -1)
        active |= (joining == joining.max(axis=1, keepdims=True)) & (joining >= 0)
        used = active.any(axis=0)
        unit_normals = normals[:, used] * (active / lengths)[:, used, None]
        places = np.ix_(rows, moving)
        moved = points[places] - _shortest_steps(unit_normals, distances.clip(-2, 2)[:, used, None])
        free &= (moved >= 0) & (moved <= 1)
        points[places] = moved.clip(0, 1)
    return points


def _shortest_steps(normals: Array, distances: Array) -> Array:
    """Return the shortest s (m × w) with N s = b, for normals N (m × K × w) and b (m × K × 1).

    A small ridge keeps NᵀN invertible. Equations that conflict are met in least squares.
    """
    gram = normals.swapaxes(1, 2) @ normals + 1e-11 * np.eye(normals.shape[2])
    return np.linalg.solve(gram, normals.swapaxes(1, 2) @ distances)[..., 0]


def projection(box: Box, boundaries: Boundaries, points: Array, movers: Sequence[int]) -> Array:
    """Return m points, moved onto the constraints by the players in `movers`.

    Integers, steps and choices keep valid values. Some points may end infeasible.
    """
    moving = box.owned(movers)
    projected = points
    if (moving & box.ordered & ~box.real).any():  # whole numbers move freely at first
        relaxed = relaxed_projection(boundaries, points, moving & box.ordered)
        projected = np.where(moving, box.rounded(relaxed), points)
    projected = relaxed_projection(boundaries, projected, moving & box.real)
    if (moving & ~box.real).any():
        broken = ~boundaries.hold(projected).all(axis=1)
        if broken.any():
            mended = _on_lattice(box, boundaries, points[broken], movers)
            projected[broken] = np.where(np.isnan(mended), projected[broken], mended)
    return projected


def _on_lattice(box: Box, boundaries: Boundaries, points: Array, movers: Sequence[int]) -> Array:
    """Return for each point a feasible point with valid values, or a row of NaN: m × d.

    Rounding a projection can break a constraint again. So this tries the combinations of the
    movers' discrete values from the nearest to the projection outward, and projects the real
    coordinates for each combination.
    """
    moving = box.owned(movers)
    mended = np.full(points.shape, np.nan)
    relaxed = relaxed_projection(boundaries, points, moving)
    rows = np.flatnonzero(boundaries.hold(relaxed).all(axis=1))
    constrained = boundaries.source[np.concatenate([b.coordinates for b in boundaries.items])]
    for count in _COMBINATIONS:
        if not len(rows) or (count > _COMBINATIONS[0] and count * len(rows) > _MOST_TRIALS):
            break
        centres = relaxed[rows]
        offered = [
            (columns, values)
            for i in movers
            for columns, values in factors(
                box.spaces[i], box.listed[i], box.columns[i], centres, count
            )
            if np.isin(columns, constrained).any()
        ]
        trials = nearest_combinations(centres, offered, count)
        exists = np.isfinite(trials.sum(axis=2))
        rounded = np.where(moving, box.rounded(trials[exists]), trials[exists])
        projected = relaxed_projection(boundaries, rounded, moving & box.real)
        trials[exists] = projected
        holds = np.zeros_like(exists)
        holds[exists] = boundaries.hold(projected).all(axis=1)
        is_mended = holds.any(axis=1)
        mended[rows[is_mended]] = trials[is_mended, holds[is_mended].argmax(axis=1)]
        if trials.shape[1] < count:  # every combination has been tried
            break
        rows = rows[~is_mended]
    return mended
