"""Call the simulator where an equilibrium is likeliest."""

import numpy as np

from nashbo.base.arrays import least
from nashbo.solver.searches.grid.pure_nash import NashBelief
from nashbo.solver.searches.grid.subgames import SubgameSearch
from nashbo.solver.searches.search import Proposal, Visited

_PROMOTED = 24  # candidates that are best within the subgame, to be scored in the whole game


class ProbabilityOfEquilibrium(SubgameSearch):
    """The paper's P_E strategy."""

    def choose(self, belief: NashBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        """Propose the likeliest equilibrium that is still worth a call. On a large grid, the best
        candidates of a subgame join the shortlist, and are scored in the whole game."""
        profiles, probabilities = belief.shortlist, belief.probabilities
        if not self.is_small:
            part = self.subgame(belief, rng)
            flat, within_part = self.candidates(belief, part, rng)
            promoted = part.lift(part.grid.profiles(flat[least(-within_part, _PROMOTED)]))
            promoted = promoted[~np.isin(self.grid.flat(promoted), self.grid.flat(profiles))]
            rescored = self.whole_game_probabilities(belief.model, belief.tables, promoted, rng)
            profiles = np.vstack([profiles, promoted])
            probabilities = np.concatenate([probabilities, rescored])
        return Proposal(self.likeliest(belief, profiles, probabilities, visited))
