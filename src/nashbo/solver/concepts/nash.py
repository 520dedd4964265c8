"""Pure equilibria of simultaneous play."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array, apart, distinct_rows, least
from nashbo.base.maximiser import maximise
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS
from nashbo.game.mixture import Mixture
from nashbo.model.quantity import NEAR
from nashbo.solver.concepts.concept import DISTINCT, SETTLED, Concept, Solution
from nashbo.solver.concepts.deviations import unilateral_gains
from nashbo.solver.concepts.minima import open_costs
from nashbo.solver.concepts.replies import Replies, best_replies
from nashbo.solver.concepts.shifts import shifted_equilibria
from nashbo.solver.concepts.stability import is_stable
from nashbo.solver.concepts.stationarity import Stationarity, Stationary
from nashbo.solver.evidence.gains import GainSamples
from nashbo.solver.evidence.intervals import Draws
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.evidence.verdict import THRESHOLDS

_STARTS = 6
_ALL_STARTS = 32  # of the search for every equilibrium
_RADII = np.array([0.1, 0.03, 0.01])  # of the box, at which others are sought around each
_SAME = 1e-4  # of the box
_EXACT = 1e-9  # a regret under the mean, in a player's units, at a point that was solved for
_RESTARTS = 2
_COARSE = 1024  # profiles, from which the starts are picked


class Profiles(NamedTuple):
    """m points, the regret at each, and each constraint's multiplier where the solver converged."""

    points: Array
    regrets: Array
    multipliers: Array
    has_converged: Array
    replies: list[Replies]

    def solution(self, row: int) -> Solution:
        multipliers = self.multipliers[row].copy() if self.has_converged[row] else None
        replies = [own.best[row] for own in self.replies]
        return Solution(self.points[row].copy(), self.regrets[row], replies, multipliers)

    def arrays(self) -> list[Array]:
        return [*self[:-1], *(part for own in self.replies for part in own)]


