"""The equilibria of simulated games after each FOXY update: SUR's inner loop."""

from functools import cached_property
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled

Single = Any  # a float32: a constant of any other type would widen the loops
Triple = tuple[Single, Single, Single]
Rivals = tuple[Array, Array, Array, Array]

_FAR: Single = np.float32(1e30)
_TINY: Single = np.float32(1e-25)
_SPARSE = 4  # a list of candidates is quicker than a pass over this many times as many
_LOOPS = {"nogil": True, "error_model": "numpy", "fastmath": {"nnan", "nsz", "contract"}}


class SimulatedGames:
    """Paths (M × players × profiles), each standing for its equilibrium nearest to a target.

    A path that has none stands for its profile of least regret. If an update leaves a path with
    none, the path keeps the costs it had, so that no candidate gains by destroying equilibria.
    `ties`, the differences in each player's cost that count as none, must be over zero.
    """

    def __init__(
        self, paths: Array, shape: tuple[int, ...], allowed: Array, target: Array, ties: Array
    ) -> None:
        self.paths, self.shape = np.ascontiguousarray(paths), shape
        self.allowed, self.target, self.ties = allowed, target, ties
        tables, worst = paths.reshape(*paths.shape[:2], *shape), np.zeros((len(paths), *shape))
        for i, tie in enumerate(ties):
            np.maximum(
                worst, tables[:, i] - tables[:, i].min(i + 1, keepdims=True) - tie, out=worst
            )
        worst = np.where(allowed, worst.reshape(len(paths), -1), np.inf)
        distance = ((paths - target[:, None]) ** 2).sum(axis=1)
        stable = worst <= worst.min(axis=1, keepdims=True)
        chosen = np.where(stable, distance, np.inf).argmin(axis=1)
        self.solutions = paths[np.arange(len(paths)), :, chosen]

    @cached_property
    def _rivals(self) -> Rivals:
        """Each player's lines one after another, each from its cheapest profile up (M × players ×
        profiles); where in that each profile's line starts; the profiles before and after each on
        its line (2 × players × profiles); and the lengths."""
        numbers = np.arange(self.paths.shape[2]).reshape(self.shape)
        ranked, starts = np.empty(self.paths.shape, int), np.empty(self.paths.shape[1:], int)
        beside = np.empty((2, *starts.shape), int)
        for i, count in enumerate(self.shape):
            lines = np.moveaxis(numbers, i, -1).reshape(-1, count)
            order = self.paths[:, i, lines].argsort(axis=2)
            ranked[:, i] = (lines[:, :1] + order * np.ptp(lines[0, :2])).reshape(len(order), -1)
            starts[i, lines] = count * np.arange(len(lines))[:, None]
            beside[:, i, lines] = np.roll(lines, 1, axis=1), np.roll(lines, -1, axis=1)
        return ranked, starts, beside, np.array(self.shape)

    def __call__(self, slopes: Array, shifts: Array) -> Array:
        """The costs that each path stands for after each of `Foxy`'s updates, less the target:
        M × players × candidates × K."""
        result = np.empty(shifts.shape, np.float32)
        result[...] = (self.solutions - self.target)[..., None, None]
        paths = self.paths - self.target[:, None]
        by_outcome = np.ascontiguousarray(np.moveaxis(shifts, 3, 0))
        ends = np.stack([-by_outcome.min(axis=0), by_outcome.max(axis=0)], axis=1)
        ranked, starts, beside, lengths = self._rivals
        steepest = _steepest(slopes, beside)
        for m, longest in enumerate(ends.max(axis=(1, 3))):
            game = paths[m], self.allowed, self.ties, (ranked[m], starts, beside, lengths)
            _update(result[m], *game, slopes, shifts[m], ends[m], steepest * longest[:, None])
        return result


@compiled(**_LOOPS)
def _steepest(slopes: Array, beside: Array) -> Array:
    """Over the candidates, the greatest size of each slope less that of the profile before, less
    that of the profile after, and less nothing: 3 × players × profiles."""
    sizes = np.empty((3, *slopes.shape[:2]), np.int32)  # positive floats rank as their bits do
    for side, i, s in np.ndindex(sizes.shape):
        own, other, most = slopes[i, s], slopes[i, beside[side % 2, i, s]], np.int32(0)
        for c in range(len(own)):
            size = np.float32(abs(own[c] - np.float32(side < 2) * other[c]))
            most = np.int32(max(most, size.view(np.int32)))
        sizes[side, i, s] = most
    return sizes.view(np.float32)


@compiled(**_LOOPS)
def _narrowed(
    below: float, above: float, slope: float, rivals: Triple, rooms: Triple
) -> tuple[float, float]:
    """Of the shifts t from -below to above, those at which (slope - rival) t ≤ room for each."""
    for r in range(3):
        rate = slope - rivals[r]
        edge = rooms[r] / max(abs(rate), _TINY)
        below = min(below, edge if rate < 0 else _FAR)
        above = min(above, _FAR if rate < 0 else edge)
    return below, above


