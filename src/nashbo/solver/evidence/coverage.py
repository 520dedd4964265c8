"""Distant deviations that no call has tested. A smooth model cannot foresee a narrow minimum."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array, apart
from nashbo.game.zoom import Zoom
from nashbo.solver.evidence.verdict import THRESHOLDS


def _calls_on_line(line: Array, columns: slice, tried: Array, is_straight: bool) -> Array:
    """Return the calls (of n × d) whose other players stand near where the line (m × d) has them.

    The mover has the `columns`. If the others react, each call is compared with the nearest move.
    """
    nearest = 0 if is_straight else cdist(tried[:, columns], line[:, columns]).argmin(axis=1)
    offsets = np.delete(tried - line[nearest], columns, axis=1)
    return tried[np.abs(offsets).max(axis=1, initial=0) <= THRESHOLDS.off_line]


class Coverage(NamedTuple):
    """How finely calls must cover the moves of the players, who have these `columns`.

    A line holds one player's moves (m × d), with the followers' reaction if it is the leader. It is
    covered if every move is within `gap` of a call, or if it has more separate calls than both
    (0.5 / gap)^axes and the player's coordinates.

    For a player with one variable, distances ignore the `zoom`'s skew. A few calls then cover the
    whole range evenly, even the end that the skew has shrunk.
    """

    columns: list[slice]
    gap: float
    axes: int = 1
    zoom: Zoom = Zoom()

    def widest_gap(self, lines: list[Array], tried: Array) -> tuple[float, Array | None]:
        """Return the greatest distance from a move on an uncovered line to a call, and that move.

        With every line covered by the `tried` points, return (0, None).
        """
        gap = self.gap
        widest, move = 0.0, None
        tried = tried[np.abs(tried - 0.5).max(axis=1, initial=0) <= 0.5 + gap / 2]  # near the box
        # A coarse grid in several axes may hold too few points that are well over a gap apart.
        separation = 1.5 * gap if self.axes == 1 else gap
        for line, mover in zip(lines, self.columns, strict=False):
            if not len(line):
                continue
            width = mover.stop - mover.start
            is_straight = not np.delete(line - line[0], mover, axis=1).any()
            moves = line
            calls = _calls_on_line(line, mover, tried, is_straight)
            if width == 1:
                moves = self.zoom.unskewed(moves)
                calls = self.zoom.unskewed(calls)
            needed = max(round(0.5 / gap) ** self.axes, width) + 1
            if len(apart(calls[:, mover], separation, needed)) < needed:
                # A reaction adds to a leader's move, so a minimum can be crossed in a shorter move.
                metric = "chebyshev" if is_straight else "cityblock"
                gaps = cdist(moves, calls, metric).min(axis=1, initial=2.0)
                if gaps.max() > max(widest, gap):
                    widest, move = float(gaps.max()), line[gaps.argmax()]
        return widest, move

    def lacking(self, lines: list[Array], tried: Array) -> list[Array]:
        """Return further calls that would cover the lines, each at the `widest_gap` left."""
        moves = list[Array]()
        while (move := self.widest_gap(lines, tried)[1]) is not None:
            tried = np.vstack([tried, move])
            moves.append(move)
        return moves
