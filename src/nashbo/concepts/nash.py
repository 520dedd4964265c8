"""Pure equilibria of simultaneous play."""

from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array, apart, least
from nashbo.base.maximiser import maximise
from nashbo.concepts.concept import DISTINCT, SETTLED, Concept, Solution
from nashbo.concepts.deviations import sample_deviations
from nashbo.concepts.stationarity import Stationarity
from nashbo.evidence.gains import NEAR, GainSamples, pure_gains
from nashbo.evidence.moves import Moves
from nashbo.evidence.probes import Probes
from nashbo.feasibility.feasible_set import OUT_OF_BOUNDS
from nashbo.problem.mixture import Mixture
from nashbo.surrogate.views import Fitted

_STARTS = 6
_RESTARTS = 2
_RIVALS = 16  # sampled moves that are tested for lying in another basin
_COARSE = 1024  # profiles, from which the starts are picked


class Replies(NamedTuple):
    """One player's options at m points (m × K × d), and its gain from each in its own units.

    The first is to stay. `is_optimum` marks those that are other local optima, or a step away in a
    discrete variable. An option that breaks a constraint has a gain of -∞.
    """

    options: Array
    gains: Array
    is_optimum: Array

    @property
    def best(self) -> Array:
        return self.options[np.arange(len(self.gains)), self.gains.argmax(axis=1)]


class Profiles(NamedTuple):
    """m points, the regret at each, and each constraint's multiplier where the solver converged."""

    points: Array
    regrets: Array
    multipliers: Array
    has_converged: Array
    replies: list[Replies]

    def solution(self, row: int) -> Solution:
        multipliers = self.multipliers[row] if self.has_converged[row] else None
        return Solution(
            self.points[row],
            self.regrets[row],
            [own.best[row] for own in self.replies],
            multipliers,
        )


