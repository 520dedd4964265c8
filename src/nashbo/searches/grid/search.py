"""What the searches of a finite game share."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.evidence.surroundings import GridSurroundings
from nashbo.problem.boundaries import all_hold
from nashbo.problem.plan import Plan
from nashbo.searches import design
from nashbo.searches.search import Visited
from nashbo.searches.sequential import OwnBelief, SequentialSearch
from nashbo.surrogate.surrogate import Surrogate


class GridSearch(SequentialSearch[OwnBelief]):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.grid = plan.grid

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        points = design.on_grid(self.plan, count, rng)
        if len(broken := np.flatnonzero(~all_hold(self.game.binding, points))):
            profiles = np.resize(self.sample(len(broken), rng), (len(broken), len(self.grid.shape)))
            points[broken] = self.grid.points(profiles)
        return points

    def codes(self, point: Array) -> Array:
        profile = self.grid.nearest(point[None])[0][0]
        return np.concatenate([own[k] for own, k in zip(self.plan.actions, profile, strict=True)])

    def surroundings(self, model: Surrogate, point: Array) -> GridSurroundings:
        return GridSurroundings(model, point, self.grid)

    def around(self, belief: OwnBelief) -> GridSurroundings:
        return self.surroundings(belief.model, belief.point)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Distinct random profiles that may be called; all, if there are no more than `count`."""
        if (allowed := self.plan.callable_profiles) is not None:
            return self.grid.profiles(rng.choice(allowed, min(count, len(allowed)), False))
        return self.grid.profiles(rng.choice(self.grid.size, min(count, self.grid.size), False))

    def is_open(self, profiles: Array, visited: Visited) -> Array:
        is_new = ~np.isin(self.grid.flat(profiles), self.grid.locate(visited.closed))
        return is_new & all_hold(self.game.binding, self.grid.points(profiles))

    def untried(self, visited: Visited, rng: np.random.Generator) -> Array:
        profiles = self.sample(512 + len(visited.closed), rng)
        return self.grid.points(profiles[self.is_open(profiles, visited)])
