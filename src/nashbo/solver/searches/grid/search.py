"""What the searches of a finite game share."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.mixture import Mixture
from nashbo.game.plan import Plan
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.moves import GridMoves, Moves
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.searches import design
from nashbo.solver.searches.search import Visited
from nashbo.solver.searches.sequential import BeliefType, SequentialSearch
from nashbo.solver.views import View


class GridSearch(SequentialSearch[BeliefType]):
    """A search whose calls are profiles of the plan's grid."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.grid = plan.grid
        self.is_small = self.grid.size <= self.options.simulation_points  # so is simulated whole

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        """Return a Latin hypercube on the grid, with random profiles for any that are forbidden."""
        points = design.on_grid(self.plan, count, rng)
        broken = np.flatnonzero(~self.plan.allowed.contains(points))
        if len(broken):
            profiles = np.resize(self.sample(len(broken), rng), (len(broken), len(self.grid.shape)))
            points[broken] = self.grid.points(profiles)
        return points

    def profile(self, point: Array) -> Array:
        """Return each player's action number at the profile nearest to a point."""
        return np.asarray(self.grid.nearest(point[None])[0][0])

    def codes(self, point: Array) -> Array:
        by_player = zip(self.plan.actions, self.profile(point), strict=True)
        return np.concatenate([actions[number] for actions, number in by_player])

    def probes(self, model: Surrogate, point: Array, mixture: Mixture | None = None) -> Probes:
        moves: list[Moves] = [GridMoves(model, i, self.grid) for i in self.players]
        return Probes(View(model), point, moves, mixture)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Return up to `count` distinct random profiles that may be called."""
        if (allowed := self.plan.allowed_profiles) is not None:
            return self.grid.profiles(rng.choice(allowed, min(count, len(allowed)), False))
        return self.grid.profiles(rng.choice(self.grid.size, min(count, self.grid.size), False))

    def is_open(self, profiles: Array, visited: Visited) -> Array:
        """Return whether a call at each profile is allowed, and would tell something new."""
        is_new = ~np.isin(self.grid.flat(profiles), self.grid.locate(visited.closed))
        return is_new & self.plan.allowed.contains(self.grid.points(profiles))

    def untried(self, visited: Visited, rng: np.random.Generator) -> Array:
        profiles = self.sample(512 + len(visited.closed), rng)
        return self.grid.points(profiles[self.is_open(profiles, visited)])
