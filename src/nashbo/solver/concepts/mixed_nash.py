"""Mixed equilibria over the continuous box.

A coarse table is solved, its support is polished to where each player is indifferent among its
actions and stationary at each, and the table gains whatever best replies are still better.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array, distinct_rows
from nashbo.base.maximiser import maximise
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS
from nashbo.game.grid import SAME_POINT
from nashbo.game.lineups import table_size
from nashbo.game.mixture import Mixture
from nashbo.solver.concepts.concept import DISTINCT, SETTLED, Concept, Solution
from nashbo.solver.concepts.deviations import jittered
from nashbo.solver.concepts.expected_costs import ExpectedCosts
from nashbo.solver.concepts.support import polished
from nashbo.solver.evidence.gains import GainSamples, near_and_far
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.finite_games.finite_game import FiniteGame
from nashbo.solver.finite_games.mixed import equilibrium_of

_ROUNDS = 8
_FIRST_TABLE = 1000  # profiles
_POLISHED_PROFILES = 300  # past this, only the table's growth refines a support
_LINEUPS = 24  # the likeliest of the others, over which the gains are drawn
_SAME_ACTION = 1e-3


class MixedNash(Concept):
    """No player gains by another action, in expectation, while the others mix."""

    always_exists = True

    @cached_property
    def mixed(self) -> ExpectedCosts:
        return ExpectedCosts(self.view)

    def _feasible(self, player: int, actions: Array) -> tuple[Array, Array]:
        """The nearest actions that meet the player's constraints, and whether each does."""
        feasible = self.model.feasible.of(player)
        moves = self.box.moved(self.game.focus, player, self.box.snap_actions(player, actions))
        moves = feasible.project(moves)
        return moves[:, self.box.columns[player]], feasible.contains(moves)

    def _open(self, player: int, actions: Array) -> Array:
        actions, is_open = self._feasible(player, actions)
        return distinct_rows(actions[is_open])

    def _reply(self, mixture: Mixture, player: int) -> tuple[Array, float]:
        """The best action and its gain, sought from each that is played and the best of a
        sample."""

        def evaluate(actions: Array) -> tuple[Array, Array]:
            actions, is_open = self._feasible(player, actions)
            return actions, -self.mixed.mean(mixture, player, actions) - OUT_OF_BOUNDS * ~is_open

        own, (trials, scores) = mixture.actions[player], evaluate(self.game.trials[player])
        present = mixture.probabilities[player] @ self.mixed.mean(mixture, player, own)
        starts, size = np.vstack([own, trials[scores.argmax()]]), 8 * min(own.shape[1], 4)
        actions, scores = maximise(evaluate, starts, np.array(DISTINCT), self.rng, 4, size or 8)
        return actions[scores.argmax()], float(present + scores.max()) / self.game.units[player]

    def judge(self, strategies: Mixture) -> Solution:
        actions, gains = zip(*(self._reply(strategies, i) for i in self.players), strict=True)
        point = strategies.likeliest
        replies = [self.box.moved(point, i, action[None])[0] for i, action in enumerate(actions)]
        return Solution(point, max(gains), replies, mixture=strategies)

    def _merged(self, mixture: Mixture) -> Mixture:
        """Two actions with no rise in cost between them stand for one, at their mean."""
        actions, probabilities = list(mixture.actions), list(mixture.probabilities)
        for i in self.players:
            real, k = self.box.real[self.box.columns[i]], 0
            while k < len(own := actions[i]) - 1:
                later = own[k + 1 :]
                between = np.vstack(
                    [own[k] + share * (later - own[k]) for share in (0, 1, 0.25, 0.5, 0.75)]
                )
                moves = self.box.moved(self.game.focus, i, between)
                is_open = self.model.feasible.of(i).contains(moves).reshape(5, -1)
                costs = np.where(
                    is_open, self.mixed.mean(mixture, i, between).reshape(5, -1), np.inf
                )
                is_valley = costs[2:].max(axis=0) <= costs[:2].max(axis=0)
                is_close = np.abs(later - own[k]).max(axis=1) < _SAME_ACTION
                same = (is_valley | is_close) & (later == own[k])[:, ~real].all(axis=1)
                joined = np.append(k, k + 1 + np.flatnonzero(same))
                own, p = own.copy(), probabilities[i].copy()
                own[k, real] = np.average(own[joined][:, real], axis=0, weights=p[joined])
                p[k] = p[joined].sum()
                actions[i], probabilities[i] = (
                    np.delete(own, joined[1:], 0),
                    np.delete(p, joined[1:]),
                )
                k += 1
            actions[i], is_open = self._feasible(i, actions[i])
            if not is_open.all():
                actions[i], probabilities[i] = mixture.actions[i], mixture.probabilities[i]
        return self.mixed.mixture(actions, probabilities)

    def _table_equilibrium(self, actions: list[Array]) -> Mixture:
        even = self.mixed.mixture(actions, [np.ones(len(own)) for own in actions])
        tables = [self.mixed.table(even, i, own) for i, own in enumerate(even.actions)]
        game = FiniteGame.seated([*map(np.divide, tables, self.game.units)], self.view.seats)
        return self.mixed.mixture(even.actions, equilibrium_of(game))

    def _size(self, actions: list[Array]) -> int:
        return table_size(self.view.seats, [*map(len, actions)])

    def _repaired(self, mixture: Mixture) -> Mixture | None:
        """With the nearest actions that are open, if each has one."""
        repaired = [self._feasible(i, own) for i, own in enumerate(mixture.actions)]
        if not all(is_open.all() for _, is_open in repaired):
            return None
        return replace(mixture, actions=[own for own, _ in repaired])

    def _polished(self, mixture: Mixture) -> Mixture:
        if self._size(mixture.actions) > _POLISHED_PROFILES:
            return mixture
        moved = self._repaired(polished(self.mixed, mixture, self.game.units))
        return self._merged(moved) if moved else mixture

    @cached_property
    def _last(self) -> Mixture | None:
        return self.model.last.mixture and self._repaired(self.model.last.mixture)

    def held(self, solutions: list[Solution]) -> Solution | None:
        is_continued = any(solution.continues for solution in solutions)
        return self.judge(self._last) if self._last and not is_continued else None

    def solve(self) -> list[Solution]:
        """From the last estimate, and from a table if that leads to no equilibrium."""
        found = [self.judge(self._polished(self._last))] if self._last else []
        if found and found[0].regret <= SETTLED:
            return [replace(found[0], continues=True)]
        # Always the same first table, so that the search keeps to one of several equilibria.
        actions = self.game.coarse_actions(_FIRST_TABLE, np.random.default_rng(0), mixing=True)
        for _ in range(_ROUNDS):
            merged = self._polished(self._merged(solved := self._table_equilibrium(actions)))
            found.append(self.judge(merged))
            if found[-1].regret > SETTLED:
                found.append(self.judge(solved))
            if found[-1].regret <= SETTLED:
                break
            if self._size(actions := self._grown(actions, found[-2:])) > limits.MIXED_PROFILES:
                break
        return [min(found, key=lambda solution: solution.regret)]

    def _grown(self, actions: list[Array], latest: list[Solution]) -> list[Array]:
        """The latest supports and best replies, and as many of the older actions as have room."""
        needed, older = [], []
        for i, own in zip(self.players, self.box.columns, strict=False):
            rows = [s.mixture.actions[i] for s in latest if s.mixture]
            needed.append(distinct_rows(np.vstack([*rows, *(s.replies[i][own] for s in latest)])))
            older.append(distinct_rows(np.vstack([needed[i], actions[i]])))
        while self._size(older) > 4 * _FIRST_TABLE:
            spare = [len(a) / len(b) for a, b in zip(older, needed, strict=True)]
            if max(spare) == 1:
                break
            older[int(np.argmax(spare))] = older[int(np.argmax(spare))][:-1]
        return older

    def gains(self, solution: Solution, player: int) -> GainSamples:
        mixture = solution.mixture
        assert mixture
        own, played, tried = self.box.columns[player], mixture.actions[player], self.model.tried
        trials = self._open(player, self.game.trials[player])
        trials = trials[near_and_far(np.argsort(self.mixed.mean(mixture, player, trials)), 48)]
        centres = np.resize(played, (24 * min(played.shape[1] + 1, 4), played.shape[1]))
        astray = np.abs(np.delete(tried - mixture.nearest(tried), own, axis=1)).max(axis=1)
        tested, near = (
            tried[astray <= SAME_POINT, own][-16:],
            jittered(centres, 1e-3, 0.3, self.rng),
        )
        others = [solution.replies[player][own], tested, near, trials]
        actions = np.vstack([played, self._open(player, np.vstack(others))])
        points, probabilities = mixture.against(player, actions, _LINEUPS)
        # What is played may fail, if it was given. Its cost is then reported without a penalty.
        costs = self.mixed.mean(mixture, player, actions, len(played))
        mix = np.append(mixture.probabilities[player], np.zeros(len(actions) - len(played)))
        return GainSamples(self.model, player, points, mix, self.rng, probabilities, costs)

    def probes(self, solution: Solution) -> Probes:
        moves = [Moves(self.model, i) for i in self.players]
        return Probes(self.view, solution.point, moves, solution.mixture)
