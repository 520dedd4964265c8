"""Establishing every equilibrium that the model shows or allows, and not only the best."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.game.calls import Calls
from nashbo.game.feasibility.feasible_set import Failures
from nashbo.model.student import Student
from nashbo.model.surrogate import Surrogate
from nashbo.solver.concepts.concept import DISTINCT
from nashbo.solver.concepts.replies import best_replies
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.verdict import FOUND, THRESHOLDS, Reason
from nashbo.solver.searches.continuous.regret import RegretReduction
from nashbo.solver.searches.continuous.search import MOST_LISTED, Assessment, BoxBelief
from nashbo.solver.searches.search import Proposal, Visited

_GAMES = 100  # that are drawn on a coarse grid
_PROFILES = 900  # of that grid
_REPLIED = 32  # moves of each player, to which the others' replies are found


@dataclass
class EveryBelief(BoxBelief):
    """A belief whose assessments are of all the mean game's equilibria."""

    chosen: Assessment  # the equilibrium that the next call serves
    suspect: Array | None  # a point to call, since the model allows another equilibrium there
    is_hidden: bool  # whether the model allows another only where the simulator seems to crash


class AllEquilibria(RegretReduction):
    """A call serves the equilibrium with the greatest log(1 + doubt) / (1 + calls near it)."""

    def believe(self, model: Surrogate, rng: np.random.Generator) -> EveryBelief:
        """Assess every equilibrium of the mean game, and choose which the next call is for. Once
        all could be claimed (`Assessment.doubt` ≤ 1), look for a point that may be another."""
        belief = super().believe(model, rng)
        assessments = self.with_candidates(belief.concept, belief.assessments)
        for assessment in assessments[1:]:
            self.claim(assessment)
        points = np.array([assessment.solution.point for assessment in assessments])
        nearest = np.abs(model.tried[:, None] - points).max(axis=2).argmin(axis=1)
        calls = np.bincount(nearest, minlength=len(assessments))
        doubts = np.array([assessment.doubt for assessment in assessments])
        chosen = assessments[np.lexsort([np.log1p(doubts) / (1 + calls), doubts > 1])[-1]]
        suspect = None
        is_hidden = False
        if chosen.doubt <= 1:
            suspect, is_hidden = self._allowed_elsewhere(belief, points, rng)
            if suspect is None:
                suspect = self._uncalled_reply(belief)
        if suspect is not None:
            belief.estimate.untested = [suspect]
        elif chosen is not assessments[0] and belief.estimate.status == FOUND:
            belief.estimate.untested = chosen.estimate.untested
        belief.assessments = assessments
        return EveryBelief(**vars(belief), chosen=chosen, suspect=suspect, is_hidden=is_hidden)

    def require_support(self, belief: BoxBelief, calls: Calls) -> None:
        """Check each equilibrium against the calls. Withhold the claim while another is not
        `found`, may yet exist, or may be missing from a full list."""
        assert isinstance(belief, EveryBelief)
        for assessment in belief.assessments:
            self.claims.require_support(assessment.estimate, assessment.probes, calls)
        best, *others = (assessment.estimate for assessment in belief.assessments)
        unsettled = sum(other.status != FOUND for other in others)
        if len(belief.assessments) == MOST_LISTED:
            best.checks[Reason.OTHERS_UNSETTLED] = notes.too_many_equilibria(MOST_LISTED)
        elif best.is_confident and (unsettled or belief.suspect is not None):
            best.checks[Reason.OTHERS_UNSETTLED] = notes.unsettled_equilibria(unsettled)
        elif best.is_confident and belief.is_hidden:
            best.checks[Reason.OTHERS_UNSETTLED] = notes.HIDDEN_EQUILIBRIUM

    def _uncalled_reply(self, belief: BoxBelief) -> Array | None:
        """Return a point to call, unless calls are spread along the others' best replies to each
        player's moves. Every equilibrium lies on those curves, and a model that has no calls there
        may be sure and wrong."""
        game = belief.concept.game
        failures = belief.model.feasible.failures
        lines = []
        for mover in self.players:
            points = self.box.moved(belief.point, mover, self.box.spread_actions[mover][:_REPLIED])
            for replier in set(self.players) - {mover}:
                is_stationary = np.zeros(len(points), bool)
                points = best_replies(game, replier, points, is_stationary).best
            points = game.nearest_profiles(points)
            lines.append(points[self.allowed.contains(points) & ~failures.contains(points)])
        return self.claims.coverage.widest_gap(lines, belief.model.tried)[1]

    def _allowed_elsewhere(
        self, belief: BoxBelief, known: Array, rng: np.random.Generator
    ) -> tuple[Array | None, bool]:
        """Look in draws of a coarse game for equilibria away from the `known` points and the calls.

        If too many draws have one where the simulator may work, return the commonest and False.
        Otherwise return None, and whether too many have one if points that may crash count too.
        """
        model, concept = belief.model, belief.concept
        grid = concept.view.grid(concept.game.coarse_actions(_PROFILES, rng))
        without_failures = replace(model, feasible=replace(model.feasible, failures=Failures()))
        tables, is_feasible = without_failures.tables(grid)
        points = grid.points(grid.profiles())
        is_new = (is_feasible & concept.view.is_profile(grid.shape)).ravel()
        is_new &= self.allowed.contains(points)
        # The equilibrium of a grid may lie a step from the one that it stands for.
        shapes = [actions.shape for actions in grid.actions]
        step = max(1 / count ** (1 / width) for count, width in shapes if width)
        is_new &= cdist(points, known, "chebyshev").min(axis=1) > 2 * DISTINCT + step
        is_new &= cdist(points, model.answered, "chebyshev").min(axis=1) > DISTINCT
        errors = zip(Student().factors(_GAMES, rng), model.errors(grid, _GAMES, rng), strict=True)
        regrets = [concept.regret_table(tables + scale * error).ravel() for scale, error in errors]
        is_equilibrium = (np.array(regrets) <= 0) & is_new  # draws × profiles
        is_near = cdist(points, model.tried[list(model.failed_rows)], "chebyshev") <= DISTINCT
        may_work = ~model.feasible.failures.contains(points) & (is_near.sum(axis=1) < 2)
        is_testable = is_equilibrium & may_work
        if is_testable.any(axis=1).mean() > 1 - THRESHOLDS.confidence:
            return points[is_testable.sum(axis=0).argmax()], False
        return None, bool(is_equilibrium.any(axis=1).mean() > 1 - THRESHOLDS.confidence)

    def choose(self, belief: BoxBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        """Propose a call for the chosen equilibrium, as if it were the only one."""
        assert isinstance(belief, EveryBelief)
        chosen = belief.chosen
        if chosen.estimate.untested:
            return Proposal(chosen.estimate.untested[0])
        alone = replace(
            belief, estimate=chosen.estimate, probes=chosen.probes, assessments=[chosen]
        )
        return super().choose(alone, visited, rng)

    def reason_to_stop(self, belief: BoxBelief, calls: Calls) -> str | None:
        assert isinstance(belief, EveryBelief)
        is_settled = belief.chosen.doubt <= 1 and belief.suspect is None
        return super().reason_to_stop(belief, calls) if is_settled else None

    def complete(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        others = belief.assessments[1:]
        self.judge_stability(belief.concept, others)
        belief.estimate.others = [other.estimate for other in sorted(others, key=lambda a: a.rank)]
