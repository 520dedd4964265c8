"""Calls by confidence bounds, with the surrogate and the estimate of the continuous search."""

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.base.maximiser import maximise
from nashbo.game.grid import Grid
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate
from nashbo.solver.concepts.deviations import jittered
from nashbo.solver.searches.continuous.search import BoxBelief, BoxSearch
from nashbo.solver.searches.search import Proposal, Visited, among

_BETA = 2.0  # the half-width of a confidence interval, in standard deviations
_NEARBY = 32  # random short moves that are tried from each point


def _interval(model: Surrogate, player: int, points: Array) -> tuple[Array, Array]:
    """Return the lower and the upper confidence bound on the player's cost at each point."""
    mean = model.penalised_mean(player, points)
    margin = _BETA * np.sqrt(model.costs[player].variance(points))
    return mean - margin, mean + margin


class UpperConfidence(BoxSearch):
    """UCB-PNE (Tay, Nguyen, Foo and Low, AISTATS 2023).

    Take the profile whose regret could be least, and the deviation from it that could gain most.
    Call the simulator at whichever of the two is less certain.
    """

    tests_moves = False

    def choose(self, belief: BoxBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        """Find the profile whose regret could be least and its most promising deviation, and
        propose whichever of the two has the greater variance."""
        model, concept = belief.model, belief.concept

        def evaluate(points: Array) -> tuple[Array, Array]:
            points = self.allowed.nearest(points)
            least_regrets, _ = self._examine(belief, points, rng)
            return points, -least_regrets

        grid = concept.view.grid(concept.game.coarse_actions(profiles=1024, rng=rng))
        estimates = [assessment.solution.point for assessment in belief.assessments]
        candidates, scores = evaluate(np.vstack([*estimates, self._optimistic(model, grid)]))
        start = candidates[[scores.argmax()]]
        best = maximise(evaluate, start, np.array(NEAR), rng, rounds=3, size=8)[0]
        _, deviation = self._examine(belief, best, rng)
        pair = self.allowed.nearest(np.vstack([best, deviation]))
        pair = pair[~among(pair, visited.closed)]
        variance = sum(cost.variance(pair) for cost in model.costs)
        return Proposal(pair[np.argmax(variance)] if len(pair) else None)

    def _optimistic(self, model: Surrogate, grid: Grid) -> Array:
        """Return the six points of the grid with the least lower confidence bound on regret."""
        points = grid.points(grid.profiles())
        floors = []
        for i in self.players:
            lower, upper = (end.reshape(grid.shape) for end in _interval(model, i, points))
            floors.append(lower - upper.min(axis=i, keepdims=True))
        return points[least(np.max(floors, axis=0), count=6)]

    def _examine(
        self, belief: BoxBelief, points: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return the lower confidence bound on the regret at each point (m), and the one player's
        move from each point that could gain the most (m × d)."""
        least_regrets, most_regrets, moves = [], [], []
        rows = np.arange(len(points))
        for i, columns in enumerate(self.box.columns):
            # A point's options are to stay, to make a short move, or to take a trial action.
            placeholders = points[:1, columns].repeat(1 + _NEARBY, 0)
            actions = np.vstack([placeholders, belief.concept.game.trials[i]])
            options = self.box.moved(points, i, actions)
            near = jittered(points[:, columns].repeat(_NEARBY, 0), 1e-3, 0.3, rng)
            near = self.box.snap_actions(i, near)
            options[:, 0] = points
            options[:, 1 : 1 + _NEARBY, columns] = near.reshape(len(points), _NEARBY, -1)
            ends = _interval(belief.model, i, options.reshape(-1, points.shape[1]))
            lower, upper = np.reshape(ends, (2, *options.shape[:2]))
            least_regrets.append(lower[:, 0] - upper.min(axis=1))
            most_regrets.append(upper[:, 0] - lower.min(axis=1))
            moves.append(options[rows, lower.argmin(axis=1)])
        return np.max(least_regrets, axis=0), np.array(moves)[np.argmax(most_regrets, axis=0), rows]
