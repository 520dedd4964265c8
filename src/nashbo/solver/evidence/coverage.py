"""Distant deviations that no call has tested. A smooth model cannot foresee a narrow minimum."""

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array, apart
from nashbo.game.zoom import Zoom
from nashbo.solver.evidence.verdict import THRESHOLDS

_NO_ZOOM = Zoom()


def _calls_on_line(line: Array, columns: slice, tried: Array, is_straight: bool) -> Array:
    """Return the calls (of n × d) whose other players stand near where the line (m × d) has them.

    The mover has the `columns`. If the others react, each call is compared with the nearest move.
    """
    nearest = 0 if is_straight else cdist(tried[:, columns], line[:, columns]).argmin(axis=1)
    offsets = np.delete(tried - line[nearest], columns, axis=1)
    return tried[np.abs(offsets).max(axis=1, initial=0) <= THRESHOLDS.off_line]


def widest_gap(
    lines: list[Array],
    columns: list[slice],
    tried: Array,
    gap: float,
    axes: int = 1,
    zoom: Zoom = _NO_ZOOM,
) -> tuple[float, Array | None]:
    """Return the greatest distance from a move on an uncovered line to a call, and that move.

    `lines[i]` holds player i's moves (m × d), with the followers' reaction if it is the leader. A
    line is covered if every move is within `gap` of a `tried` point, or if it has more separate
    calls than both (0.5 / gap)^axes and the player's coordinates. With every line covered, return
    (0, None).

    For a player with one variable, distances ignore the `zoom`'s skew. A few calls then cover the
    whole range evenly, even the end that the skew has shrunk.
    """
    widest, move = 0.0, None
    tried = tried[np.abs(tried - 0.5).max(axis=1, initial=0) <= 0.5 + gap / 2]  # near the box
    # A coarse grid in several axes may not hold enough points that are much more than a gap apart.
    separation = 1.5 * gap if axes == 1 else gap
    for line, mover in zip(lines, columns, strict=False):
        if not len(line):
            continue
        is_straight = not np.delete(line - line[0], mover, axis=1).any()
        moves, calls = line, _calls_on_line(line, mover, tried, is_straight)
        if mover.stop - mover.start == 1:
            moves, calls = zoom.unskewed(moves), zoom.unskewed(calls)
        needed = max(round(0.5 / gap) ** axes, mover.stop - mover.start) + 1
        if len(apart(calls[:, mover], separation, needed)) < needed:
            # A reaction adds to a leader's move, so a minimum can be crossed in a shorter move.
            metric = "chebyshev" if is_straight else "cityblock"
            gaps = cdist(moves, calls, metric).min(axis=1, initial=2.0)
            if gaps.max() > max(widest, gap):
                widest, move = float(gaps.max()), line[gaps.argmax()]
    return widest, move


def calls_to_cover(
    lines: list[Array],
    columns: list[slice],
    tried: Array,
    gap: float,
    axes: int = 1,
    zoom: Zoom = _NO_ZOOM,
) -> list[Array]:
    """Return further calls that would cover the lines, each at the `widest_gap` that is left."""
    moves = list[Array]()
    while (move := widest_gap(lines, columns, tried, gap, axes, zoom)[1]) is not None:
        tried = np.vstack([tried, move])
        moves.append(move)
    return moves
