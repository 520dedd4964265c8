"""The equilibria of the posterior mean, over the continuous box."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nashbo.acquisition.subsets import subset_shape
from nashbo.base.arrays import Array, apart, distinct_rows, least
from nashbo.equilibria.nash import regrets, worst_regret
from nashbo.problem.box import Box
from nashbo.problem.grid import Grid
from nashbo.surrogate.model import Model

DISTINCT = 0.05  # equilibria nearer than this, in every coordinate, count as one
SETTLED = 1e-6  # regret under the mean that is put down to rounding
_STARTS = 6
_COARSE = 1024  # profiles, from which the starts are picked
_CREASE_WIDTHS = 0.05, 0.05, 0.01, 1e-3, 1e-4  # of the box: each solution starts inside the next


@dataclass
class Candidate:
    point: Array
    regret: float  # the greatest of the players' under the mean, each in its own units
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
        latest = model.tried[-2 * (len(model.costs) + 2) - 1 :]
        self.focus = box.snap(np.median(latest, axis=0)[None])[0]  # most calls move few players far
        self._coarse = self._coarse_game()
        tables, works = self._coarse[1:]
        # What each player's own moves typically change, so that their regrets can be compared.
        typical = [
            np.median(regrets(table, i)[works]) if works.any() else 0
            for i, table in enumerate(tables)
        ]
        self.units = np.maximum(np.clip(typical, 0, 1), 100 * model.resolutions)

    def _coarse_game(self) -> tuple[Grid, Array, Array]:
        """A coarse grid that holds the latest calls, which gather at the last estimate."""
        grid = coarse_grid(self.box, _COARSE, self.rng)
        if len(self.players) <= 4:
            recent = self.box.snap(self.model.costs[0].posterior.points[-4:])
            pairs = zip(grid.actions, self.box.columns, strict=True)
            grid = Grid([distinct_rows(np.vstack([a, recent[:, own]])) for a, own in pairs])
        return grid, *self.model.tables(grid)

    def worst_regrets(self, tables: Array, works: Array) -> Array:
        """At each profile, the greatest of the players' regrets in their own units."""
        return np.where(works, worst_regret((tables.T / self.units).T), np.inf)

    def _stationary(self, players: Sequence[int], point: Array) -> Array:
        """Where these players' own slopes vanish.

        Integers move freely at first; once they are rounded, the reals settle again.
        """
        among = np.zeros(len(point), bool)
        for i in players:
            among[self.box.columns[i]] = True
        point = self._along_creases(players, point, among & self.box.ordered)
        if (among & self.box.ordered & ~self.box.real).any():
            point = self._along_creases(
                players, self.box.snap(point[None])[0], among & self.box.real
            )
        return point

    def _along_creases(self, players: Sequence[int], point: Array, moving: Array) -> Array:
        """In a crease |δ| the slope is m ∇δ, for any m in [-1, 1]. The method of multipliers
        finds it: m ← clip(m + δ / ε), with Newton's method on a crease of width ε in between."""
        posteriors, columns = [cost.posterior for cost in self.model.costs], self.box.columns
        creases = [(i, delta) for i in players for sign, delta in posteriors[i].kinks if sign > 0]
        multipliers, widths = np.zeros(len(creases)), np.ones(len(creases))

        def own_slopes(at: Array) -> tuple[Array, Array]:
            slopes, jacobian = np.zeros(len(at)), np.zeros((len(at), len(at)))
            for i in players:
                gradient, hessian = posteriors[i].derivatives(at, creases=False)
                slopes[columns[i]], jacobian[columns[i]] = gradient[columns[i]], hessian[columns[i]]
            for (i, delta), multiplier, width in zip(creases, multipliers, widths, strict=True):
                side, (normal, bend) = multiplier + delta(at) / width, delta.derivatives(at)
                if abs(side) < 1:
                    jacobian[columns[i]] += np.outer(normal[columns[i]], normal) / width
                side = np.clip(side, -1, 1)
                slopes[columns[i]] += side * normal[columns[i]]
                jacobian[columns[i]] += side * bend[columns[i]]
            return slopes / self._row_units, jacobian / self._row_units[:, None]

        if not creases:
            return newton(own_slopes, point, moving)
        for width in _CREASE_WIDTHS:
            widths[:] = [
                width * np.linalg.norm(delta.derivatives(point)[0]) + 1e-300 for _, delta in creases
            ]
            point, before = newton(own_slopes, point, moving), multipliers.copy()
            multipliers[:] = np.clip(
                multipliers + np.array([delta(point) for _, delta in creases]) / widths, -1, 1
            )
            if (np.abs(multipliers - before) * width < 1e-9).all():
                break
        return point

    @cached_property
    def _row_units(self) -> Array:
        return np.repeat(self.units, [space.width for space in self.box.spaces])

    def best_reply(self, player: int, point: Array) -> tuple[Array, float]:
        """The point after the player's best move anywhere in its space, and the gain."""
        tried = np.vstack([point, self.box.moved(point, player, self.trials[player])])
        costs = self.model.mean(player, tried)
        starts = point, tried[1 + costs[1:].argmin()]
        polished = np.array([self._stationary([player], start) for start in starts])
        polished = np.vstack([polished, self.box.neighbours(polished[1], player)])
        tried = np.vstack([tried, polished])
        costs = np.concatenate([costs, self.model.mean(player, polished)])
        return tried[costs.argmin()], float(costs[0] - costs.min()) / self.units[player]

    def candidate(self, point: Array) -> Candidate:
        replies, gains = zip(*(self.best_reply(i, point) for i in self.players), strict=True)
        failing = self.model.fails(point[None]).item()
        return Candidate(point, np.inf if failing else max(gains), list(replies))

    def _starts(self) -> Array:
        """Where the calls gather, and the best of the coarse grid."""
        grid, tables, works = self._coarse
        ranked = grid.points(grid.profiles(least(self.worst_regrets(tables, works), 200)))
        return np.vstack([self.focus, ranked[apart(ranked, 0.2, _STARTS)]])

    def candidates(self) -> list[Candidate]:
        """Distinct points by rising regret. They are equilibria where that is next to nothing."""
        starts = self._starts()
        found: list[Candidate] = []
        for start in starts:
            for _ in range(3):
                point = self._stationary(self.players, start)
                if any(np.abs(point - known.point).max(initial=0) < 1e-4 for known in found):
                    break
                found.append(self.candidate(point))
                if found[-1].regret <= SETTLED:
                    break
                # Someone does better elsewhere, so start again from there.
                moves = [np.abs(reply - point).max(initial=0) for reply in found[-1].replies]
                start = found[-1].replies[int(np.argmax(moves))]
        if min(candidate.regret for candidate in found) > SETTLED:
            found.append(self.candidate(starts[1]))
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
            flat = least(self.worst_regrets(*self.model.tables(grid)), 1)
            trial = self.candidate(grid.points(grid.profiles(flat))[0])
            best = min(best, trial, key=lambda candidate: candidate.regret)
        return best
