"""The equilibria of simulated games after each FOXY update: SUR's inner loop.

There are M sample paths (joint posterior draws of all the costs on the grid), C candidate calls and
K outcomes of each. An update adds slope × shift to a path's cost. A profile's rivals are the other
profiles on a line of one player's moves.
"""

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
    """Sample paths of the costs (M × players × profiles), and the costs at each one's solution.

    A path stands for the costs at its `allowed` equilibrium that is nearest to the `target` costs.
    A path with no equilibrium stands for its profile of least regret. If an update leaves it with
    none, the path keeps the costs it had, so that no candidate gains by destroying equilibria.
    `ties`, the differences in each player's cost that count as none, must be over zero.
    """

    def __init__(
        self, paths: Array, shape: tuple[int, ...], allowed: Array, target: Array, ties: Array
    ) -> None:
        self.paths = np.ascontiguousarray(paths)
        self.shape = shape
        self.allowed = allowed
        self.target = target
        self.ties = ties
        tables = paths.reshape(*paths.shape[:2], *shape)
        regrets = np.zeros((len(paths), *shape))  # the greatest of any player, beyond a tie
        for i, tie in enumerate(ties):
            excess = tables[:, i] - tables[:, i].min(axis=i + 1, keepdims=True) - tie
            np.maximum(regrets, excess, out=regrets)
        regrets = np.where(allowed, regrets.reshape(len(paths), -1), np.inf)
        distances = ((paths - target[:, None]) ** 2).sum(axis=1)
        has_least_regret = regrets <= regrets.min(axis=1, keepdims=True)
        chosen = np.where(has_least_regret, distances, np.inf).argmin(axis=1)
        self.solutions = paths[np.arange(len(paths)), :, chosen]  # M × players

    @cached_property
    def _rivals(self) -> Rivals:
        """Four tables by which the compiled loops find a profile's rivals, as flat positions.

        `ranked` has each player's lines end to end, each cheapest first: M × players × profiles.
        `starts` has where in `ranked` each profile's line starts: players × profiles.
        `beside` has the profiles before and after each on its line: 2 × players × profiles.
        The last table has the length of each player's lines.
        """
        numbers = np.arange(self.paths.shape[2]).reshape(self.shape)
        ranked = np.empty(self.paths.shape, int)
        starts = np.empty(self.paths.shape[1:], int)
        beside = np.empty((2, *starts.shape), int)
        for i, count in enumerate(self.shape):
            lines = np.moveaxis(numbers, i, -1).reshape(-1, count)
            stride = np.ptp(lines[0, :2])
            order = self.paths[:, i, lines].argsort(axis=2)
            ranked[:, i] = (lines[:, :1] + order * stride).reshape(len(order), -1)
            starts[i, lines] = count * np.arange(len(lines))[:, None]
            beside[:, i, lines] = np.roll(lines, 1, axis=1), np.roll(lines, -1, axis=1)
        return ranked, starts, beside, np.array(self.shape)

    def __call__(self, slopes: Array, shifts: Array) -> Array:
        """Return each path's solution after each of `Foxy`'s updates, as costs less the target.

        `slopes` is players × profiles × C. `shifts` and the result are M × players × C × K.
        """
        result = np.empty(shifts.shape, np.float32)
        result[...] = (self.solutions - self.target)[..., None, None]
        paths = self.paths - self.target[:, None]
        by_outcome = np.ascontiguousarray(np.moveaxis(shifts, 3, 0))
        ends = np.stack([-by_outcome.min(axis=0), by_outcome.max(axis=0)], axis=1)
        ranked, starts, beside, lengths = self._rivals
        steepest = _greatest_shifts(slopes, beside)
        for m, longest_shifts in enumerate(ends.max(axis=(1, 3))):
            game = paths[m], self.allowed, self.ties, (ranked[m], starts, beside, lengths)
            reaches = steepest * longest_shifts[:, None]
            _solve_updates(result[m], *game, slopes, shifts[m], ends[m], reaches)
        return result


@compiled(**_LOOPS)
def _greatest_shifts(slopes: Array, beside: Array) -> Array:
    """Return how far a unit update at any candidate can move each cost: 3 × players × profiles.

    These bounds let SUR skip the profiles that no call could make an equilibrium. `slopes`
    (players × profiles × C) is the change in a cost for a unit update at each of C candidates.
    Rows 0 and 1 bound the change relative to the player's previous and next action, whose profiles
    are in `beside` (2 × players × profiles). Row 2 bounds the change in the cost itself.
    """
    sizes = np.empty((3, *slopes.shape[:2]), np.int32)  # positive floats rank as their bits do
    for side, i, s in np.ndindex(sizes.shape):
        here, neighbour = slopes[i, s], slopes[i, beside[side % 2, i, s]]
        most = np.int32(0)
        for c in range(len(here)):
            size = np.float32(abs(here[c] - np.float32(side < 2) * neighbour[c]))
            most = np.int32(max(most, size.view(np.int32)))
        sizes[side, i, s] = most
    return sizes.view(np.float32)


@compiled(**_LOOPS)
def _narrowed(
    below: float, above: float, slope: float, rival_slopes: Triple, margins: Triple
) -> tuple[float, float]:
    """Return the interval -below ≤ t ≤ above, narrowed to where a profile beats three rivals.

    A rival costs its margin more before the shift t, so (slope - rival's slope) t ≤ margin.
    """
    for r in range(3):
        rate = slope - rival_slopes[r]
        edge = margins[r] / max(abs(rate), _TINY)
        below = min(below, edge if rate < 0 else _FAR)
        above = min(above, _FAR if rate < 0 else edge)
    return below, above


