"""Call the simulator where it should leave the equilibrium's costs least uncertain."""

import numpy as np

from nashbo.acquisition.sur import NO_GAIN, expected_spread, foxy, least_spread, log_spread
from nashbo.base.arrays import Array
from nashbo.searches.grid.pure_nash import NashBelief
from nashbo.searches.grid.subgames import SubgameSearch
from nashbo.searches.search import Proposal, Visited


class StepwiseUncertaintyReduction(SubgameSearch):
    def criterion(
        self, belief: NashBelief, visited: Visited, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """The open candidates, J at each, and the costs of the simulated equilibria."""
        part, options = self.subgame(belief, rng), self.options
        games, errors = self.simulate(belief, part, rng)
        flat = self.candidates(belief, part, rng)[0]
        flat = flat[self.is_open(part.lift(part.grid.profiles(flat)), visited)]
        points = part.grid.points(part.grid.profiles())
        if not len(flat):
            return points[flat], np.empty(0), games.solutions
        update = foxy(belief.model, points, errors, flat, options.outcomes, options.replicates, rng)
        return points[flat], expected_spread(games, *update), games.solutions

    def choose(self, belief: NashBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        points, expected, solutions = self.criterion(belief, visited, rng)
        gains = (log_spread(solutions[None]) - expected) * belief.model.safety(points)
        if gains.max(initial=0) > NO_GAIN:
            return Proposal(points[gains.argmax()], least_spread(expected))
        # The few paths agree, but rarer doubts may remain.
        point = self.likeliest(belief, belief.shortlist, belief.probabilities, visited)
        return Proposal(point, least_spread(expected))
