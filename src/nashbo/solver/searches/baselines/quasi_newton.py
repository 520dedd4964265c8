"""Broyden's method on finite differences of each player's own cost.

It seeks a zero of the pseudo-gradient F, whose entry k is the slope along coordinate k of the cost
of that coordinate's owner. One F costs d + 1 calls, since a call gives every player's cost. After a
step s, the estimate J of its Jacobian becomes J + (ΔF - J s) sᵀ / sᵀs.
"""

from collections.abc import Generator

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.plan import Plan
from nashbo.solver.searches.baselines.local import LocalMethod

# All are shares of a range.
_SLOPE_STEP = 1e-5
_CURVATURE_STEP = 0.01
_LONGEST_MOVE = 0.25
_LEAST_MOVE = 1e-6  # finite differences cannot resolve a smaller move


class QuasiNewton(LocalMethod):
    """Broyden's method, by default from the box's centre. J starts as a diagonal of curvatures."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._owners = np.repeat(self.players, [space.width for space in self.game.spaces])

    def _first_point(self) -> Array:
        return np.full(self.game.space.width, 0.5)

    def _changes(self, steps: Array) -> Generator[list[Array], None, Array]:
        """Return what a step along each coordinate adds to its owner's cost (d), or NaN where a
        call fails. Yield the codes of any calls that are lacking."""
        codes = [self._codes(self._point), *self.game.space.decode(self._point + np.diag(steps))]
        if lacking := [row for row in codes if not self._is_known(row)]:
            yield lacking
        here, *moved = (self._costs(row, np.full(len(self.players), np.nan)) for row in codes)
        return (moved - here)[np.arange(len(steps)), self._owners]

    def _slopes(self) -> Generator[list[Array], None, Array]:
        """Return the slope of each coordinate's owner's cost along it (d), by a step toward the
        centre, or away from the centre where that call fails. If both fail, the slope is 0."""
        steps = np.where(self._point > 0.5, -_SLOPE_STEP, _SLOPE_STEP)
        slopes = (yield from self._changes(steps)) / steps
        failed = np.isnan(slopes)
        if failed.any():
            backward = yield from self._changes(-steps * failed)
            slopes[failed] = (backward / -steps)[failed]
        return np.nan_to_num(slopes)

    def _first_slopes(self) -> Generator[list[Array], None, tuple[Array, Array]]:
        """Return the slope and a positive curvature of each coordinate's owner's cost along it, by
        central differences: d and d."""
        steps = np.minimum(_CURVATURE_STEP, np.minimum(self._point, 1 - self._point))
        up = yield from self._changes(steps)
        down = yield from self._changes(-steps)
        slopes = (up - down) / (2 * steps)
        if np.isnan(slopes).any():
            slopes = yield from self._slopes()
        curvatures = np.fmax(np.abs(up + down) / steps**2, np.abs(slopes) / (2 * _LONGEST_MOVE))
        # A coordinate that is flat here may not be elsewhere, so it takes its owner's scale.
        largest = np.array([curvatures[self._owners == i].max() for i in self._owners])
        fallback = np.where(largest == 0, 1, largest)
        return slopes, np.where(curvatures > 1e-9 * largest, curvatures, fallback)

    def _iterate(self) -> Generator[list[Array], None, None]:
        """Take Broyden steps within a trust radius toward a zero of the slopes, until a step is
        tiny. The radius shrinks after a failed call, or a step that undoes the last."""
        yield from self._working_start()
        slopes, curvatures = yield from self._first_slopes()
        # In units of the curvatures, so that no player's scale matters and J starts as I.
        slopes = slopes / curvatures
        jacobian = np.eye(len(slopes))
        radius = longest = _LONGEST_MOVE
        previous = np.zeros(len(slopes))
        visited: set[bytes] = set()
        while True:
            move = _newton_move(self._point, slopes, jacobian, radius)
            if move @ slopes >= 0 or np.abs(move).max() < _LEAST_MOVE * np.abs(slopes).max():
                jacobian = np.eye(len(slopes))  # reset J, whose step goes uphill or nowhere
                move = _newton_move(self._point, slopes, jacobian, radius)
            if np.abs(move).max() < _LEAST_MOVE:
                return
            point = (self._point + move).clip(0, 1)
            if not (yield from self._works(point)):
                radius = np.abs(move).max() / 2
                continue
            self._point = point
            before = slopes
            slopes = (yield from self._slopes()) / curvatures
            jacobian += np.outer(slopes - before - jacobian @ move, move) / (move @ move)
            # Moves that undo each other, or that come round to a point again, would never end.
            if self._codes(point).tobytes() in visited:
                longest /= 2
            visited.add(self._codes(point).tobytes())
            undoes = np.linalg.norm(move + previous) < np.linalg.norm(move) / 10
            radius = min(np.abs(move).max() / 2 if undoes else 2 * radius, longest)
            previous = move


def _newton_move(point: Array, slopes: Array, jacobian: Array, radius: float) -> Array:
    """Return -J⁻¹F in the coordinates that no bound holds back, cut to the radius and the box."""
    free = ~(((point <= 0) & (slopes > 0)) | ((point >= 1) & (slopes < 0)))
    move = np.zeros(len(point))
    move[free] = -np.linalg.lstsq(jacobian[np.ix_(free, free)], slopes[free])[0]
    return (point + move.clip(-radius, radius)).clip(0, 1) - point