@compiled(**_LOOPS)
def _within_reach(
    path: Array, allowed: Array, ties: Array, rivals: Rivals, reaches: Array
) -> Array:
    """Return the allowed profiles that an update might make an equilibrium of one path.

    For every player, the profile must be able to beat its cheapest rival and both neighbours.
    `reaches` bounds an update's change to the gap to each neighbour (rows 0, 1) and to a cost (2).
    """
    ranked, starts, beside, _ = rivals
    is_possible = allowed.copy()
    for i, tie in enumerate(ties):
        for s in range(len(allowed)):
            cost = path[i, s] - tie
            best = ranked[i, starts[i, s]]
            is_possible[s] &= cost - path[i, best] <= reaches[2, i, s] + reaches[2, i, best]
            for side in range(2):
                is_possible[s] &= cost - path[i, beside[side, i, s]] <= reaches[side, i, s]
    return np.flatnonzero(is_possible)


@compiled(**_LOOPS, inline="always")
def _list_candidates(
    s: int,
    path: Array,
    ties: Array,
    rivals: Rivals,
    slopes: Array,
    reaches: Array,
    intervals: Array,
    listed: Array,
) -> int:
    """Return how many candidate calls could make profile s an equilibrium, and fill `listed`.

    `intervals` has minus the least shift and the greatest (2 × players × C). Each is narrowed in
    place to the shifts that make s a best reply, and a candidate drops out once one is empty.
    Rivals come three at a time (x, y, z). The cheapest and the two neighbours are first, since they
    leave few candidates. `reaches[2]` bounds the change that an update makes to each cost.
    """
    ranked, starts, beside, lengths = rivals
    remaining = candidates = len(listed)
    longest = lengths.max()
    is_listed = False  # until few candidates remain, `listed` has a mark for each and not numbers
    for c in range(candidates):
        listed[c] = 1
    for rank in range(-2, longest, 3):
        for i in range(len(path)):
            if not remaining or rank >= lengths[i]:
                continue
            first, last = starts[i, s] + rank, starts[i, s] + lengths[i] - 1
            x, y, z = ranked[i, min(first + 2, last)], beside[0, i, s], beside[1, i, s]
            if rank > 0:
                y, z = ranked[i, first], ranked[i, min(first + 1, last)]
            cost = path[i, s] - ties[i]
            f32 = np.float32
            margins = f32(path[i, x] - cost), f32(path[i, y] - cost), f32(path[i, z] - cost)
            reach = max(reaches[2, i, x], reaches[2, i, y], reaches[2, i, z])
            if min(margins) > reaches[2, i, s] + reach:
                continue
            of_s, of_x, of_y, of_z = slopes[i, s], slopes[i, x], slopes[i, y], slopes[i, z]
            below, above = intervals[0, i], intervals[1, i]
            count = np.uint32(0)
            for j in range(remaining if is_listed else 0):
                u = listed[count] = listed[j]
                of_rivals = of_x[u], of_y[u], of_z[u]
                below[u], above[u] = _narrowed(below[u], above[u], of_s[u], of_rivals, margins)
                count = np.uint32(count + (-below[u] <= above[u]))
            if not is_listed:
                for c in range(candidates):
                    of_rivals = of_x[c], of_y[c], of_z[c]
                    below[c], above[c] = _narrowed(below[c], above[c], of_s[c], of_rivals, margins)
                for c in range(candidates):
                    listed[c] &= -below[c] <= above[c]
                    count = np.uint32(count + listed[c])
            remaining = int(count)
        if not remaining:
            break
        if not is_listed and (remaining * _SPARSE < candidates or rank + 3 >= longest):
            is_listed = True
            remaining = 0
            for c in range(candidates):
                mark = listed[c]
                listed[remaining] = c
                remaining += mark
    return remaining


@compiled(**_LOOPS)
def _solve_updates(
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
    """Write one path's equilibrium costs after each update into `result`: players × C × K.

    The equilibrium with costs nearest to 0 is taken, and with none the entry is left alone. An
    update moves a player's costs linearly in one shift, so the shifts that make a profile the best
    reply form an interval, which serves all K outcomes. `ends` holds minus the least shift and the
    greatest (2 × players × C), and `reaches` is `_greatest_shifts` times the longest shift.
    """
    players, candidates, outcomes = shifts.shape
    intervals = np.empty_like(ends)
    listed = np.empty(candidates, np.uint32)
    nearest = np.full((candidates, outcomes), _FAR)  # the least squared distance so far
    distances = np.empty(outcomes, np.float32)
    chosen = np.zeros(nearest.shape, np.int32)  # the profile at that distance
    flat_ends, flat_intervals = ends.ravel(), intervals.ravel()
    for s in _within_reach(path, allowed, ties, rivals, reaches):
        for j in range(len(flat_ends)):
            flat_intervals[j] = flat_ends[j]
        for j in range(_list_candidates(s, path, ties, rivals, slopes, reaches, intervals, listed)):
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
                    profile = np.uint32(chosen[c, k])
                    result[i, c, k] = path[i, profile] + slopes[i, profile, c] * shifts[i, c, k]
