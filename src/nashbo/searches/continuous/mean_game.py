"""The equilibria of the posterior mean, over the continuous box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nashbo.acquisition.subsets import subset_shape
from nashbo.base.arrays import Array, apart, distinct_rows, least
from nashbo.equilibria.nash import worst_regret
from nashbo.problem.box import Box
from nashbo.problem.grid import Grid
from nashbo.surrogate.model import Model

DISTINCT = 0.05  # equilibria nearer than this, in every coordinate, count as one
SETTLED = 1e-7  # regret under the mean that is put down to rounding
_STARTS = 6


@dataclass
class Candidate:
    point: Array
    regret: float  # the greatest of the players', under the mean
    replies: list[Array]  # the point after each player's best reply


def coarse_grid(box: Box, profiles: int, rng: np.random.Generator) -> Grid:
    most = tuple(min(space.size or 128, 128) for space in box.spaces)
    return Grid([box.sample_actions(i, m, rng) for i, m in enumerate(subset_shape(most, profiles))])


def newton(
    derivatives: Callable[[Array], tuple[Array, Array]], point: Array, moving: Array
) -> Array:
    """Solve x = clip(x - F(x) / diag J, 0, 1) in the moving coordinates, by damped Newton.

    `derivatives` gives the slopes F (d) and their Jacobian J (d × d). Unlike iterated best
    replies, this converges where the replies cycle.
    """
    index = np.flatnonzero(moving)
    if not len(index):
        return point

    def linearised(at: Array) -> tuple[Array, Array, Array]:
        slopes, jacobian = derivatives(at)
        return slopes[index], jacobian[index][:, index], at[index]

    slopes, jacobian, x = linearised(point)
    for _ in range(20):
        curvature = np.maximum(np.abs(jacobian.diagonal()), 1e-3)
        aim = x - slopes / curvature
        residual = x - aim.clip(0, 1)
        size = residual @ residual
        if size < 1e-15:
            break
        pinned = (aim <= 0) | (aim >= 1)
        system = np.where(pinned[:, None], np.eye(len(x)), jacobian / curvature[:, None])
        step = np.linalg.solve(system + 1e-9 * np.eye(len(x)), -residual)
        step /= max(1.0, 2 * np.abs(step).max())
        for damping in (1.0, 0.4, 0.1, 0.02):
            trial = point.copy()
            trial[index] = (x + damping * step).clip(0, 1)
            new = linearised(trial)
            left = new[2] - (new[2] - new[0] / curvature).clip(0, 1)
            if left @ left < size:
                break
        else:
            break
        point, (slopes, jacobian, x) = trial, new
    return point


class MeanGame:
    def __init__(self, model: Model, box: Box, rng: np.random.Generator) -> None:
        self.model, self.box, self.rng = model, box, rng
        self.players = range(len(model.costs))
        self.trials = [
            box.sample_actions(i, 64 + 32 * min(box.spaces[i].width, 8), rng) for i in self.players
        ]

    def _own_slopes(self, point: Array) -> tuple[Array, Array]:
        slopes, jacobian = np.empty(len(point)), np.empty((len(point), len(point)))
        for cost, own in zip(self.model.costs, self.box.columns, strict=True):
            gradient, hessian = cost.posterior.derivatives(point)
            slopes[own], jacobian[own] = gradient[own], hessian[own]
        return slopes, jacobian

    def _stationary(
        self, derivatives: Callable[[Array], tuple[Array, Array]], point: Array, among: Array
    ) -> Array:
        """Integers move freely at first; once they are rounded, the reals settle again."""
        point = newton(derivatives, point, among & self.box.ordered)
        if (among & self.box.ordered & ~self.box.real).any():
            point = newton(derivatives, self.box.snap(point[None])[0], among & self.box.real)
        return point

    def best_reply(self, player: int, point: Array) -> tuple[Array, float]:
        """The point after the player's best move anywhere in its space, and the gain."""
        own = self.box.columns[player]
        tried = np.vstack([point, self.box.moved(point, player, self.trials[player])])
        costs = self.model.mean(player, tried)
        among = np.zeros(len(point), bool)
        among[own] = True
        derivatives = self.model.costs[player].posterior.derivatives
        starts = point, tried[1 + costs[1:].argmin()]
        polished = np.array([self._stationary(derivatives, start, among) for start in starts])
        polished = np.vstack([polished, self.box.neighbours(polished[1], player)])
        tried = np.vstack([tried, polished])
        costs = np.concatenate([costs, self.model.mean(player, polished)])
        return tried[costs.argmin()], float(costs[0] - costs.min())

    def candidate(self, point: Array) -> Candidate:
        replies, gains = zip(*(self.best_reply(i, point) for i in self.players), strict=True)
        failing = self.model.fails(point[None]).item()
        return Candidate(point, np.inf if failing else max(gains), list(replies))

    def _starts(self) -> Array:
        """The best of a coarse grid, and of the latest calls, which gather at the last estimate."""
        recent = self.model.costs[0].posterior.points[-4:]
        grid = coarse_grid(self.box, 4096, self.rng)
        pairs = zip(grid.actions, self.box.columns, strict=True)
        if len(self.players) <= 4:
            grid = Grid(
                [distinct_rows(np.vstack([a, self.box.snap(recent)[:, own]])) for a, own in pairs]
            )
        tables, works = self.model.tables(grid)
        ranked = grid.points(
            grid.profiles(least(np.where(works, worst_regret(tables), np.inf), 200))
        )
        return np.vstack([ranked[apart(ranked, 0.2, _STARTS)], self.box.snap(recent[-1:])])

    def candidates(self) -> list[Candidate]:
        """Distinct points by rising regret. They are equilibria where that is next to nothing."""
        everyone = np.ones(self.box.real.shape, bool)
        starts = self._starts()
        found: list[Candidate] = []
        for start in starts:
            for _ in range(3):
                point = self._stationary(self._own_slopes, start, everyone)
                if any(np.abs(point - known.point).max(initial=0) < 1e-4 for known in found):
                    break
                found.append(self.candidate(point))
                if found[-1].regret <= SETTLED:
                    break
                # Someone does better elsewhere, so start again from there.
                moves = [np.abs(reply - point).max(initial=0) for reply in found[-1].replies]
                start = found[-1].replies[int(np.argmax(moves))]
        if min(candidate.regret for candidate in found) > SETTLED:
            found.append(self.candidate(starts[0]))
            found.append(self._refined(min(found, key=lambda candidate: candidate.regret)))
        found.sort(key=lambda candidate: candidate.regret)
        points = np.array([candidate.point for candidate in found])
        return [found[k] for k in apart(points, DISTINCT, len(found))]

    def _refined(self, best: Candidate) -> Candidate:
        """Lower the regret on shrinking local grids, for when no derivative leads there."""
        sizes = subset_shape((24,) * len(self.players), 1024)
        for radius in (0.1, 0.02, 0.004):
            actions = []
            for i, own in enumerate(self.box.columns):
                near = best.point[own] + self.rng.uniform(
                    -radius, radius, (sizes[i], own.stop - own.start)
                )
                near[0], near[-1] = best.replies[i][own], best.point[own]
                actions.append(self.box.snap_actions(i, near))
            grid = Grid(actions)
            tables, works = self.model.tables(grid)
            flat = least(np.where(works, worst_regret(tables), np.inf), 1)
            trial = self.candidate(grid.points(grid.profiles(flat))[0])
            best = min(best, trial, key=lambda candidate: candidate.regret)
        return best
