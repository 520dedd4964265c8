"""Search for a mixed equilibrium: call where the players' regret is most in doubt."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from nashbo.acquisition.regret import regret_reduction
from nashbo.base.arrays import Array, least
from nashbo.equilibria.mixed import expected_costs, mixed_equilibrium
from nashbo.evidence.deviations import Deviations, near_and_far
from nashbo.evidence.surroundings import played_effects
from nashbo.problem.mixture import Mixture
from nashbo.searches.grid.search import GridSearch
from nashbo.searches.search import Proposal, Visited
from nashbo.searches.sequential import Belief
from nashbo.surrogate.surrogate import Surrogate

_OPTIONS = 400  # the most actions of one player that are weighed as deviations
_CANDIDATES = 500


@dataclass
class MixedBelief(Belief):
    deviations: list[Deviations]


class FiniteMixed(GridSearch[MixedBelief]):
    def believe(self, model: Surrogate, rng: np.random.Generator) -> MixedBelief:
        tables = model.tables(self.grid)[0]
        strategies = mixed_equilibrium(tables)
        deviations = [self._deviations(model, tables[i], strategies, i, rng) for i in self.players]
        mixture = Mixture.played(self.grid.actions, strategies)
        point = mixture.likeliest
        around = self.surroundings(model, point)
        around.own_effects = played_effects(mixture, partial(self.surroundings, model))
        estimate = self.claims.estimate(around, deviations)
        self.claims.require_calls(estimate, around, deviations)
        estimate.mixed = strategies
        return MixedBelief(model, estimate, point, deviations)

    def _deviations(
        self,
        model: Surrogate,
        table: Array,
        strategies: list[Array],
        player: int,
        rng: np.random.Generator,
    ) -> Deviations:
        own = strategies[player]
        kept = [np.flatnonzero(mix) for mix in strategies]
        cheapest = near_and_far(np.argsort(expected_costs(table, strategies, player)), _OPTIONS)
        kept[player] = np.union1d(kept[player], cheapest)
        part = self.grid.subset(kept)
        profiles = np.moveaxis(part.profiles().reshape(*part.shape, -1), player, 0)
        profiles = profiles.reshape(len(kept[player]), -1, len(kept))
        others = [j for j in self.players if j != player]
        chances = np.prod([strategies[j][kept[j]][profiles[0, :, j]] for j in others], axis=0)
        return Deviations(model, player, part.points(profiles), own[kept[player]], rng, chances)

    def choose(self, belief: MixedBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        in_doubt = [
            d.points[least(-d.regret_shares, 12)].reshape(-1, len(belief.point))
            for d in belief.deviations
        ]
        involved = rng.permutation(self.grid.nearest(np.vstack(in_doubt))[0])[:_CANDIDATES]
        profiles = np.vstack([involved, self.sample(_CANDIDATES, rng)])
        points = self.grid.points(profiles[self.is_open(profiles, visited)])
        if not len(points):
            return Proposal()
        scores = regret_reduction(belief.model, belief.deviations, points, self.options.replicates)
        return Proposal(points[scores.argmax()] if scores.max() > 0 else None)
