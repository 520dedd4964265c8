"""The equilibria of simulated games after each FOXY update: SUR's inner loop."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.compiling import compiled


class SimulatedGames:
    """Paths (M × players × profiles), each standing for its equilibrium nearest to a target.

    A path that has none stands for its profile of least regret. If an update leaves a path with
    none, the path keeps the costs it had, so that no candidate gains by destroying equilibria.
    """

    def __init__(
        self, paths: Array, shape: tuple[int, ...], allowed: Array, target: Array, ties: Array
    ) -> None:
        self.paths = np.ascontiguousarray(paths)
        self.shape = np.array(shape)
        self.strides = np.array([np.prod(shape[i + 1 :], dtype=int) for i in range(len(shape))])
        self.target, self.ties = target, ties

        tables = paths.reshape(*paths.shape[:2], *shape)
        numbers = np.arange(paths.shape[2]).reshape(shape)
        self.replies = np.empty(paths.shape, np.int32)  # the best reply from each profile
        for i, stride in enumerate(self.strides):
            best = tables[:, i].argmin(axis=i + 1, keepdims=True)
            moves = best - np.indices(shape, sparse=True)[i]
            self.replies[:, i] = (numbers + stride * moves).reshape(len(paths), -1)
        self.excess = paths - np.take_along_axis(paths, self.replies, axis=2) - ties[:, None]

        self.barred = np.where(allowed, -1.0, 1.0)
        # How much more each profile costs than the next and the previous one on its line.
        self.steps = np.full((*paths.shape[:2], 2, paths.shape[2]), -np.inf)
        self.actions = np.indices(shape).reshape(len(shape), -1)
        for i, stride in enumerate(self.strides):
            lower = np.flatnonzero(self.actions[i] < shape[i] - 1)
            rise = paths[:, i, lower + stride] - paths[:, i, lower]
            self.steps[:, i, 0, lower] = -rise - ties[i]
            self.steps[:, i, 1, lower + stride] = rise - ties[i]

        worst = np.where(allowed, np.maximum(self.excess.max(axis=1), 0), np.inf)
        distance = ((paths - target[:, None]) ** 2).sum(axis=1)
        stable = worst <= worst.min(axis=1, keepdims=True)
        chosen = np.where(stable, distance, np.inf).argmin(axis=1)
        self.solutions = paths[np.arange(len(paths)), :, chosen]

    def __call__(self, slopes: Array, shifts: Array) -> Array:
        """The costs that each path stands for after each update: candidates × K × M × players."""
        games = self.paths, self.replies, self.excess, self.steps, self.barred, self.solutions
        layout = self.shape, self.strides, self.actions
        return _updated_solutions(games, layout, self.target, self.ties, slopes, shifts)


@compiled(nogil=True, fastmath={"nnan", "nsz", "contract"})
def _raise_losses(losses: Array, gaps: Array, rates: Array, low: float, high: float) -> None:
    """Keep, for each profile, the most by which a rival beats it whatever the shift."""
    for s in range(len(losses)):
        losses[s] = max(losses[s], gaps[s] + min(rates[s] * low, rates[s] * high))


@compiled(nogil=True, error_model="numpy")
def _updated_solutions(
    games: tuple[Array, ...],
    layout: tuple[Array, ...],
    target: Array,
    ties: Array,
    slopes: Array,
    shifts: Array,
) -> Array:
    """An update moves a player's costs linearly in one shift, so the shifts that make a profile
    the best reply form an interval. It is found once for all K outcomes, and only for the few
    profiles that can beat both their neighbours and the best reply from before the update."""
    paths, replies, excess, steps, barred, before = games
    shape, strides, actions = layout
    candidates, path_count, players, outcomes = shifts.shape
    size = len(barred)
    result = np.empty((candidates, outcomes, path_count, players))
    low, high = np.empty(players), np.empty(players)
    nearest, alive = np.empty(outcomes), np.empty(outcomes, np.bool_)
    losses, rates = np.empty(size), np.zeros((players, 2, size))
    survivors = np.empty(size + 1, np.int64)
    for c in range(candidates):
        for i in range(players):
            for s in range(size - strides[i]):
                rates[i, 0, s] = slopes[c, i, s] - slopes[c, i, s + strides[i]]
                rates[i, 1, s + strides[i]] = -rates[i, 0, s]
        for m in range(path_count):
            for s in range(size):
                losses[s] = barred[s]
            for i in range(players):
                low[i], high[i] = np.inf, -np.inf
                for k in range(outcomes):
                    low[i] = min(low[i], shifts[c, m, i, k])
                    high[i] = max(high[i], shifts[c, m, i, k])
                    result[c, k, m, i] = before[m, i]
                    nearest[k] = np.inf
                for side in range(2):
                    _raise_losses(losses, steps[m, i, side], rates[i, side], low[i], high[i])
            count = 0
            for s in range(size):
                survivors[count] = s
                count += losses[s] <= 0

            for s in survivors[:count]:
                hopeless = False
                for i in range(players):
                    rate = slopes[c, i, s] - slopes[c, i, replies[m, i, s]]
                    hopeless |= excess[m, i, s] + min(rate * low[i], rate * high[i]) > 0
                if hopeless:
                    continue
                for k in range(outcomes):
                    alive[k] = True
                for i in range(players):
                    start, end = low[i], high[i]
                    cost, slope = paths[m, i, s] - ties[i], slopes[c, i, s]
                    rival = s - actions[i, s] * strides[i]
                    for _ in range(shape[i]):
                        gap, rate = cost - paths[m, i, rival], slope - slopes[c, i, rival]
                        rival += strides[i]
                        if gap + rate * end > 0:
                            if gap + rate * start > 0:
                                start = np.inf
                                break
                            end = -gap / rate
                        elif gap + rate * start > 0:
                            start = -gap / rate
                    hopeless = True
                    for k in range(outcomes):
                        alive[k] &= (start <= shifts[c, m, i, k]) & (shifts[c, m, i, k] <= end)
                        hopeless &= not alive[k]
                    if hopeless:
                        break
                if hopeless:
                    continue
                for k in range(outcomes):
                    if alive[k]:
                        distance = 0.0
                        for i in range(players):
                            cost = paths[m, i, s] + slopes[c, i, s] * shifts[c, m, i, k]
                            distance += (cost - target[i]) ** 2
                        if distance < nearest[k]:
                            nearest[k] = distance
                            for i in range(players):
                                cost = paths[m, i, s] + slopes[c, i, s] * shifts[c, m, i, k]
                                result[c, k, m, i] = cost
    return result
