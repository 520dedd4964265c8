"""The type of an array, and picking rows from one."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def consecutive(widths: Sequence[int]) -> list[slice]:
    """Return adjoining slices with these widths, starting at 0."""
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *widths]).tolist())]


def distinct_rows(rows: Array) -> Array:
    """Return the rows without repeats, in the order of first appearance."""
    first: dict[bytes, int] = {}
    for number, row in enumerate(rows + 0):  # which makes -0 into 0
        first.setdefault(row.tobytes(), number)
    return rows[list(first.values())]


def apart(points: Array, distance: float, count: int) -> list[int]:
    """Return the indices of up to `count` rows, chosen greedily in order, that are more than
    `distance` from each other in the maximum norm."""
    remaining = np.arange(len(points))
    chosen: list[int] = []
    while len(remaining) and len(chosen) < count:
        chosen.append(int(remaining[0]))
        distances = np.abs(points[remaining] - points[remaining[0]]).max(axis=1, initial=0)
        remaining = remaining[distances > distance]
    return chosen


def least(values: Array, count: int) -> Array:
    """Return the flat positions of the `count` least values, the least first."""
    flat = values.ravel()
    places = np.argpartition(flat, count)[:count] if count < len(flat) else np.arange(len(flat))
    return places[np.argsort(flat[places], kind="stable")]


def nearest_rows(points: Array, rows: Array) -> tuple[Array, Array]:
    """Return each point's Euclidean distance to the nearest of the rows, and that row's index."""
    from scipy.spatial.distance import cdist  # slow to import, and a check seldom needs it

    distances = cdist(points, rows)
    return distances.min(axis=1), distances.argmin(axis=1)
