"""Pure equilibria of simultaneous play."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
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
_RADII = np.array([0.1, 0.03, 0.01])  # of the box: from an equilibrium to the starts around it
_SAME = 1e-4  # of the box: points this near are the same equilibrium
_EXACT = 1e-9  # a regret under the mean, in a player's units, at a point that was solved for
_RESTARTS = 2
_COARSE = 1024  # profiles, from which the starts are picked


class Profiles(NamedTuple):
    """m points, with their regrets and each player's replies. The constraints' multipliers (m × K)
    hold only where the search for a stationary point `has_converged`."""

    points: Array
    regrets: Array
    multipliers: Array
    has_converged: Array
    replies: list[Replies]

    def solution(self, row: int) -> Solution:
        multipliers = self.multipliers[row].copy() if self.has_converged[row] else None
        best_replies = [replies.best[row] for replies in self.replies]
        return Solution(self.points[row].copy(), self.regrets[row], best_replies, multipliers)

    def arrays(self) -> list[Array]:
        """Return every array that has a row for each point, with the replies' arrays last."""
        return [*self[:-1], *(array for replies in self.replies for array in replies)]


class Nash(Concept):
    """No player gains by moving alone."""

    @cached_property
    def conditions(self) -> Stationarity:
        """The first-order conditions of this concept's players."""
        return Stationarity(self.view, self.players, self.game.units)

    def profiles(self, points: Array, solved: Stationary | None = None) -> Profiles:
        """Return the m points with the players' best replies and the regrets under the mean.

        For a local claim, the regret counts only the moves that `Replies.local` keeps, though the
        replies hold all moves. It is ∞ where calls are predicted to fail, or a constraint on the
        players is broken. `solved` is the result of `Stationarity.solve`, if that gave the points.
        """
        feasible = self.model.feasible.of(*self.players)
        if solved:
            has_converged = solved.has_converged
            multipliers = self.conditions.of_all_constraints(solved.multipliers)
        else:
            has_converged = np.zeros(len(points), bool)
            multipliers = np.full((len(points), len(self.model.feasible.boundaries)), np.nan)
        replies = [best_replies(self.game, i, points, has_converged) for i in self.players]
        regrets = np.max([r.gains.max(axis=1) for r in self._within_scope(replies)], axis=0)
        regrets[~feasible.contains(points) | feasible.failures.contains(points)] = np.inf
        return Profiles(points, regrets, multipliers, has_converged, replies)

    def _within_scope(self, replies: list[Replies]) -> list[Replies]:
        """Return each player's replies, without the distant moves if the claim is local."""
        return [r.local(self.box) for r in replies] if self.game.is_local else replies

    def equilibria(self, starts: Array, restarts: int = _RESTARTS) -> Profiles:
        """Return the stationary point to which each start leads. Where a player does better
        elsewhere, the search starts again from that move, up to `restarts` times."""
        solved = self.conditions.solve(starts)
        return self._restarted(self.profiles(solved.points, solved), restarts)

    def _restarted(self, profiles: Profiles, restarts: int) -> Profiles:
        """Solve again from the most profitable reply to each profile that is no equilibrium, and
        return the profiles, overwritten in place wherever that lowered the regret."""
        replies = self._within_scope(profiles.replies)
        gains = np.array([r.gains.max(axis=1) for r in replies])  # players × m
        rows = np.flatnonzero(gains.max(axis=0) > SETTLED)
        if restarts and len(rows):
            movers = gains.argmax(axis=0)[rows]
            starts = np.array([r.best for r in replies])[movers, rows]
            again = self.equilibria(starts, restarts - 1)
            is_better = again.regrets < profiles.regrets[rows]
            for old, new in zip(profiles.arrays(), again.arrays(), strict=True):
                old[rows[is_better]] = new[is_better]
        return profiles

    def _starts(self, count: int = _STARTS, distance: float = 0.2) -> Array:
        """Return up to `count` least-regret profiles of a coarse grid, `distance` apart."""
        grid = self.view.grid(self.game.coarse_actions(self.model.affordable(_COARSE), self.rng))
        tables, is_usable = self.model.tables(grid)
        regrets = self.regret_table(tables) + OUT_OF_BOUNDS * ~is_usable
        regrets[~self.view.is_profile(grid.shape)] = np.inf
        ranked = self.view.profile(grid.points(grid.profiles(least(regrets, count=200))))
        return ranked[apart(ranked, distance, self.model.affordable(count))]

    def solve(self) -> list[Solution]:
        """Return distinct stationary points by rising regret.

        The search starts from the last estimate, and also from a coarse grid if that finds no
        equilibrium or `game.thorough` is set. If no start leads to an equilibrium, the regret is
        minimised directly.
        """
        starts = self.game.focus[None]
        profiles = None if self.game.thorough else self.equilibria(starts, restarts=0)
        if profiles is None or profiles.regrets[0] > SETTLED:
            starts = np.vstack([starts, self._starts()])
            profiles = self.equilibria(starts, restarts=0)
        solutions = [replace(profiles.solution(0), continues=True)]
        profiles = self._restarted(profiles, _RESTARTS)
        solutions += [profiles.solution(row) for row in range(len(starts))]
        is_allowed = self.game.allowed.contains(np.array([s.point for s in solutions]))
        solutions = list(compress(solutions, is_allowed))
        if profiles.regrets.min() > SETTLED or not solutions:
            best = profiles.points[profiles.regrets.argmin()]
            solutions.append(self._least_regret(np.vstack([best, starts[:2]])))
        solutions.sort(key=lambda solution: max(solution.regret, SETTLED))
        points = np.array([solution.point for solution in solutions])
        return [solutions[k] for k in apart(points, DISTINCT, len(solutions))]

    def candidates(self) -> list[Solution]:
        """Return every equilibrium that is reached from starts all over the box, or from starts
        ever nearer to an equilibrium that is already found."""
        # Calls gather at an equilibrium, so they lead back to one that an earlier estimate found.
        called = self.game.nearest_profiles(self.view.profile(self.model.answered[::-1]))
        called = called[apart(called, _RADII[1], self.model.affordable(_ALL_STARTS))]
        starts = np.vstack([self._starts(_ALL_STARTS, DISTINCT), called])
        solutions = self._reached_from(starts, THRESHOLDS.stable, relaxed=True)
        solutions = [solutions[k] for k in self.distinct(solutions)]
        for solution in islice(solutions, _ALL_STARTS):  # the list grows meanwhile
            starts = self._starts_around(solution.point)
            for reached in self._reached_from(starts, _EXACT, relaxed=False):
                if not any(self._are_same(known, reached) for known in solutions):
                    solutions.append(reached)
        return solutions

    def _starts_around(self, point: Array) -> Array:
        """Return profiles near the point: four random moves of the real coordinates at each of the
        `_RADII`, and profiles in which any of the players have each taken one discrete step."""
        directions = self.rng.uniform(-1, 1, (len(_RADII), 4, len(point)))
        shifted = (point + _RADII[:, None, None] * directions).clip(0, 1)
        shifted = np.where(self.box.owned(self.players) & self.box.real, shifted, point)
        stepped = point[None]
        for i in self.players:
            neighbours = self.box.neighbours(stepped, i).reshape(-1, len(point))
            stepped = np.vstack([stepped, neighbours])[: 2 * _ALL_STARTS]
        return distinct_rows(self.view.profile(np.vstack([*shifted, stepped])))

    def _reached_from(self, starts: Array, regret: float, relaxed: bool) -> list[Solution]:
        """Return the distinct stationary points to which the starts lead, and which have at most
        this regret. Integer variables move only if `relaxed`."""
        solved = self.conditions.solve(starts, relaxed)
        rows = np.flatnonzero(solved.has_converged & self.game.allowed.contains(solved.points))
        rows = rows[apart(solved.points[rows], _SAME, len(rows))]
        if not len(rows):
            return []
        profiles = self.profiles(solved.points[rows], Stationary(*(part[rows] for part in solved)))
        return [profiles.solution(k) for k in np.flatnonzero(profiles.regrets <= regret).tolist()]

    def distinct(self, solutions: list[Solution]) -> list[int]:
        """Return the positions of the solutions that do not repeat an earlier equilibrium."""
        positions: list[int] = []
        for k, solution in enumerate(solutions):
            if not any(self._are_same(solutions[earlier], solution) for earlier in positions):
                positions.append(k)
        return positions

    def _are_same(self, first: Solution, second: Solution) -> bool:
        """Return whether two solutions count as one equilibrium. Near solutions do, unless both
        have all but zero regret and either their discrete values differ or their midpoint is no
        equilibrium."""
        gaps = np.abs(first.point - second.point)
        if gaps.max(initial=0) > DISTINCT:
            return False
        if gaps.max(initial=0) <= _SAME or max(first.regret, second.regret) > _EXACT:
            return True
        if gaps[~self.box.real].any():
            return False
        midpoint = (first.point + second.point) / 2
        return bool(self.profiles(midpoint[None]).regrets[0] <= 10 * _EXACT)

    def is_stable(self, solution: Solution, counts: Sequence[int], surely: bool) -> bool | None:
        """Return whether best-reply dynamics return to the solution, or None if that is unknown or
        has no meaning. With `surely`, draws of the model's errors must agree on the answer."""
        # On a lattice a reply has no slope, though a disturbance of a few steps may grow.
        has_slopes = self.box.real.any() and not (self.box.ordered & ~self.box.real).any()
        has_rivals = len(self.players) > 1 or max(counts) > 1
        if solution.regret > THRESHOLDS.stable or not has_slopes or not has_rivals:
            return None
        rng = np.random.default_rng(0) if surely else None
        return is_stable(self.view, self.game.units, solution.point, counts, rng)

    def draws(self, solution: Solution, deviations: list[GainSamples], least: Array) -> Draws:
        """Return draws of the true equilibrium's place.

        Errors in the slopes shift the solution. Then each player i jumps, in the draws where a
        discrete move gains or a distant move gains more than `least[i]`, and the others respond.
        `deviations` has each player's `gains`.
        """
        draws = shifted_equilibria(self.conditions, solution.point, self.rng)
        for i in self.players:
            before = draws.points
            draws = draws.with_jumps(deviations[i], self.box, least[i])
            has_jumped = (draws.points != before).any(axis=1)
            others = [j for j in self.players if j != i]
            if has_jumped.any() and others:
                responses = Stationarity(self.view, others, self.game.units)
                draws.points[has_jumped] = responses.solve(draws.points[has_jumped]).points
        return draws._replace(points=self.view.profile(draws.points))

    def _least_regret(self, starts: Array) -> Solution:
        """Return the point of least regret that a search without derivatives finds from the starts.

        During the search, each player's best reply is taken from a sample of its actions.
        """

        def evaluate(points: Array) -> tuple[Array, Array]:
            points = self.game.nearest_profiles(points)
            regrets = np.zeros(len(points))
            for i in self.players:
                actions = np.vstack([self.game.trials[i], points[:, self.box.columns[i]]])
                best = open_costs(self.model, i, self.box.moved(points, i, actions)).min(axis=1)
                gains = self.model.penalised_mean(i, points) - best
                regrets = np.maximum(regrets, gains / self.game.units[i])
            return points, -regrets - OUT_OF_BOUNDS * ~self.model.feasible.contains(points)

        radii = NEAR * self.box.owned(self.players)
        size = self.model.affordable(count=16)
        points, _ = maximise(evaluate, starts, radii, self.rng, rounds=3, size=size)
        profiles = self.profiles(points)
        return profiles.solution(int(profiles.regrets.argmin()))

    def judge(self, strategies: Mixture) -> Solution:
        return self.profiles(strategies.likeliest[None]).solution(0)

    def held(self, solutions: list[Solution]) -> Solution | None:
        """Return the previous estimate, to compete with `solutions`, if all are far from it."""
        gaps = [np.abs(solution.point - self.game.focus).max() for solution in solutions]
        if self.model.last.point is None or min(gaps) <= 2 * NEAR:
            return None
        return self.judge_point(self.game.focus)

    def improved(self, solution: Solution) -> Solution:
        """Return the stationary point of this game to which the solution's point leads."""
        return self.equilibria(solution.point[None], restarts=0).solution(0)

    def gains(self, solution: Solution, player: int) -> GainSamples:
        """Return draws of what the player might gain by moving alone from the solution."""
        reply = solution.replies[list(self.players).index(player)]
        promising = np.vstack([reply, self.moves(player).minima(solution.point)])
        promising = promising[apart(promising, DISTINCT, len(promising))]
        return unilateral_gains(self.model, solution.point, promising, player, self.rng)

    def moves(self, player: int) -> Moves:
        return Moves(self.model, player, self.game.minima[player])

    def probes(self, solution: Solution) -> Probes:
        return Probes(self.view, solution.point, [self.moves(i) for i in self.players])
