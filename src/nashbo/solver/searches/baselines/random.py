"""Calls at random, with the surrogate and the estimate of the continuous search."""

import numpy as np

from nashbo.solver.searches.continuous.search import BoxBelief, BoxSearch
from nashbo.solver.searches.search import Proposal, Visited, among


class RandomSearch(BoxSearch):
    """Each call is uniform over the points that may be called."""

    tests_moves = False

    def choose(self, belief: BoxBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        point = self.allowed.sample(1, rng)
        return Proposal(None if among(point, visited.closed).item() else point[0])
