"""The equilibria of simulated games after each FOXY update: SUR's inner loop."""

from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled

_FAR = np.float32(1e30)
_TINY = np.float32(1e-25)


class SimulatedGames:
    """Paths (M × players × profiles), each standing for its equilibrium nearest to a target.

    A path that has none stands for its profile of least regret. If an update leaves a path with
    none, the path keeps the costs it had, so that no candidate gains by destroying equilibria.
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
    def _lines(self) -> tuple[Array, Array, Array]:
        """Each player's lines one after another, each from its cheapest profile up (M × players ×
        profiles); where in that each profile's line starts; and the lengths."""
        numbers = np.arange(self.paths.shape[2]).reshape(self.shape)
        ranked, starts = np.empty(self.paths.shape, int), np.empty(self.paths.shape[1:], int)
        for i, count in enumerate(self.shape):
            lines = np.moveaxis(numbers, i, -1).reshape(-1, count)
            order = self.paths[:, i, lines].argsort(axis=2)
            ranked[:, i] = np.take_along_axis(lines[None], order, 2).reshape(len(order), -1)
            starts[i, lines] = count * np.arange(len(lines))[:, None]
        return ranked, starts, np.array(self.shape)

    def __call__(self, slopes: Array, shifts: Array) -> Array:
        """The costs that each path stands for after each of `Foxy`'s updates, less the target:
        M × players × candidates × K."""
        by_outcome = np.ascontiguousarray(shifts.swapaxes(2, 3))
        ends = np.stack([by_outcome.min(axis=2), by_outcome.max(axis=2)])
        # The most that any of these updates can move each cost: M × players × profiles.
        reaches = np.linalg.norm(slopes, np.inf, axis=2) * np.abs(ends).max(axis=(0, 3))[..., None]
        result = np.empty((len(self.paths), len(self.ties), *shifts.shape[2:]), np.float32)
        result[...] = (self.solutions - self.target)[..., None, None]
        paths = self.paths - self.target[:, None]
        _update(
            result, paths, self.allowed, self.ties, self._lines, slopes, by_outcome, ends, reaches
        )
        return result


@compiled(nogil=True, error_model="numpy", fastmath={"nnan", "nsz", "contract"})
def _update(
    result: Array,
    paths: Array,
    allowed: Array,
    ties: Array,
    lines: tuple[Array, Array, Array],
    slopes: Array,
    shifts: Array,
    ends: Array,
    reaches: Array,
) -> None:
    """An update moves a player's costs linearly in one shift, so the shifts that make a profile
    the best reply form an interval. Its rivals narrow that, the cheapest first, for all K outcomes
    and all candidates at once. Most profiles are left with no candidate after a rival or two."""
    (ranked, starts, lengths), (_, players, outcomes, candidates) = lines, shifts.shape
    low = np.empty((players, candidates), np.float32)
    high = np.empty((players, candidates), np.float32)
    is_open = np.empty(candidates, np.int32)
    nearest, chosen = (
        np.empty((outcomes, candidates), np.float32),
        np.empty((outcomes, candidates), np.int32),
    )
    distances = np.empty(candidates, np.float32)
    for m in range(len(paths)):
        for k in range(outcomes):
            for c in range(candidates):
                nearest[k, c] = _FAR
        for s in range(len(allowed)):
            left = candidates * allowed[s]
            for i in range(players):
                best = ranked[m, i, starts[i, s]]
                lead = paths[m, i, s] - ties[i] - paths[m, i, best]
                left *= lead <= reaches[m, i, s] + reaches[m, i, best]
            if not left:
                continue
            for c in range(candidates):
                is_open[c] = 1
            for rank in range(lengths.max()):
                for i in range(players):
                    if not left or rank >= lengths[i]:
                        continue
                    if rank == 0:
                        for c in range(candidates):
                            low[i, c], high[i, c] = ends[0, m, i, c], ends[1, m, i, c]
                    rival = ranked[m, i, starts[i, s] + rank]
                    room = np.float32(paths[m, i, rival] + ties[i] - paths[m, i, s])
                    if rival == s or room >= reaches[m, i, s] + reaches[m, i, rival]:
                        continue
                    count = np.int32(0)
                    for c in range(candidates):
                        rate = slopes[i, s, c] - slopes[i, rival, c]
                        edge = room / max(abs(rate), _TINY)
                        start = max(low[i, c], -edge if rate < 0 else -_FAR)
                        end = min(high[i, c], _FAR if rate < 0 else edge)
                        low[i, c], high[i, c] = start, end
                        is_open[c] &= start <= end
                        count = np.int32(count + is_open[c])
                    left = count
                if not left:
                    break
            for k in range(outcomes if left else 0):
                for c in range(candidates):
                    distances[c] = 0
                for i in range(players):
                    cost = np.float32(paths[m, i, s])
                    for c in range(candidates):
                        shift, start, end = shifts[m, i, k, c], low[i, c], high[i, c]
                        moved = cost + slopes[i, s, c] * shift
                        is_inside = (start <= shift) & (shift <= end)
                        distances[c] += moved * moved if is_inside else _FAR
                for c in range(candidates):
                    before, distance = chosen[k, c], distances[c]
                    chosen[k, c] = np.int32(s) if distance < nearest[k, c] else before
                    nearest[k, c] = min(nearest[k, c], distance)
        for k in range(outcomes):
            for c in range(candidates):
                for i in range(players if nearest[k, c] < _FAR else 0):
                    s = chosen[k, c]
                    result[m, i, c, k] = paths[m, i, s] + slopes[i, s, c] * shifts[m, i, k, c]
