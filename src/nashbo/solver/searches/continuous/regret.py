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
_REPEAT_CANDIDATES = 200  # called points that are scored as replicates
_GREATEST_HIDDEN = 16.0  # the doubt about a minimum that the model does not show
# Tests of distant moves lose their worth when the estimate moves, so their doubt is capped.
_GREATEST_DISTANT = 4.0
_CAUTION = 0.995  # the quantile of distant gains that is tested: stricter than the bound's
# Without noise, the best call for one round lies farther out than is best over many rounds.
_SHORTEST, _LONGEST = np.log(0.03), np.log(0.3)  # shares of a move that a short step takes
_SHORT_STEP = 0.3  # of the best call's worth: a short step that has this much is taken instead
_UNSEEN = 0.03  # the standing doubt that there is an equilibrium which the model does not show

SHARPEN, TEST, SEEK = range(3)


class RegretReduction(BoxSearch):
    """The default search off a grid."""

    def choose(self, belief: BoxBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        """Propose a call for the aim with the greatest log(1 + doubt) / (1 + calls): to sharpen
        the estimate, to test distant moves from it, or to seek another equilibrium."""
        model = belief.model
        best, *others = belief.assessments
        if (repeat := self._repeat_for_noise(belief)) is not None:
            return Proposal(repeat)
        near = best.claimed
        distant_doubt = hidden_doubt = 0.0
        hidden_test = None
        if not best.estimate.is_local:
            near = [player.among(player.near) for player in best.deviations]
            far = (player.among(~player.near) for player in best.deviations)
            margins = (player.quantile(_CAUTION) - player.gain for player in far)
            distant_doubt = max(best.relative(margins), 0)
            hidden_doubt, hidden_test = self._hidden_minimum(belief)
        unsettled = [other for other in others if other.excess > 1 and not other.is_refuted]
        test_doubt = min(max(distant_doubt, hidden_doubt), _GREATEST_DISTANT)
        doubts = [doubt(best, near), test_doubt, self.doubt_elsewhere(belief, unsettled)]
        # A step toward the equilibrium takes a call for each variable, and a test of a move one.
        calls = self._calls_by_aim(belief) / [self.game.space.free, 1, 1]
        aim = np.argmax(np.log1p(doubts) / (1 + calls))

        if aim == TEST:
            if surroundings := best.probes.uncalled_surroundings():
                return Proposal(surroundings[0])
            if hidden_doubt >= distant_doubt:
                return Proposal(hidden_test)
        if aim == SEEK:
            rival = unsettled[0] if unsettled else self._thompson_draw(belief, rng)
            return self.best_call(rival, rival.claimed, visited, rng)
        deviations = near if aim == SHARPEN and not model.is_noisy else best.claimed
        return self.best_call(best, deviations, visited, rng, may_shorten=aim == SHARPEN)

    def _repeat_for_noise(self, belief: BoxBelief) -> Array | None:
        """Return the called point nearest to the estimate, if the costs scatter too much and no
        call has been repeated. A repeat shows whether the scatter is noise or a rough cost."""
        model = belief.model
        best = belief.assessments[0]
        if model.repeatable is None and best.relative(best.probes.scales.roughness) > 1:
            points, _ = model.costs[0].observations
            points = points[among(points, model.tried)]  # with roles, not all of these were called
            nearest = points[least(np.abs(points - belief.point).max(axis=1), count=1)]
            if len(nearest) and (self.allowed.nearest(nearest) == nearest).all():
                return np.asarray(nearest[0])
        return None

    def _hidden_minimum(self, belief: BoxBelief) -> tuple[float, Array | None]:
        """Return how urgent it is to test for a minimum that the model misses, and where to call.

        The urgency is a score, which is 1 where the calls lie just close enough for a claim. It is
        at its cap if a cost has other minima and its moves lack calls. Otherwise it rises
        steeply with the distance from a player's least tested move to the nearest call. The point
        is that move, or None if every move has a call nearby.
        """
        if basins := self.claims.risky_basins(belief.probes):
            return _GREATEST_HIDDEN, basins[0].best_test
        gap, move = self.least_tested_move(belief)
        return min((gap / THRESHOLDS.claim_gap) ** 4, _GREATEST_HIDDEN), move

    def doubt_elsewhere(self, belief: BoxBelief, unsettled: list[Assessment]) -> float:
        """Return the doubt that weighs the aim of seeking an equilibrium away from the estimate."""
        best = belief.assessments[0]
        if belief.concept.always_exists or (best.estimate.is_local and not best.is_refuted):
            return 0.0
        if best.is_refuted:
            return best.excess
        return 1 if unsettled else _UNSEEN

    def callable_near(self, points: Array) -> Array:
        """Return the nearest points at which this search may make a call: m × d."""
        return self.allowed.nearest(points)

    def _calls_by_aim(self, belief: BoxBelief) -> Array:
        """Count the calls since the initial design that served each aim: those in which no player
        (SHARPEN), one (TEST) or more (SEEK) are far from the estimate."""
        points = belief.model.tried[self.plan.initial :]
        mixture = belief.assessments[0].solution.mixture
        away = np.abs(points - (mixture.nearest(points) if mixture else belief.point)) > NEAR
        movers = sum(away[:, columns].any(axis=1) for columns in self.box.columns)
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
        """Propose the call that removes the most doubt about these deviations from a solution.

        The best few random candidates are improved by a local search. A short step (without noise)
        or a replicate (with noise) is taken instead if it is worth enough beside them.
        """
        model = assessment.probes.model
        point = assessment.solution.point
        tolerances = assessment.wanted / assessment.probes.scales.slopes
        replicates = self.options.replicates

        def worth(points: Array) -> Array:
            scores = regret_reduction(model, deviations, tolerances, points, replicates)
            return np.where(among(points, visited.closed), 0, scores)

        def evaluate(points: Array) -> tuple[Array, Array]:
            points = self.callable_near(points)
            return points, worth(points)

        count = model.affordable(count=32)
        points = self._candidates(point, deviations, count, rng)
        is_pure = all(np.count_nonzero(player.played) == 1 for player in deviations)
        short = points[:0]
        if may_shorten and is_pure and not model.is_noisy:
            short = self._short_steps(point, deviations, count, rng)
        short_scores, scores = np.split(worth(np.vstack([short, points])), [len(short)])
        if short_scores.max(initial=0) > _SHORT_STEP * scores.max():
            return Proposal(short[short_scores.argmax()])
        starts = points[least(-scores, count=4)]
        # Climb from the best few, in steps that suit their distance.
        radii = np.abs(starts - point).max(axis=1, keepdims=True) / 2 + 1e-4
        points, scores = maximise(evaluate, starts, radii, rng, rounds=2, size=count // 2)
        if model.is_noisy and not (model.repeatable or self.options.common_seeds):
            tried = visited.everywhere[-_REPEAT_CANDIDATES:]
            tried = tried[(self.allowed.nearest(tried) == tried).all(axis=1)]
            repeat_scores = worth(tried)
            if repeat_scores.max(initial=0) > _REPLICATE * scores.max():
                return Proposal(tried[repeat_scores.argmax()])
        return Proposal(points[scores.argmax()] if scores.max() > 0 else None)

    def _thompson_draw(self, belief: BoxBelief, rng: np.random.Generator) -> Assessment:
        """Draw a coarse game with doubled errors, and assess its point of least regret that is
        away from the known equilibria."""
        model, concept = belief.model, belief.concept
        grid = concept.view.grid(concept.game.coarse_actions(profiles=400, rng=rng))
        tables, is_usable = model.tables(grid)
        regret = concept.regret_table(tables + 2 * model.errors(grid, count=1, rng=rng)[0])
        regret[~(is_usable & concept.view.is_profile(grid.shape))] = np.inf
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
        """Return points a random part of the way from `point` to moves that may gain.

        Each move is drawn by its share of the player's regret. In 2 × count of the points all the
        players move, and then each player moves alone in count / 2.
        """
        steps = np.zeros((len(deviations), 2 * count, len(point)))
        for i, player in enumerate(deviations):
            shares = player.regret_shares
            if shares.any():
                options = rng.choice(len(shares), 2 * count, p=shares / shares.sum())
                steps[i] += player.points[options, player.probabilities.argmax()] - point
        steps = np.vstack([steps.sum(axis=0), *steps[:, : count // 2]])
        steps *= np.exp(rng.uniform(_SHORTEST, _LONGEST, (len(steps), 1)))
        return self.callable_near(point + steps)

    def _candidates(
        self, point: Array, deviations: list[GainSamples], count: int, rng: np.random.Generator
    ) -> Array:
        """Return points at which to score a call: `point`, a uniform sample, random steps from
        `point` by all players and by each alone, and the moves that account for the most regret."""
        centre = np.tile(point, (count, 1))
        moved = [self.allowed.sample(count, rng), jittered(centre.repeat(2, 0), 1e-3, 1, rng)]
        for i, player in enumerate(deviations):
            weights = np.outer(player.regret_shares, player.probabilities)
            heaviest = least(-weights, count // 2 * min(len(player.probabilities), 4))
            moved.append(player.points.reshape(-1, len(point))[heaviest])
            alone = jittered(centre[:, self.box.columns[i]], smallest=1e-3, largest=1.5, rng=rng)
            moved.append(self.box.moved(point, i, alone))
        return self.callable_near(np.vstack([point, *moved]))


def doubt(assessment: Assessment, deviations: list[GainSamples]) -> float:
    """Return the greatest of the players' (bound on regret - gain under the mean) / `wanted`."""
    return max(assessment.relative(player.bound - player.gain for player in deviations), 0)
