"""The equilibria of the posterior mean, over the continuous box."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nashbo.acquisition.subsets import subset_shape
from nashbo.base.arrays import Array, apart, distinct_rows, least
from nashbo.equilibria.nash import regrets, worst_regret
from nashbo.problem.boundaries import all_hold
from nashbo.problem.box import Box
from nashbo.problem.grid import Grid
from nashbo.searches.continuous.stationary import Conditions
from nashbo.surrogate.learnt import LearntBoundary
from nashbo.surrogate.model import Model

DISTINCT = 0.05  # equilibria nearer than this, in every coordinate, count as one
SETTLED = 1e-6  # regret under the mean that is put down to rounding
_SAFE = 0.985  # the chance of being feasible that an estimate aims for, which leaves a claim some
_STARTS = 6
_COARSE = 1024  # profiles, from which the starts are picked


@dataclass
class Candidate:
    point: Array
    regret: float  # the greatest of the players' under the mean, each in its own units
    replies: list[Array]  # the point after each player's best reply
    multipliers: Array | None = None  # of the constraints, if the point is stationary


def coarse_grid(box: Box, profiles: int, rng: np.random.Generator) -> Grid:
    most = tuple(min(space.size or 128, 128) for space in box.spaces)
    shape = subset_shape(most, profiles)
    if box.binding:  # the feasible set may be too small for a grid over the box to touch
        points = box.sample(max(shape), rng)
        return Grid(
            [distinct_rows(points[:m, own]) for m, own in zip(shape, box.columns, strict=True)]
        )
    return Grid([box.sample_actions(i, m, rng) for i, m in enumerate(shape)])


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
        tables, works = (
            model.unconstrained_tables(self._coarse[0]) if model.boundaries else self._coarse[1:]
        )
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

    def _stationary(
        self, players: Sequence[int], point: Array, margins: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """Where these players' own slopes balance, and the constraints' multipliers there.

        Integers move freely at first; once they are rounded, the reals settle again.
        """
        box, among = self.box, np.zeros(len(point), bool)
        for i in players:
            among[box.columns[i]] = True
        conditions = Conditions(self.model, box, self.units, players, margins)
        point = conditions.solve(point, among & box.ordered)
        if (among & box.ordered & ~box.real).any():
            point = conditions.solve(box.rounded(point[None])[0], among & box.real)
        if len(players) == 1:
            return box.onto(self.model.limits(players[0]), point[None], players[0])[
                0
            ], conditions.prices
        return self.feasible(point), conditions.prices

    def feasible(self, point: Array) -> Array:
        """A point near this one that may be called, and that is feasible if it can be."""
        if not self.model.boundaries:
            return point
        return self.box.snap(self.box.onto(self.model.boundaries, point[None]))[0]

    def best_reply(self, player: int, point: Array) -> tuple[Array, float]:
        """The point after the player's best move anywhere in its space, and the gain."""
        known = [b for b in self.model.limits(player) if not b.constraint.outputs]
        moves = self.box.onto(known, self.box.moved(point, player, self.trials[player]), player)
        tried = np.vstack([point, moves])
        costs = self.model.open_mean(player, tried)
        starts = point, tried[1 + costs[1:].argmin()]
        polished = np.array([self._stationary([player], start)[0] for start in starts])
        polished = np.vstack([polished, self.box.neighbours(polished[1], player)])
        tried = np.vstack([tried, polished])
        costs = np.concatenate([costs, self.model.open_mean(player, polished)])
        best = costs.argmin() if self.model.is_open(player, tried[[costs.argmin()]]).item() else 0
        return tried[best], float(costs[0] - costs[best]) / self.units[player]

    def candidate(self, point: Array, multipliers: Array | None = None) -> Candidate:
        replies, gains = zip(*(self.best_reply(i, point) for i in self.players), strict=True)
        works = all_hold(self.model.boundaries, point[None]) & ~self.model.fails(point[None])
        return Candidate(point, max(gains) if works.item() else np.inf, list(replies), multipliers)

    def backed_off(self, candidate: Candidate) -> Candidate:
        """The equilibrium nearby that keeps far enough within each learnt constraint to meet it."""
        model, point, multipliers = self.model, candidate.point, candidate.multipliers
        if model.chances(point[None]).prod() >= _SAFE or candidate.regret > SETTLED:
            return candidate
        chance = _SAFE ** (1 / len(model.learnt))
        for _ in range(2):
            margins = [
                b.margin(point, chance) if isinstance(b, LearntBoundary) else 0
                for b in model.boundaries
            ]
            point, multipliers = self._stationary(self.players, point, np.array(margins))
        if model.chances(point[None]).prod() <= model.chances(candidate.point[None]).prod():
            return candidate
        return replace(self.candidate(point, multipliers), regret=candidate.regret)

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
                point, multipliers = self._stationary(self.players, start)
                if any(np.abs(point - known.point).max(initial=0) < 1e-4 for known in found):
                    break
                found.append(self.candidate(point, multipliers))
                if found[-1].regret <= SETTLED:
                    break
                # Someone does better elsewhere, so start again from there.
                moves = [np.abs(reply - point).max(initial=0) for reply in found[-1].replies]
                start = found[-1].replies[int(np.argmax(moves))]
        if min(candidate.regret for candidate in found) > SETTLED:
            found.append(self.candidate(self.feasible(starts[1])))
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
            trial = self.candidate(self.feasible(grid.points(grid.profiles(flat))[0]))
            best = min(best, trial, key=lambda candidate: candidate.regret)
        return best
