"""Call the simulator where it should leave the equilibrium's costs least uncertain."""

import numpy as np

from nashbo.acquisition.sur import NO_GAIN, RIDGE, expected_spread, foxy, log_spread
from nashbo.arrays import Array
from nashbo.searches.pure_nash import NashBelief
from nashbo.searches.search import Visited
from nashbo.searches.subgames import SubgameSearch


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

    def choose(
        self, belief: NashBelief, visited: Visited, rng: np.random.Generator
    ) -> Array | None:
        points, expected, solutions = self.criterion(belief, visited, rng)
        if len(points):
            self.least_uncertainty = float(np.exp(expected.min())) - RIDGE
            gains = (log_spread(solutions[None]) - expected) * belief.model.safety(points)
            if gains.max() > NO_GAIN:
                return points[gains.argmax()]
        # The few paths agree, but rarer doubts may remain.
        return self.likeliest(belief, belief.shortlist, belief.probabilities, visited)
