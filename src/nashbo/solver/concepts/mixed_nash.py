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
from nashbo.solver.evidence.gains import GainSamples, best_and_spread
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.finite_games.finite_game import FiniteGame
from nashbo.solver.finite_games.mixed import equilibrium_of

_MOST_TABLES = 8  # that one search solves
_FIRST_TABLE = 1000  # profiles
_POLISHED_PROFILES = 300  # a support with more profiles is refined only by the table's growth
_LINEUPS = 24  # the others' likeliest joint actions, against which the gains are drawn
_SAME_ACTION = 1e-3


class MixedNash(Concept):
    """No player gains by another action, in expectation, while the others mix."""

    always_exists = True

    @cached_property
    def expected(self) -> ExpectedCosts:
        return ExpectedCosts(self.view)

    def _projected(self, player: int, actions: Array) -> tuple[Array, Array]:
        """Return the actions projected onto the player's constraints, and which then meet them."""
        feasible = self.model.feasible.of(player)
        moves = self.box.moved(self.game.focus, player, self.box.snap_actions(player, actions))
        moves = feasible.project(moves)
        return moves[:, self.box.columns[player]], feasible.contains(moves)

    def _open(self, player: int, actions: Array) -> Array:
        """Return the distinct feasible actions that projection makes of the player's `actions`."""
        actions, is_feasible = self._projected(player, actions)
        return distinct_rows(actions[is_feasible])

    def _best_reply(self, mixture: Mixture, player: int) -> tuple[Array, float]:
        """Return the player's best action against the mixture, and its gain in the player's units.

        The search starts from each action that is played, and from the best of a sample.
        """

        def evaluate(actions: Array) -> tuple[Array, Array]:
            actions, allowed = self._projected(player, actions)
            return actions, -self.expected.mean(mixture, player, actions) - OUT_OF_BOUNDS * ~allowed

        played = mixture.actions[player]
        cost = mixture.probabilities[player] @ self.expected.mean(mixture, player, played)
        trials, scores = evaluate(self.game.trials[player])
        starts = np.vstack([played, trials[scores.argmax()]])
        size = 8 * min(played.shape[1] or 1, 4)
        ends, scores = maximise(evaluate, starts, np.array(DISTINCT), self.rng, rounds=4, size=size)
        return ends[scores.argmax()], float(cost + scores.max()) / self.game.units[player]

    def judge(self, strategies: Mixture) -> Solution:
        """Return the mixture as a `Solution`, whose regret is the greatest gain of a best reply."""
        actions, gains = zip(*(self._best_reply(strategies, i) for i in self.players), strict=True)
        point = strategies.likeliest
        replies = [self.box.moved(point, i, action[None])[0] for i, action in enumerate(actions)]
        return Solution(point, max(gains), replies, mixture=strategies)

    def _in_same_basin(self, mixture: Mixture, player: int, action: Array, rivals: Array) -> Array:
        """Return whether each rival action has the discrete values of `action`, and either is very
        close or has no rise in the player's expected cost on the segment between the two."""
        shares = (0, 1, 0.25, 0.5, 0.75)  # of the segment: its ends, and then three inner points
        between = np.vstack([action + share * (rivals - action) for share in shares])
        moves = self.box.moved(self.game.focus, player, between)
        is_feasible = self.model.feasible.of(player).contains(moves)
        costs = np.where(is_feasible, self.expected.mean(mixture, player, between), np.inf)
        costs = costs.reshape(len(shares), -1)
        has_no_rise = costs[2:].max(axis=0) <= costs[:2].max(axis=0)
        is_close = np.abs(rivals - action).max(axis=1) < _SAME_ACTION
        is_discrete = ~self.box.real[self.box.columns[player]]
        return (has_no_rise | is_close) & (rivals == action)[:, is_discrete].all(axis=1)

    def _merged_strategy(self, mixture: Mixture, player: int) -> tuple[Array, Array]:
        """Return the player's actions and probabilities, with the actions in each valley of its
        expected cost replaced by their weighted mean. If a mean cannot be made feasible, nothing is
        merged."""
        actions = mixture.actions[player].copy()
        probabilities = mixture.probabilities[player].copy()
        real = self.box.real[self.box.columns[player]]
        k = 0
        while k < len(actions) - 1:
            is_same = self._in_same_basin(mixture, player, actions[k], actions[k + 1 :])
            group = np.append(k, k + 1 + np.flatnonzero(is_same))
            weights = probabilities[group]
            actions[k, real] = np.average(actions[group][:, real], axis=0, weights=weights)
            probabilities[k] = weights.sum()
            actions = np.delete(actions, group[1:], axis=0)
            probabilities = np.delete(probabilities, group[1:])
            k += 1
        actions, is_feasible = self._projected(player, actions)
        if not is_feasible.all():
            return mixture.actions[player], mixture.probabilities[player]
        return actions, probabilities

    def _merged(self, mixture: Mixture) -> Mixture:
        """Return the mixture with one action for each valley of a player's expected cost."""
        strategies = [self._merged_strategy(mixture, i) for i in self.players]
        return self.expected.mixture([a for a, _ in strategies], [p for _, p in strategies])

    def _table_equilibrium(self, actions: list[Array]) -> Mixture:
        """Return a mixed equilibrium of the finite game in which the players have these actions."""
        uniform = self.expected.mixture(actions, [np.ones(len(rows)) for rows in actions])
        tables = [
            self.expected.table(uniform, i, uniform.actions[i]) / self.game.units[i]
            for i in self.players
        ]
        probabilities = equilibrium_of(FiniteGame.seated(tables, self.view.seats))
        return self.expected.mixture(uniform.actions, probabilities)

    def _table_size(self, actions: list[Array]) -> int:
        return table_size(self.view.seats, [len(rows) for rows in actions])

    def _repaired(self, mixture: Mixture) -> Mixture | None:
        """Return the mixture with its actions made feasible, or None if an action cannot be."""
        projected = [self._projected(i, actions) for i, actions in enumerate(mixture.actions)]
        if not all(is_feasible.all() for _, is_feasible in projected):
            return None
        return replace(mixture, actions=[actions for actions, _ in projected])

    def _polished(self, mixture: Mixture) -> Mixture:
        """Return the mixture moved to where its first-order conditions hold, or unchanged if its
        support is too large or would become infeasible."""
        if self._table_size(mixture.actions) > _POLISHED_PROFILES:
            return mixture
        moved = self._repaired(polished(self.expected, mixture, self.game.units))
        return self._merged(moved) if moved else mixture

    @cached_property
    def _last(self) -> Mixture | None:
        """The previous estimate's mixture, if there is one and it can be made feasible."""
        return self._repaired(self.model.last.mixture) if self.model.last.mixture else None

    def held(self, solutions: list[Solution]) -> Solution | None:
        """Return the previous mixture, to compete with `solutions`, unless one came from it."""
        is_continued = any(solution.continues for solution in solutions)
        return self.judge(self._last) if self._last and not is_continued else None

    def solve(self) -> list[Solution]:
        """Return the one mixture of least regret that is found.

        The first-order conditions are solved from the last estimate. If that gives no equilibrium,
        a table is solved, and grown by the best replies to its solution, a few times.
        """
        judged = [self.judge(self._polished(self._last))] if self._last else []
        if judged and judged[0].regret <= SETTLED:
            return [replace(judged[0], continues=True)]
        # Always the same first table, so that the search keeps to one of several equilibria.
        actions = self.game.coarse_actions(_FIRST_TABLE, np.random.default_rng(0), mixing=True)
        for _ in range(_MOST_TABLES):
            on_table = self._table_equilibrium(actions)
            judged.append(self.judge(self._polished(self._merged(on_table))))
            if judged[-1].regret > SETTLED:
                judged.append(self.judge(on_table))
            if judged[-1].regret <= SETTLED:
                break
            actions = self._grown(actions, judged[-2:])
            if self._table_size(actions) > limits.MIXED_PROFILES:
                break
        return [min(judged, key=lambda solution: solution.regret)]

    def _grown(self, actions: list[Array], latest: list[Solution]) -> list[Array]:
        """Return each player's actions for the next table: the supports and best replies of the
        `latest` solutions, and then as many of the present `actions` as there is room for."""
        needed, grown = [], []
        for i in self.players:
            supports = [s.mixture.actions[i] for s in latest if s.mixture]
            replies = [s.replies[i][self.box.columns[i]] for s in latest]
            needed.append(distinct_rows(np.vstack(supports + replies)))
            grown.append(distinct_rows(np.vstack([needed[i], actions[i]])))
        while self._table_size(grown) > 4 * _FIRST_TABLE:
            ratios = [len(grown[i]) / len(needed[i]) for i in self.players]
            if max(ratios) == 1:
                break
            richest = int(np.argmax(ratios))
            grown[richest] = grown[richest][:-1]
        return grown

    def gains(self, solution: Solution, player: int) -> GainSamples:
        """Return draws of what the player might gain, in expectation, by leaving its mixture for
        one action: a played action, its best reply, or a tested, nearby or sampled action."""
        mixture = solution.mixture
        assert mixture
        columns = self.box.columns[player]
        played = mixture.actions[player]
        trials = self._open(player, self.game.trials[player])
        trials = trials[
            best_and_spread(np.argsort(self.expected.mean(mixture, player, trials)), count=48)
        ]
        tried = self.model.tried
        others_gaps = np.abs(np.delete(tried - mixture.nearest(tried), columns, axis=1)).max(axis=1)
        tested = tried[others_gaps <= SAME_POINT, columns][-16:]
        centres = np.resize(played, (24 * min(played.shape[1] + 1, 4), played.shape[1]))
        near = jittered(centres, smallest=1e-3, largest=0.3, rng=self.rng)
        deviations = np.vstack([solution.replies[player][columns], tested, near, trials])
        actions = np.vstack([played, self._open(player, deviations)])
        points, weights = mixture.against(player, actions, _LINEUPS)
        # A given mixture may play where calls seem to fail. That cost is reported unpenalised.
        costs = self.expected.mean(mixture, player, actions, spared=len(played))
        strategy = np.append(mixture.probabilities[player], np.zeros(len(actions) - len(played)))
        return GainSamples(
            self.model, player, points, strategy, self.rng, probabilities=weights, costs=costs
        )

    def probes(self, solution: Solution) -> Probes:
        moves = [Moves(self.model, i) for i in self.players]
        return Probes(self.view, solution.point, moves, solution.mixture)