class Nash(Concept):
    """No player gains by moving alone."""

    def _costs(self, player: int, options: Array) -> Array:
        """At points with any leading axes. They are ∞ where a constraint is broken."""
        flat = options.reshape(-1, options.shape[-1])
        is_open, costs = self.model.feasible.of(player).contains(flat), np.full(len(flat), np.inf)
        costs[is_open] = self.model.mean(player, flat[is_open])
        return costs.reshape(options.shape[:-1])

    def _other_basins(self, player: int, points: Array, sample: Array, sampled: Array) -> Array:
        """For each point, the best move of its sample that is cheaper or lies beyond a rise in the
        cost, and else the point itself. This is Ursem's hill-valley test."""
        rows, is_near = (
            np.arange(len(points))[:, None],
            np.abs(sample - points[:, None]).max(axis=2) <= NEAR,
        )
        best = np.where(is_near, np.inf, sampled).argsort(axis=1)[:, :_RIVALS]
        ends, here = sample[rows, best], self._costs(player, points)[:, None]
        between = self._costs(
            player, points[:, None] + np.multiply.outer([0.25, 0.5, 0.75], ends - points[:, None])
        )
        path = np.concatenate(
            [np.broadcast_to(here, (1, *best.shape)), between, sampled[None, rows, best]]
        )
        lowest = np.maximum(np.minimum.accumulate(path), np.minimum.accumulate(path[::-1])[::-1])
        is_other = (path > lowest + self.model.resolutions[player]).any(axis=0) | (path[-1] < here)
        return np.where(
            is_other.any(axis=1)[:, None], ends[rows[:, 0], is_other.argmax(axis=1)], points
        )

    def replies(self, player: int, points: Array, is_stationary: Array) -> Replies:
        """From a sample of the player's actions, and the optima of its basin and of another."""
        box, sample = self.box, self.box.moved(points, player, self.game.trials[player])
        sampled, steps = self._costs(player, sample), box.neighbours(points, player)
        optima = np.stack(
            [points, points, other := self._other_basins(player, points, sample, sampled)], axis=1
        )
        is_start = np.column_stack(
            [np.zeros(len(points), bool), ~is_stationary, (other != points).any(axis=1)]
        )
        if is_start.any():
            alone = Stationarity(Fitted(self.model), [player], self.game.units)
            optima[is_start] = alone.solve(optima[is_start]).points
        polished = np.concatenate([optima, steps, box.neighbours(optima[:, 2], player)], axis=1)
        options, values = (
            np.concatenate([polished, sample], axis=1),
            np.hstack([self._costs(player, polished), sampled]),
        )
        values[:, 0] = np.minimum(values[:, 0], 2 * OUT_OF_BOUNDS)
        is_optimum = np.zeros(values.shape, bool)
        is_optimum[:, 2] = np.abs(optima[:, 2] - points).max(axis=1) > DISTINCT
        is_optimum[:, 3 : 3 + steps.shape[1]] = (steps != points[:, None]).any(axis=2)
        return Replies(
            options,
            (values[:, :1] - values) / self.game.units[player],
            is_optimum & np.isfinite(values),
        )

    def profiles(
        self, points: Array, multipliers: Array | None = None, has_converged: Array | None = None
    ) -> Profiles:
        """A point that fails, or that breaks a constraint on these players, has a regret of ∞."""
        feasible, items = (
            self.model.feasible.of(*self.players),
            self.model.feasible.boundaries.items,
        )
        has_converged = np.zeros(len(points), bool) if has_converged is None else has_converged
        replies = [self.replies(i, points, has_converged) for i in self.players]
        regrets = np.max([own.gains.max(axis=1) for own in replies], axis=0)
        regrets[~feasible.contains(points) | feasible.failures.contains(points)] = np.inf
        prices = np.full((len(points), len(items)), np.nan)
        if multipliers is not None:
            prices[:, [*map(items.index, feasible.boundaries.items)]] = multipliers[
                :, : len(feasible.boundaries)
            ]
        return Profiles(points, regrets, prices, has_converged, replies)

    def equilibria(self, starts: Array, restarts: int = _RESTARTS) -> Profiles:
        """Stationary points near these. Where a player does better elsewhere, it starts again."""
        found = self.profiles(*Stationarity(self.view, self.players, self.game.units).solve(starts))
        gains = np.array([own.gains.max(axis=1) for own in found.replies])
        if restarts and len(rows := np.flatnonzero(gains.max(axis=0) > SETTLED)):
            moves = np.array([own.best for own in found.replies])[gains.argmax(axis=0)[rows], rows]
            again = self.equilibria(moves, restarts - 1)
            is_better = again.regrets < found.regrets[rows]
            for old, new in zip(_arrays(found), _arrays(again), strict=True):
                old[rows[is_better]] = new[is_better]
        return found

    def _starts(self) -> Array:
        """Where the calls gather, and the best profiles of a coarse grid."""
        grid = self.view.grid(self.game.coarse_actions(_COARSE, self.rng))
        tables, works = self.model.tables(grid)
        regrets = np.where(
            self.view.is_profile(grid.shape),
            self.regret_table(tables) + OUT_OF_BOUNDS * ~works,
            np.inf,
        )
        ranked = self.view.profile(grid.points(grid.profiles(least(regrets, 200))))
        return np.vstack([self.game.focus, ranked[apart(ranked, 0.2, _STARTS)]])

    def solve(self) -> list[Solution]:
        found = self.equilibria(starts := self._starts())
        is_callable = self.game.allowed.contains(found.points)
        solutions = [found.solution(row) for row in np.flatnonzero(is_callable).tolist()]
        if found.regrets.min() > SETTLED:
            solutions.append(
                self._least_regret(np.vstack([found.points[found.regrets.argmin()], starts[1]]))
            )
        solutions.sort(key=lambda solution: max(solution.regret, SETTLED))
        return [
            solutions[k]
            for k in apart(np.array([s.point for s in solutions]), DISTINCT, len(solutions))
        ]

    def _least_regret(self, starts: Array) -> Solution:
        """For when no derivative leads to an equilibrium. The replies are those of the sample."""

        def evaluate(points: Array) -> tuple[Array, Array]:
            points, regrets = self.game.nearest_profiles(points), []
            for i in self.players:
                moves = self.box.moved(
                    points, i, np.vstack([self.game.trials[i], points[:, self.box.columns[i]]])
                )
                costs = self.model.open_mean(i, moves.reshape(-1, points.shape[1])).reshape(
                    moves.shape[:2]
                )
                regrets.append(
                    (self.model.open_mean(i, points) - costs.min(axis=1)) / self.game.units[i]
                )
            return points, -np.max(regrets, axis=0) - OUT_OF_BOUNDS * ~self.model.feasible.contains(
                points
            )

        found = self.profiles(
            maximise(evaluate, starts, NEAR * self.box.owned(self.players), self.rng, rounds=3)[0]
        )
        return found.solution(int(found.regrets.argmin()))

    def judge(self, strategies: Mixture) -> Solution:
        return self.profiles(strategies.likeliest[None]).solution(0)

    def improved(self, solution: Solution) -> Solution:
        return self.equilibria(solution.point[None], 0).solution(0)

    def gains(self, solution: Solution, player: int) -> GainSamples:
        reply = solution.replies[list(self.players).index(player)]
        return pure_gains(
            self.model,
            player,
            sample_deviations(self.model, solution.point, reply, player, self.rng),
            self.rng,
        )

    def probes(self, solution: Solution) -> Probes:
        return Probes(self.view, solution.point, [Moves(self.model, i) for i in self.players])


def _arrays(profiles: Profiles) -> list[Array]:
    return [*profiles[:-1], *(part for own in profiles.replies for part in own)]
