"""Distant deviations that no call has tested. A smooth model cannot foresee a narrow minimum."""

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array, apart
from nashbo.solver.evidence.verdict import THRESHOLDS


def widest_gap(
    lines: list[Array], columns: list[slice], tried: Array, gap: float, axes: int = 1
) -> tuple[float, Array | None]:
    """The deviation farthest from any call, on the lines that calls do not yet cover, and how far.

    `lines[i]` holds player i's moves, with the others' reaction if it leads. A line is covered when
    all of it is within `gap` of a call, or it has as many separate calls as so many `axes` need,
    and more than it has variables.
    """
    widest, move = 0.0, None
    tried = tried[np.abs(tried - 0.5).max(axis=1, initial=0) <= 0.5 + gap / 2]  # near the box
    # A coarse grid in several axes may not hold enough points that are much more than a gap apart.
    separation = 1.5 * gap if axes == 1 else gap
    for line, own in zip(lines, columns, strict=False):
        if not len(line):
            continue
        is_straight = not np.delete(line - line[0], own, axis=1).any()
        beside = line[0 if is_straight else cdist(tried[:, own], line[:, own]).argmin(axis=1)]
        astray = np.abs(np.delete(tried - beside, own, axis=1)).max(axis=1, initial=0)
        on_line = tried[astray <= THRESHOLDS.off_line]
        enough = max(round(0.5 / gap) ** axes, own.stop - own.start)
        if len(apart(on_line[:, own], separation, enough + 1)) <= enough:
            # A reaction adds to a leader's move, so a minimum can be crossed in a shorter one.
            metric = "chebyshev" if is_straight else "cityblock"
            gaps = cdist(line, on_line, metric).min(axis=1, initial=2.0)
            if gaps.max() > max(widest, gap):
                widest, move = float(gaps.max()), line[gaps.argmax()]
    return widest, move


def calls_to_cover(
    lines: list[Array], columns: list[slice], tried: Array, gap: float, axes: int = 1
) -> list[Array]:
    """The further calls that the lines need."""
    moves = list[Array]()
    while (move := widest_gap(lines, columns, tried, gap, axes)[1]) is not None:
        tried = np.vstack([tried, move])
        moves.append(move)
    return moves
