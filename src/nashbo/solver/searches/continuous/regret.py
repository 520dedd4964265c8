"""Call the simulator where it best settles what the players could gain by deviating.

A call serves one of three aims: to sharpen the estimate, to test distant moves from it, or to seek
other equilibria. Each aim has a doubt, in multiples of what a claim allows, and the calls that it
has had. The next call goes to the aim with the greatest log(1 + doubt) / (1 + calls).
"""

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.base.maximiser import maximise
from nashbo.model.quantity import NEAR
from nashbo.solver.acquisition.regret import regret_reduction
from nashbo.solver.concepts.concept import DISTINCT
from nashbo.solver.concepts.deviations import jittered
from nashbo.solver.evidence.gains import GainSamples
from nashbo.solver.evidence.verdict import THRESHOLDS
from nashbo.solver.searches.continuous.search import Assessment, BoxBelief, BoxSearch
from nashbo.solver.searches.search import Proposal, Visited, among

_REPLICATE = 0.9  # a replicate this nearly as good wins: it also measures the noise
_GREATEST_HIDDEN = 16.0  # the doubt about a minimum that the model does not show
# Tests of distant moves lose their worth when the estimate moves, so their doubt is capped.
_GREATEST_DISTANT = 4.0
_CAUTION = 0.995  # the quantile of distant gains that is tested: past the bound's, so that it stays
# Without noise, the best call for one round lies farther out than is best over many rounds.
_SHORTEST, _LONGEST = np.log(0.03), np.log(0.3)  # shares of a move that a short step takes
_SHORT_STEP = 0.3  # of the best call's worth: a short step that has this much is taken instead
_TURN = 4  # calls, of which one tests for a hidden minimum under noise
_UNSEEN = 0.03  # the standing doubt that there is an equilibrium which the model does not show


SHARPEN, TEST, SEEK = range(3)