class Nash(Concept):
    """No player gains by moving alone."""

    def profiles(self, points: Array, solved: Stationary | None = None) -> Profiles:
        """A point that fails, or that breaks a constraint on these players, has a regret of ∞."""
        feasible, everyones = self.model.feasible.of(*self.players), self.model.feasible.boundaries
        has_converged = solved.has_converged if solved else np.zeros(len(points), bool)
        replies = [best_replies(self.game, i, points, has_converged) for i in self.players]
        regrets = np.max([own.gains.max(axis=1) for own in self._counted(replies)], axis=0)
        regrets[~feasible.contains(points) | feasible.failures.contains(points)] = np.inf
        multipliers = np.full((len(points), len(everyones)), np.nan)
        if solved:
            columns = [*map(everyones.items.index, feasible.boundaries.items)]
            multipliers[:, columns] = solved.multipliers[:, : len(columns)]
        return Profiles(points, regrets, multipliers, has_converged, replies)

    def _counted(self, replies: list[Replies]) -> list[Replies]:
        return [own.local(self.box.real) for own in replies] if self.game.is_local else replies

    def _jumps(self, found: Profiles) -> tuple[Array, Array]:
        """The rows at which a player does better elsewhere, and the point after the best move."""
        replies = self._counted(found.replies)
        gains = np.array([own.gains.max(axis=1) for own in replies])
        rows = np.flatnonzero(gains.max(axis=0) > SETTLED)
        return rows, np.array([own.best for own in replies])[gains.argmax(axis=0)[rows], rows]

    def equilibria(self, starts: Array, restarts: int = _RESTARTS) -> Profiles:
        """Stationary points near these. Where a player does better elsewhere, it starts again."""
        solved = Stationarity(self.view, self.players, self.game.units).solve(starts)
        return self._restarted(self.profiles(solved.points, solved), restarts)

    def _restarted(self, found: Profiles, restarts: int) -> Profiles:
        rows, moves = self._jumps(found)
        if restarts and len(rows):
            again = self.equilibria(moves, restarts - 1)
            is_better = again.regrets < found.regrets[rows]
            for old, new in zip(found.arrays(), again.arrays(), strict=True):
                old[rows[is_better]] = new[is_better]
        return found

    def _starts(self, count: int = _STARTS, distance: float = 0.2) -> Array:
        """The best profiles of a coarse grid, that far apart."""
        grid = self.view.grid(self.game.coarse_actions(self.model.affordable(_COARSE), self.rng))
        tables, works = self.model.tables(grid)
        regrets = self.regret_table(tables) + OUT_OF_BOUNDS * ~works
        regrets[~self.view.is_profile(grid.shape)] = np.inf
        ranked = self.view.profile(grid.points(grid.profiles(least(regrets, 200))))
        return ranked[apart(ranked, distance, self.model.affordable(count))]

    def solve(self) -> list[Solution]:
        """From the last estimate first. Others are sought if that fails, or to be thorough."""
        starts = self.game.focus[None]
        found = None if self.game.thorough else self.equilibria(starts, 0)
        if found is None or found.regrets[0] > SETTLED:
            found = self.equilibria(starts := np.vstack([starts, self._starts()]), 0)
        solutions = [replace(found.solution(0), continues=True)]
        solutions += map(self._restarted(found, _RESTARTS).solution, range(len(found.points)))
        points = np.array([solution.point for solution in solutions])
        solutions = [*compress(solutions, self.game.allowed.contains(points))]
        if found.regrets.min() > SETTLED or not solutions:
            solutions.append(self._least_regret(found.points[found.regrets.argmin()], *starts[:2]))
        solutions.sort(key=lambda solution: max(solution.regret, SETTLED))
        points = np.array([solution.point for solution in solutions])
        return [solutions[k] for k in apart(points, DISTINCT, len(solutions))]

    def candidates(self) -> list[Solution]:
        """From starts all over the box, and then from ever nearer to each one that is found."""
        # Calls gather at an equilibrium, so they lead back to one that an earlier round has seen.
        called = self.game.nearest_profiles(self.view.profile(self.model.answered[::-1]))
        called = called[apart(called, _RADII[1], self.model.affordable(_ALL_STARTS))]
        starts = np.vstack([self._starts(_ALL_STARTS, DISTINCT), called])
        found = self._reached_from(starts, THRESHOLDS.stable)
        found = [found[k] for k in self.distinct(found)]
        for solution in islice(found, _ALL_STARTS):  # the list grows meanwhile
            directions = self.rng.uniform(-1, 1, (len(_RADII), 4, len(solution.point)))
            starts = (solution.point + _RADII[:, None, None] * directions).clip(0, 1)
            starts = np.where(self.box.owned(self.players) & self.box.real, starts, solution.point)
            starts = np.vstack([*starts, self._lattice_neighbours(solution.point)])
            for near in self._reached_from(distinct_rows(self.view.profile(starts)), _EXACT, False):
                if not any(self._are_one(known, near) for known in found):
                    found.append(near)
        return found

    def _lattice_neighbours(self, point: Array) -> Array:
        """The profiles in which any of the players have each taken one discrete step."""
        points = point[None]
        for i in self.players:
            steps = self.box.neighbours(points, i).reshape(-1, len(point))
            points = np.vstack([points, steps])[: 2 * _ALL_STARTS]
        return points

    def _reached_from(self, starts: Array, regret: float, relaxed: bool = True) -> list[Solution]:
        """The stationary points to which these starts lead, if they have at most that regret."""
        solved = Stationarity(self.view, self.players, self.game.units).solve(starts, relaxed)
        rows = np.flatnonzero(solved.has_converged & self.game.allowed.contains(solved.points))
        if not len(rows := rows[apart(solved.points[rows], _SAME, len(rows))]):
            return []
        found = self.profiles(solved.points[rows], Stationary(*(part[rows] for part in solved)))
        return [*map(found.solution, np.flatnonzero(found.regrets <= regret).tolist())]

    def distinct(self, solutions: list[Solution]) -> list[int]:
        kept = list[int]()
        for k, solution in enumerate(solutions):
            if not any(self._are_one(solutions[earlier], solution) for earlier in kept):
                kept.append(k)
        return kept

    def _are_one(self, first: Solution, second: Solution) -> bool:
        """Two near equilibria are one, unless both are exact and the point between them is not."""
        gaps = np.abs(first.point - second.point)
        if gaps.max(initial=0) > DISTINCT:
            return False
        if gaps.max(initial=0) <= _SAME or max(first.regret, second.regret) > _EXACT:
            return True
        if gaps[~self.box.real].any():
            return False
        return bool(self.profiles((first.point + second.point)[None] / 2).regrets[0] <= 10 * _EXACT)

    def is_stable(self, solution: Solution, counts: Sequence[int], surely: bool) -> bool | None:
        # On a lattice a reply has no slope, though a disturbance of a few steps may grow.
        has_slopes = self.box.real.any() and not (self.box.ordered & ~self.box.real).any()
        has_rivals = len(self.players) > 1 or max(counts) > 1
        if solution.regret > THRESHOLDS.stable or not has_slopes or not has_rivals:
            return None
        rng = np.random.default_rng(0) if surely else None
        return is_stable(self.view, self.game.units, solution.point, counts, rng)

    def draws(self, solution: Solution, deviations: list[GainSamples], least: Array) -> Draws:
        conditions = Stationarity(self.view, self.players, self.game.units)
        draws = shifted_equilibria(conditions, solution.point, self.rng)
        for i in self.players:
            before, draws = draws, draws.with_jumps(deviations[i], self.box, least[i])
            has_jumped = (draws.points != before.points).any(axis=1)
            if has_jumped.any() and (others := [j for j in self.players if j != i]):
                replies = Stationarity(self.view, others, self.game.units)
                draws.points[has_jumped] = replies.solve(draws.points[has_jumped]).points
        return draws._replace(points=self.view.profile(draws.points))

    def _least_regret(self, *starts: Array) -> Solution:
        """For when no derivative leads to an equilibrium. The replies are those of the sample."""

        def evaluate(points: Array) -> tuple[Array, Array]:
            points, regrets = self.game.nearest_profiles(points), np.zeros(len(points))
            for i in self.players:
                actions = np.vstack([self.game.trials[i], points[:, self.box.columns[i]]])
                best = open_costs(self.model, i, self.box.moved(points, i, actions)).min(axis=1)
                gains = self.model.open_mean(i, points) - best
                regrets = np.maximum(regrets, gains / self.game.units[i])
            return points, -regrets - OUT_OF_BOUNDS * ~self.model.feasible.contains(points)

        radii, size = NEAR * self.box.owned(self.players), self.model.affordable(16)
        found = self.profiles(maximise(evaluate, np.array(starts), radii, self.rng, 3, size)[0])
        return found.solution(int(found.regrets.argmin()))

    def judge(self, strategies: Mixture) -> Solution:
        return self.profiles(strategies.likeliest[None]).solution(0)

    def held(self, solutions: list[Solution]) -> Solution | None:
        gaps = [np.abs(solution.point - self.game.focus).max() for solution in solutions]
        if self.model.last.point is None or min(gaps) <= 2 * NEAR:
            return None
        return self.judge_point(self.game.focus)

    def improved(self, solution: Solution) -> Solution:
        return self.equilibria(solution.point[None], 0).solution(0)

    def gains(self, solution: Solution, player: int) -> GainSamples:
        reply = solution.replies[list(self.players).index(player)]
        leads = np.vstack([reply, self.moves(player).minima(solution.point)])
        leads = leads[apart(leads, DISTINCT, len(leads))]
        return unilateral_gains(self.model, solution.point, leads, player, self.rng)

    def moves(self, player: int) -> Moves:
        return Moves(self.model, player, self.game.minima[player])

    def probes(self, solution: Solution) -> Probes:
        return Probes(self.view, solution.point, [*map(self.moves, self.players)])
