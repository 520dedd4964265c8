"""What the searches of a finite game share."""

import numpy as np

from nashbo.arrays import Array
from nashbo.game.grid import Grid
from nashbo.searches import design
from nashbo.searches.plan import Plan
from nashbo.searches.search import Visited
from nashbo.searches.sequential import OwnBelief, SequentialSearch


def least(values: Array, count: int) -> Array:
    """The flat positions of the `count` least values, the least first."""
    flat = values.ravel()
    some = np.argpartition(flat, count)[:count] if count < len(flat) else np.arange(len(flat))
    return some[np.argsort(flat[some], kind="stable")]


def cut(tables: Array, kept: list[Array]) -> Array:
    """The tables of the game in which each player has only its kept actions."""
    return tables[np.ix_(np.arange(len(tables)), *kept)]


class GridSearch(SequentialSearch[OwnBelief]):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.actions = plan.actions()
        self.grid = Grid([s.encode(a) for s, a in zip(self.game.spaces, self.actions, strict=True)])

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        return design.on_grid(self.game, self.grid, count, rng)

    def codes(self, point: Array) -> Array:
        profile = self.grid.nearest(point[None])[0][0]
        return np.concatenate([own[k] for own, k in zip(self.actions, profile, strict=True)])

    def moves(self, point: Array, player: int) -> Array:
        return self.grid.points(self.grid.line(self.grid.nearest(point[None])[0][0], player))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Distinct random profiles; all of them if there are no more than `count`."""
        return self.grid.profiles(rng.choice(self.grid.size, min(count, self.grid.size), False))

    def is_open(self, profiles: Array, visited: Visited) -> Array:
        return ~np.isin(self.grid.flat(profiles), self.grid.locate(visited.closed))

    def untried(self, visited: Visited, rng: np.random.Generator) -> Array:
        profiles = self.sample(512 + len(visited.closed), rng)
        return self.grid.points(profiles[self.is_open(profiles, visited)])
