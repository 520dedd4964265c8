"""The type of an array, and picking rows from one."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def consecutive(widths: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *widths]).tolist())]


def distinct_rows(rows: Array) -> Array:
    """The rows without repeats, in the order of first appearance."""
    first: dict[bytes, int] = {}
    for number, row in enumerate(rows + 0):  # which makes -0 into 0
        first.setdefault(row.tobytes(), number)
    return rows[list(first.values())]


def apart(points: Array, distance: float, count: int) -> list[int]:
    """The first `count` rows that are farther than that from all the earlier ones kept."""
    left, kept = np.arange(len(points)), list[int]()
    while len(left) and len(kept) < count:
        kept.append(int(left[0]))
        left = left[np.abs(points[left] - points[left[0]]).max(axis=1, initial=0) > distance]
    return kept


def least(values: Array, count: int) -> Array:
    """The flat positions of the `count` least values, the least first."""
    flat = values.ravel()
    some = np.argpartition(flat, count)[:count] if count < len(flat) else np.arange(len(flat))
    return some[np.argsort(flat[some], kind="stable")]


def nearest_rows(points: Array, rows: Array) -> tuple[Array, Array]:
    """Each point's distance to the nearest of the rows, and that row's number."""
    from scipy.spatial.distance import cdist  # slow to import, and a check seldom needs it

    distances = cdist(points, rows)
    return distances.min(axis=1), distances.argmin(axis=1)
