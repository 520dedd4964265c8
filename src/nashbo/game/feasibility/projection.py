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
    """In the marked coordinates, as if they were real. Some points may fail.

    A Gauss-Newton step of least length meets the active constraints. The one that is farthest off
    joins them, and a coordinate that reaches its bound stays there.
    """
    points, rows, is_equality = points.copy(), np.arange(len(points)), boundaries.is_equality
    for step in range(_STEPS if moving.any() else 0):
        if step % _RELEASE_EVERY == 0:
            active = np.tile(is_equality, (len(rows), 1))
            free = np.ones((len(rows), moving.sum()), bool)
        values, roundings = boundaries.values(points[rows]), boundaries.roundings(points[rows])
        left = (broken := ~boundaries.meet(values, roundings)).any(axis=1)
        if not len(rows := rows[left]):
            break
        active, free, aims = active[left], free[left], values + INSIDE * roundings * ~is_equality
        normals = boundaries.gradients(points[rows], moving) * free[:, None]
        lengths = np.sqrt(np.einsum("mkd,mkd->mk", normals, normals))
        lengths[lengths == 0] = np.inf
        distances = aims[left] / lengths
        new = np.where(broken[left] & ~active, distances, -1)
        active |= (new == new.max(axis=1, keepdims=True)) & (new >= 0)
        used, places = active.any(axis=0), np.ix_(rows, moving)
        normals = normals[:, used] * (active / lengths)[:, used, None]
        gram = normals.swapaxes(1, 2) @ normals + 1e-11 * np.eye(free.shape[1])
        pull = normals.swapaxes(1, 2) @ distances.clip(-2, 2)[:, used, None]
        moved = points[places] - np.linalg.solve(gram, pull)[..., 0]
        free &= (moved >= 0) & (moved <= 1)
        points[places] = moved.clip(0, 1)
    return points


def projection(box: Box, boundaries: Boundaries, points: Array, movers: Sequence[int]) -> Array:
    """By these players' moves, with valid values of their integers, steps and choices."""
    own, start = box.owned(movers), points
    if (own & box.ordered & ~box.real).any():  # whole numbers move freely at first
        relaxed = relaxed_projection(boundaries, points, own & box.ordered)
        points = np.where(own, box.rounded(relaxed), points)
    points = relaxed_projection(boundaries, points, own & box.real)
    if (own & ~box.real).any() and (broken := ~boundaries.hold(points).all(axis=1)).any():
        mended = _on_lattice(box, boundaries, start[broken], movers)
        points[broken] = np.where(np.isnan(mended), points[broken], mended)
    return points


def _on_lattice(box: Box, boundaries: Boundaries, points: Array, movers: Sequence[int]) -> Array:
    """For each point, a feasible one with valid values, or NaN.

    Rounding a projection can break a constraint again. So this tries the combinations of discrete
    values from the nearest to the projection outward, and projects the reals for each.
    """
    own, found = box.owned(movers), np.full(points.shape, np.nan)
    relaxed = relaxed_projection(boundaries, points, own)
    rows = np.flatnonzero(boundaries.hold(relaxed).all(axis=1))
    named = boundaries.source[np.concatenate([b.coordinates for b in boundaries.items])]
    for count in _COMBINATIONS:
        if not len(rows) or (count > _COMBINATIONS[0] and count * len(rows) > _MOST_TRIALS):
            break
        near = relaxed[rows]
        every = (factors(box.spaces[i], box.listed[i], box.columns[i], near, count) for i in movers)
        offered = [factor for own in every for factor in own if np.isin(factor[0], named).any()]
        trials = nearest_combinations(relaxed[rows], offered, count)
        holds = np.isfinite(trials.sum(axis=2))
        valid = np.where(own, box.rounded(trials[holds]), trials[holds])
        trials[holds] = valid = relaxed_projection(boundaries, valid, own & box.real)
        holds[holds.copy()] = boundaries.hold(valid).all(axis=1)
        met = holds.any(axis=1)
        found[rows[met]] = trials[met, holds[met].argmax(axis=1)]
        rows = rows[~met & (trials.shape[1] == count)]
    return found
