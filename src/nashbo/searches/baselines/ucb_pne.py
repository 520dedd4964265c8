"""Calls by confidence bounds, with the surrogate and the estimate of the continuous search."""

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.problem.grid import Grid
from nashbo.searches.continuous.mean_game import coarse_grid
from nashbo.searches.continuous.moves import jittered
from nashbo.searches.continuous.search import BoxBelief, BoxSearch
from nashbo.searches.search import Proposal, Visited, among
from nashbo.surrogate.surrogate import Surrogate

_BETA = 2.0  # the half-width of a confidence interval, in standard deviations


def _interval(model: Surrogate, player: int, points: Array) -> tuple[Array, Array]:
    mean = model.open_mean(player, points)
    margin = _BETA * np.sqrt(model.costs[player].posterior.variance(points))
    return mean - margin, mean + margin


class UpperConfidence(BoxSearch):
    """UCB-PNE (Tay, Nguyen, Foo and Low, AISTATS 2023).

    Take the profile whose regret could be least, and the deviation from it that could gain most.
    Call the simulator at whichever of the two is less certain.
    """

    tests_moves = False

    def choose(self, belief: BoxBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        model = belief.model
        hopefuls = [assessment.candidate.point for assessment in belief.assessments]
        hopefuls += list(self._optimistic(model, coarse_grid(self.box, 1024, rng)))
        examined = [self._examine(belief, point, rng) for point in hopefuls]
        for radius in (0.1, 0.02, 0.004):
            centre = min(examined, key=lambda entry: entry[0])[1]
            nearby = self.box.snap(jittered(np.tile(centre, (4, 1)), radius / 3, radius, rng))
            examined += [self._examine(belief, point, rng) for point in nearby]
        pair = np.array(min(examined, key=lambda entry: entry[0])[1:])
        pair = self.box.snap(pair)
        pair = pair[~among(pair, visited.closed)]
        variance = sum(cost.posterior.variance(pair) for cost in model.costs)
        return Proposal(pair[np.argmax(variance)] if len(pair) else None)

    def _optimistic(self, model: Surrogate, grid: Grid) -> Array:
        points = grid.points(grid.profiles())
        floors = []
        for i in self.players:
            lower, upper = (end.reshape(grid.shape) for end in _interval(model, i, points))
            floors.append(lower - upper.min(axis=i, keepdims=True))
        return points[least(np.max(floors, axis=0), 6)]

    def _examine(
        self, belief: BoxBelief, point: Array, rng: np.random.Generator
    ) -> tuple[float, Array, Array]:
        """The least regret that the point could have, the point, and its exploring deviation."""
        floors, ceilings, moves = [], [], []
        for i, own in enumerate(self.box.columns):
            near = self.box.snap_actions(i, jittered(np.tile(point[own], (32, 1)), 1e-3, 0.3, rng))
            actions = np.vstack([point[own], near, belief.mean_game.trials[i]])
            options = self.box.moved(point, i, actions)
            lower, upper = _interval(belief.model, i, options)
            floors.append(lower[0] - upper.min())
            ceilings.append(upper[0] - lower.min())
            moves.append(options[lower.argmin()])
        return max(floors), point, moves[int(np.argmax(ceilings))]
