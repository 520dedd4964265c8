"""Call the simulator where it should leave the equilibrium's costs least uncertain."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.solver.acquisition.sur import NO_GAIN, Foxy, expected_spread, least_spread, log_spread
from nashbo.solver.searches.grid.pure_nash import NashBelief
from nashbo.solver.searches.grid.subgames import SubgameSearch
from nashbo.solver.searches.search import Proposal, Visited


class StepwiseUncertaintyReduction(SubgameSearch):
    """The paper's SUR strategy."""

    def criterion(
        self, belief: NashBelief, visited: Visited, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """Return the candidate points (m × d), the log spread J of the equilibrium's costs that
        a call at each is expected to leave (m), and each draw's equilibrium costs (M × players)."""
        part = self.subgame(belief, rng)
        games, errors = self.simulate(belief, part, rng)
        flat = self.candidates(belief, part, rng)[0]
        flat = flat[self.is_open(part.lift(part.grid.profiles(flat)), visited)]
        points = part.grid.points(part.grid.profiles())
        if not len(flat):
            return points[flat], np.empty(0), games.solutions
        update = Foxy(belief.model, part.views, errors, self.options, rng)
        return points[flat], expected_spread(games, update, flat), games.solutions

    def choose(self, belief: NashBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        """Propose the candidate with the greatest expected fall in the log spread of the
        equilibrium's costs, discounted by the risk that the call fails."""
        points, expected, costs = self.criterion(belief, visited, rng)
        gains = (log_spread(costs) - expected) * belief.model.feasible.failures.safety(points)
        if gains.max(initial=0) > NO_GAIN:
            return Proposal(points[gains.argmax()], least_spread(expected))
        # No call helps in these few draws, but outcomes that they missed may still matter.
        point = self.likeliest(belief, belief.shortlist, belief.probabilities, visited)
        return Proposal(point, least_spread(expected))
