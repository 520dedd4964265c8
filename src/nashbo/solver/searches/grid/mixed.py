"""Search for a mixed equilibrium: call where the players' regret is most in doubt."""

from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.game.mixture import Mixture
from nashbo.model.surrogate import Surrogate
from nashbo.solver.acquisition.regret import regret_reduction
from nashbo.solver.evidence.gains import GainSamples, best_and_spread
from nashbo.solver.finite_games.mixed import expected_costs, mixed_equilibrium
from nashbo.solver.searches.grid.search import GridSearch
from nashbo.solver.searches.search import Proposal, Visited
from nashbo.solver.searches.sequential import Belief

_OPTIONS = 400  # the most actions of one player that are weighed as deviations
_CANDIDATES = 500


@dataclass
class MixedBelief(Belief):
    """A belief about a mixture, with each player's deviations from the mixture."""

    deviations: list[GainSamples]


class FiniteMixed(GridSearch[MixedBelief]):
    """Solves the whole mean table, and scores calls as the search off a grid does."""

    def believe(self, model: Surrogate, rng: np.random.Generator) -> MixedBelief:
        """Take a mixed equilibrium of the mean tables for the estimate, and draw its regrets."""
        tables = model.tables(self.grid)[0]
        strategies = mixed_equilibrium(tables)
        mixture = Mixture.played(self.grid.actions, strategies, self.game.seats)
        deviations = [self._gains(model, tables, strategies, mixture, i, rng) for i in self.players]
        probes = self.probes(model, mixture.likeliest, mixture)
        estimate = self.claims.estimate(probes, deviations)
        self.claims.require_calls(estimate, probes, deviations)
        estimate.mixed = strategies
        return MixedBelief(model, estimate, probes, deviations)

    def _gains(
        self,
        model: Surrogate,
        tables: Array,
        strategies: list[Array],
        mixture: Mixture,
        player: int,
        rng: np.random.Generator,
    ) -> GainSamples:
        """Draw the player's gains from switching to each of its cheapest actions, or to one of a
        spread of the dearer actions, against the others' mixed strategies."""
        costs = expected_costs(tables[player], strategies, player)
        cheapest = best_and_spread(np.argsort(costs), _OPTIONS)
        options = np.union1d(np.flatnonzero(strategies[player]), cheapest)
        points, probabilities = mixture.against(player, self.grid.actions[player][options])
        return GainSamples(model, player, points, strategies[player][options], rng, probabilities)

    def choose(self, belief: MixedBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        """Propose the allowed call that removes the most doubt about the players' regrets. The
        candidates are the profiles behind the greatest shares of regret, and a random sample."""
        in_doubt = [
            player.points[least(-player.regret_shares, count=12)].reshape(-1, len(belief.point))
            for player in belief.deviations
        ]
        involved = rng.permutation(self.grid.nearest(np.vstack(in_doubt))[0])[:_CANDIDATES]
        profiles = np.vstack([involved, self.sample(_CANDIDATES, rng)])
        points = self.grid.points(profiles[self.is_open(profiles, visited)])
        if not len(points):
            return Proposal()
        tolerances = np.ones(len(belief.deviations))
        scores = regret_reduction(
            belief.model, belief.deviations, tolerances, points, self.options.replicates
        )
        return Proposal(points[scores.argmax()] if scores.max() > 0 else None)