class RegretReduction(BoxSearch):
    """The default search off a grid."""

    def choose(self, belief: BoxBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        model, (best, *others) = belief.model, belief.assessments
        if model.repeatable is None and best.relative(best.probes.scales.roughness) > 1:
            # One repeat tells noise, which more calls average away, from a rough cost.
            points = model.costs[0].observations[0]
            points = points[among(points, model.tried)]  # a crowd's view of a call is no call
            repeat = points[least(np.abs(points - belief.point).max(axis=1), 1)]
            if len(repeat) and (self.allowed.nearest(repeat) == repeat).all():
                return Proposal(repeat[0])
        near, distant, hidden, widest = best.claimed, 0.0, 0.0, None
        if not best.estimate.is_local:
            near = [player.among(player.near) for player in best.deviations]
            far = (player.among(~player.near) for player in best.deviations)
            distant = max(best.relative(own.quantile(_CAUTION) - own.gain for own in far), 0)
            hidden, widest = self._hidden_minimum(belief)
        unsettled = [other for other in others if other.excess > 1 and not other.is_refuted]
        testing = min(max(distant, hidden), _GREATEST_DISTANT)
        doubts = [doubt(best, near), testing, self.doubt_elsewhere(belief, unsettled)]
        # A step toward the equilibrium takes a call for each variable, and a test of a move one.
        calls = self._calls_by_aim(belief) / [self.game.space.free, 1, 1]
        aim = np.argmax(np.log1p(doubts) / (1 + calls))

        # Under noise, calls that sharpen lie so far out that they are counted as tests. So the
        # tests for a hidden minimum need a turn of their own, and the others are chosen for both.
        has_turn = model.is_noisy and widest is not None and len(model.tried) % _TURN == 0
        if has_turn and self.claims.risky_basins(best.probes):
            return Proposal(widest)
        if aim == TEST and (surroundings := best.probes.uncalled_surroundings()):
            return Proposal(surroundings[0])
        if aim == TEST and hidden >= distant:
            return Proposal(widest)
        if aim == SEEK:
            other = unsettled[0] if unsettled else self._thompson_draw(belief, rng)
            return self.best_call(other, other.claimed, visited, rng)
        deviations = near if aim == SHARPEN and not model.is_noisy else best.claimed
        return self.best_call(best, deviations, visited, rng, may_shorten=aim == SHARPEN)

    def _hidden_minimum(self, belief: BoxBelief) -> tuple[float, Array | None]:
        """A minimum that no call has touched is not in the model: its doubt, and a call for it."""
        if basins := self.claims.risky_basins(belief.probes):
            return _GREATEST_HIDDEN, basins[0].best_test
        gap, widest = self.finest_gap(belief)
        return min((gap / THRESHOLDS.claim_gap) ** 4, _GREATEST_HIDDEN), widest

    def doubt_elsewhere(self, belief: BoxBelief, unsettled: list[Assessment]) -> float:
        best = belief.assessments[0]
        if belief.concept.always_exists or (best.estimate.is_local and not best.is_refuted):
            return 0.0
        return best.excess if best.is_refuted else 1 if unsettled else _UNSEEN

    def callable_near(self, points: Array) -> Array:
        """The nearest points at which this search may make a call."""
        return self.allowed.nearest(points)

    def _calls_by_aim(self, belief: BoxBelief) -> Array:
        """Since the design: calls near the estimate, far from it for one player, and for more."""
        points = belief.model.tried[self.plan.initial :]
        mixture = belief.assessments[0].solution.mixture
        away = np.abs(points - (mixture.nearest(points) if mixture else belief.point)) > NEAR
        movers = sum(away[:, own].any(axis=1) for own in self.box.columns)
        if self.game.leader is not None:  # the followers' reaction is part of its move
            movers = np.where(away[:, self.box.columns[self.game.leader]].any(axis=1), 1, movers)
        return np.bincount(np.minimum(movers, 2), minlength=3)

    def best_call(
        self,
        assessment: Assessment,
        deviations: list[GainSamples],
        visited: Visited,
        rng: np.random.Generator,
        may_shorten: bool = True,
    ) -> Proposal:
        """The call that removes the most doubt about these deviations from a solution."""
        model, point = assessment.probes.model, assessment.solution.point
        tolerances = assessment.wanted / assessment.probes.scales.slopes

        def worth(points: Array) -> Array:
            scores = regret_reduction(
                model, deviations, tolerances, points, self.options.replicates
            )
            return np.where(among(points, visited.closed), 0, scores)

        def evaluate(points: Array) -> tuple[Array, Array]:
            return (points := self.callable_near(points)), worth(points)

        points = self._candidates(point, deviations, count := model.affordable(32), rng)
        has_one_centre = all(np.count_nonzero(player.played) == 1 for player in deviations)
        may_shorten &= has_one_centre and not model.is_noisy
        short = self._short_steps(point, deviations, count, rng) if may_shorten else points[:0]
        by_short, scores = np.split(worth(np.vstack([short, points])), [len(short)])
        if by_short.max(initial=0) > _SHORT_STEP * scores.max():
            return Proposal(short[by_short.argmax()])
        starts = points[least(-scores, 4)]
        # Climb from the best few, in steps that suit their distance.
        radii = np.abs(starts - point).max(axis=1, keepdims=True) / 2 + 1e-4
        points, scores = maximise(evaluate, starts, radii, rng, rounds=2, size=count // 2)
        if model.is_noisy and not (model.repeatable or self.options.common_seeds):
            tried = visited.everywhere[-200:]
            tried = tried[(self.allowed.nearest(tried) == tried).all(axis=1)]
            again = worth(tried)
            if again.max(initial=0) > _REPLICATE * scores.max():
                return Proposal(tried[again.argmax()])
        return Proposal(points[scores.argmax()] if scores.max() > 0 else None)

    def _thompson_draw(self, belief: BoxBelief, rng: np.random.Generator) -> Assessment:
        """The point of least regret in one widened draw of the game, away from known equilibria."""
        model, concept = belief.model, belief.concept
        grid = concept.view.grid(concept.game.coarse_actions(400, rng))
        tables, works = model.tables(grid)
        regret = concept.regret_table(tables + 2 * model.errors(grid, 1, rng)[0])
        regret[~(works & concept.view.is_profile(grid.shape))] = np.inf
        points = grid.points(grid.profiles())
        for known in belief.assessments:
            if not known.is_refuted:
                near = np.abs(points - known.solution.point).max(axis=1, initial=0) < 3 * DISTINCT
                regret[near.reshape(grid.shape)] = np.inf
        point = concept.game.nearest_profiles(points[[regret.argmin()]])[0]
        return self.assess(concept, concept.judge_point(point))

    def _short_steps(
        self, point: Array, deviations: list[GainSamples], count: int, rng: np.random.Generator
    ) -> Array:
        """A part of the way to moves that may gain, by one player or by all at once."""
        steps = np.zeros((len(deviations), 2 * count, len(point)))
        for own, player in zip(steps, deviations, strict=True):
            if (shares := player.regret_shares).any():
                options = rng.choice(len(shares), len(own), p=shares / shares.sum())
                own += player.points[options, player.probabilities.argmax()] - point
        steps = np.vstack([steps.sum(axis=0), *steps[:, : count // 2]])
        steps *= np.exp(rng.uniform(_SHORTEST, _LONGEST, (len(steps), 1)))
        return self.callable_near(point + steps)

    def _candidates(
        self, point: Array, deviations: list[GainSamples], count: int, rng: np.random.Generator
    ) -> Array:
        centre = np.tile(point, (count, 1))
        moved = [self.allowed.sample(count, rng), jittered(centre.repeat(2, 0), 1e-3, 1, rng)]
        for i, player in enumerate(deviations):
            weights = np.outer(player.regret_shares, player.probabilities)
            rows = least(-weights, count // 2 * min(len(player.probabilities), 4))
            moved.append(player.points.reshape(-1, len(point))[rows])
            alone = jittered(centre[:, self.box.columns[i]], 1e-3, 1.5, rng)
            moved.append(self.box.moved(point, i, alone))
        return self.callable_near(np.vstack([point, *moved]))


def doubt(assessment: Assessment, deviations: list[GainSamples]) -> float:
    """How far the bound lies above what the players are seen to gain, in tolerances."""
    seen = (player.bound - player.gain for player in deviations)
    return max(assessment.relative(seen), 0)
