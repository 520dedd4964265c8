"""Pure equilibria of simultaneous play."""

from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array, apart, least
from nashbo.base.maximiser import maximise
from nashbo.concepts.concept import DISTINCT, SETTLED, Concept, Solution
from nashbo.concepts.deviations import sample_deviations
from nashbo.concepts.replies import Replies, best_replies, open_costs
from nashbo.concepts.stationarity import Stationarity, Stationary
from nashbo.evidence.gains import NEAR, GainSamples, pure_gains
from nashbo.evidence.moves import Moves
from nashbo.evidence.probes import Probes
from nashbo.feasibility.feasible_set import OUT_OF_BOUNDS
from nashbo.problem.mixture import Mixture

_STARTS = 6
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
        multipliers = self.multipliers[row] if self.has_converged[row] else None
        replies = [own.best[row] for own in self.replies]
        return Solution(self.points[row], self.regrets[row], replies, multipliers)

    def arrays(self) -> list[Array]:
        return [*self[:-1], *(part for own in self.replies for part in own)]


class Nash(Concept):
    """No player gains by moving alone."""

    def profiles(self, points: Array, solved: Stationary | None = None) -> Profiles:
        """A point that fails, or that breaks a constraint on these players, has a regret of ∞."""
        feasible, everyones = self.model.feasible.of(*self.players), self.model.feasible.boundaries
        has_converged = solved.has_converged if solved else np.zeros(len(points), bool)
        replies = [best_replies(self.game, i, points, has_converged) for i in self.players]
        regrets = np.max([own.gains.max(axis=1) for own in replies], axis=0)
        regrets[~feasible.contains(points) | feasible.failures.contains(points)] = np.inf
        multipliers = np.full((len(points), len(everyones)), np.nan)
        if solved:
            columns = [*map(everyones.items.index, feasible.boundaries.items)]
            multipliers[:, columns] = solved.multipliers[:, : len(columns)]
        return Profiles(points, regrets, multipliers, has_converged, replies)

    def equilibria(self, starts: Array, restarts: int = _RESTARTS) -> Profiles:
        """Stationary points near these. Where a player does better elsewhere, it starts again."""
        solved = Stationarity(self.view, self.players, self.game.units).solve(starts)
        found = self.profiles(solved.points, solved)
        gains = np.array([own.gains.max(axis=1) for own in found.replies])
        if restarts and len(rows := np.flatnonzero(gains.max(axis=0) > SETTLED)):
            moves = np.array([own.best for own in found.replies])[gains.argmax(axis=0)[rows], rows]
            again = self.equilibria(moves, restarts - 1)
            is_better = again.regrets < found.regrets[rows]
            for old, new in zip(found.arrays(), again.arrays(), strict=True):
                old[rows[is_better]] = new[is_better]
        return found

    def _starts(self) -> Array:
        """Where the calls gather, and the best profiles of a coarse grid."""
        grid = self.view.grid(self.game.coarse_actions(_COARSE, self.rng))
        tables, works = self.model.tables(grid)
        regrets = self.regret_table(tables) + OUT_OF_BOUNDS * ~works
        regrets[~self.view.is_profile(grid.shape)] = np.inf
        ranked = self.view.profile(grid.points(grid.profiles(least(regrets, 200))))
        return np.vstack([self.game.focus, ranked[apart(ranked, 0.2, _STARTS)]])

    def solve(self) -> list[Solution]:
        found = self.equilibria(starts := self._starts())
        is_callable = self.game.allowed.contains(found.points)
        solutions = [found.solution(row) for row in np.flatnonzero(is_callable).tolist()]
        if found.regrets.min() > SETTLED:
            solutions.append(self._least_regret(found.points[found.regrets.argmin()], starts[1]))
        solutions.sort(key=lambda solution: max(solution.regret, SETTLED))
        points = np.array([solution.point for solution in solutions])
        return [solutions[k] for k in apart(points, DISTINCT, len(solutions))]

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

        radii = NEAR * self.box.owned(self.players)
        found = self.profiles(maximise(evaluate, np.array(starts), radii, self.rng, rounds=3)[0])
        return found.solution(int(found.regrets.argmin()))

    def judge(self, strategies: Mixture) -> Solution:
        return self.profiles(strategies.likeliest[None]).solution(0)

    def improved(self, solution: Solution) -> Solution:
        return self.equilibria(solution.point[None], 0).solution(0)

    def gains(self, solution: Solution, player: int) -> GainSamples:
        reply = solution.replies[list(self.players).index(player)]
        moves = sample_deviations(self.model, solution.point, reply, player, self.rng)
        return pure_gains(self.model, player, moves, self.rng)

    def probes(self, solution: Solution) -> Probes:
        return Probes(self.view, solution.point, [Moves(self.model, i) for i in self.players])
