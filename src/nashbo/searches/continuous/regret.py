"""Call the simulator where it best settles what the players could gain by deviating."""

import numpy as np

from nashbo.acquisition.regret import regret_reduction
from nashbo.base.arrays import Array, least
from nashbo.equilibria.nash import worst_regret
from nashbo.evidence.claims import NEGLIGIBLE
from nashbo.searches.continuous.mean_game import DISTINCT, coarse_grid
from nashbo.searches.continuous.search import Assessment, BoxBelief, BoxSearch, jittered
from nashbo.searches.search import Proposal, Visited, among

_SHARP = 1e-6  # a bound, in standardised costs, that leaves time to look elsewhere
_REPLICATE = 0.9  # a replicate this nearly as good wins: it also measures the noise


class RegretReduction(BoxSearch):
    def choose(self, belief: BoxBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        model, turn = belief.model, len(visited.everywhere)
        can_spare = belief.assessments[0].bound <= 10 * _SHARP and turn % 3 == 2
        if can_spare and (move := self.finer_test(belief)) is not None:
            return Proposal(move)
        assessment = self._focus(belief, turn, rng)

        def worth(points: Array) -> Array:
            scores = regret_reduction(model, assessment.deviations, points, self.options.replicates)
            return np.where(among(points, visited.closed), 0, scores)

        points = self._candidates(assessment, rng)
        scores = worth(points)
        for _ in range(2):  # climb from the best few
            best = points[least(-scores, 4)]
            points = np.vstack([best, self.box.snap(jittered(best.repeat(16, 0), 0.003, 0.5, rng))])
            scores = worth(points)
        if model.noisy:
            tried = visited.everywhere[-200:]
            tried = tried[(self.box.snap(tried) == tried).all(axis=1)]
            again = worth(tried)
            if again.max(initial=0) > _REPLICATE * scores.max():
                return Proposal(tried[again.argmax()])
        return Proposal(points[scores.argmax()] if scores.max() > 0 else None)

    def _focus(self, belief: BoxBelief, turn: int, rng: np.random.Generator) -> Assessment:
        """The estimate, unless it is refuted or can spare a turn for other equilibria."""
        best, *others = belief.assessments
        unsettled = [other for other in others if other.bound > NEGLIGIBLE]
        wanted = (
            _SHARP if self.options.tolerance is None else self.claims.tolerances(belief.model).min()
        )
        is_sharp = best.bound <= min(wanted, _SHARP)
        if unsettled and (is_sharp or (best.bound <= wanted + NEGLIGIBLE and turn % 2)):
            return unsettled[0]
        if (
            best.is_refuted
            or (is_sharp and turn % 3)
            or (best.bound <= 10 * _SHARP and turn % 4 == 0)
        ):
            return self._thompson_draw(belief, rng)
        # Doubt about remote moves can outlast the budget, and must not leave the estimate blunt.
        if turn % 3 == 1 and best.candidate.regret <= NEGLIGIBLE:
            return self.assess(belief.model, best.candidate, rng, reach=0.1)
        return best

    def _thompson_draw(self, belief: BoxBelief, rng: np.random.Generator) -> Assessment:
        """The point of least regret in one widened draw of the game, away from known equilibria."""
        model, grid = belief.model, coarse_grid(self.box, 1024, rng)
        tables, works = model.tables(grid)
        regret = np.where(works, worst_regret(tables + 2 * model.errors(grid, 1, rng)[0]), np.inf)
        points = grid.points(grid.profiles())
        for known in belief.assessments:
            if not known.is_refuted:
                near = np.abs(points - known.candidate.point).max(axis=1, initial=0) < 3 * DISTINCT
                regret[near.reshape(grid.shape)] = np.inf
        return self.assess(model, belief.mean_game.candidate(points[regret.argmin()]), rng)

    def _candidates(self, assessment: Assessment, rng: np.random.Generator) -> Array:
        point = assessment.candidate.point
        centre = np.tile(point, (32, 1))
        moved = [self.box.sample(32, rng), jittered(centre.repeat(2, 0), 0.003, 1, rng)]
        for i, player in enumerate(assessment.deviations):
            moved.append(player.points[least(-player.regret_shares, 16), 0])
            alone = jittered(centre[:, self.box.columns[i]], 0.003, 1.5, rng)
            moved.append(self.box.moved(point, i, alone))
        return self.box.snap(np.vstack([point, *moved]))