@compiled(**_LOOPS)
def _within_reach(
    path: Array, allowed: Array, ties: Array, rivals: Rivals, reaches: Array
) -> Array:
    """The profiles that an update might make cheaper than the cheapest rival and both neighbours,
    for every player."""
    (ranked, starts, beside, _), is_kept = rivals, allowed.copy()
    for i, tie in enumerate(ties):
        for s in range(len(allowed)):
            cost, best = path[i, s] - tie, ranked[i, starts[i, s]]
            is_kept[s] &= cost - path[i, best] <= reaches[2, i, s] + reaches[2, i, best]
            for side in range(2):
                is_kept[s] &= cost - path[i, beside[side, i, s]] <= reaches[side, i, s]
    return np.flatnonzero(is_kept)


@compiled(**_LOOPS, inline="always")
def _open_candidates(
    s: int,
    path: Array,
    ties: Array,
    rivals: Rivals,
    slopes: Array,
    reaches: Array,
    intervals: Array,
    listed: Array,
) -> int:
    """Narrow the intervals to the shifts that make s a best reply, list the candidates where none
    is empty, and count them. The rivals come three at a time. The cheapest and the two neighbours
    are first, since they leave few candidates for the rest."""
    (ranked, starts, beside, lengths), candidates = rivals, len(listed)
    left, is_listed, longest = candidates, False, lengths.max()
    for c in range(candidates):
        listed[c] = 1  # a mark for each, until few are left
    for rank in range(-2, longest, 3):
        for i in range(len(path)):
            if not left or rank >= lengths[i]:
                continue
            first, last = starts[i, s] + rank, starts[i, s] + lengths[i] - 1
            x, y, z = ranked[i, min(first + 2, last)], beside[0, i, s], beside[1, i, s]
            if rank > 0:
                y, z = ranked[i, first], ranked[i, min(first + 1, last)]
            cost, real = path[i, s] - ties[i], np.float32
            rooms = real(path[i, x] - cost), real(path[i, y] - cost), real(path[i, z] - cost)
            reach = max(reaches[2, i, x], reaches[2, i, y], reaches[2, i, z])
            if min(rooms) > reaches[2, i, s] + reach:
                continue
            own, of_x, of_y, of_z = slopes[i, s], slopes[i, x], slopes[i, y], slopes[i, z]
            below, above, kept = intervals[0, i], intervals[1, i], np.uint32(0)
            for j in range(left if is_listed else 0):
                u = listed[kept] = listed[j]
                others = of_x[u], of_y[u], of_z[u]
                below[u], above[u] = _narrowed(below[u], above[u], own[u], others, rooms)
                kept = np.uint32(kept + (-below[u] <= above[u]))
            if not is_listed:
                for c in range(candidates):
                    others = of_x[c], of_y[c], of_z[c]
                    below[c], above[c] = _narrowed(below[c], above[c], own[c], others, rooms)
                for c in range(candidates):
                    listed[c] &= -below[c] <= above[c]
                    kept = np.uint32(kept + listed[c])
            left = int(kept)
        if not left:
            break
        if not is_listed and (left * _SPARSE < candidates or rank + 3 >= longest):
            is_listed, left = True, 0
            for c in range(candidates):
                mark, listed[left] = listed[c], c
                left += mark
    return left


@compiled(**_LOOPS)
def _update(
    result: Array,
    path: Array,
    allowed: Array,
    ties: Array,
    rivals: Rivals,
    slopes: Array,
    shifts: Array,
    ends: Array,
    reaches: Array,
) -> None:
    """For one path. An update moves a player's costs linearly in one shift, so the shifts that make
    a profile the best reply form an interval, which serves all K outcomes.

    `ends` holds minus the least shift and the greatest (2 × players × candidates), and `reaches` is
    `_steepest` times the longest shift.
    """
    players, candidates, outcomes = shifts.shape
    intervals, listed = np.empty_like(ends), np.empty(candidates, np.uint32)
    nearest, distances = np.full((candidates, outcomes), _FAR), np.empty(outcomes, np.float32)
    chosen, source, target = np.zeros(nearest.shape, np.int32), ends.ravel(), intervals.ravel()
    for s in _within_reach(path, allowed, ties, rivals, reaches):
        for j in range(len(source)):
            target[j] = source[j]
        for j in range(_open_candidates(s, path, ties, rivals, slopes, reaches, intervals, listed)):
            c = listed[j]
            for k in range(outcomes):
                distances[k] = 0
            for i in range(players):
                cost, slope = np.float32(path[i, s]), slopes[i, s, c]
                low, high = -intervals[0, i, c], intervals[1, i, c]
                for k in range(outcomes):
                    shift = shifts[i, c, k]
                    moved = cost + slope * shift
                    distances[k] += moved * moved if (low <= shift) & (shift <= high) else _FAR
            for k in range(outcomes):  # without a branch, since the profiles come in rising order
                chosen[c, k] = max(chosen[c, k], np.int32(s * (distances[k] < nearest[c, k])))
                nearest[c, k] = min(nearest[c, k], distances[k])
    for i in range(players):
        for c in range(candidates):
            for k in range(outcomes):
                if nearest[c, k] < _FAR:
                    u = np.uint32(chosen[c, k])
                    result[i, c, k] = path[i, u] + slopes[i, u, c] * shifts[i, c, k]
