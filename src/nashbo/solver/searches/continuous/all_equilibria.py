"""Settling every equilibrium that the model shows or allows, and not only the best."""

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
from nashbo.solver.evidence.coverage import widest_gap
from nashbo.solver.evidence.verdict import FOUND, THRESHOLDS, Reason
from nashbo.solver.searches.continuous.regret import RegretReduction
from nashbo.solver.searches.continuous.search import MOST_LISTED, Assessment, BoxBelief
from nashbo.solver.searches.search import Proposal, Visited

_GAMES = 100  # that are drawn on a coarse grid
_PROFILES = 900
_REPLIED = 32  # moves of each player, to which the others' replies are found


@dataclass
class EveryBelief(BoxBelief):
    """Its assessments are of all the mean game's equilibria. The next call serves `chosen`, or
    goes to a point at which the model `allows` one more. One `is_hidden` if it is allowed only
    where calls keep failing."""

    chosen: Assessment
    allows: Array | None
    is_hidden: bool


class AllEquilibria(RegretReduction):
    """A call serves the equilibrium with the greatest log(1 + doubt) / (1 + calls near it)."""

    def believe(self, model: Surrogate, rng: np.random.Generator) -> EveryBelief:
        belief = super().believe(model, rng)
        found = self.with_candidates(belief.concept, belief.assessments)
        for other in found[1:]:
            self.claim(other)
        points = np.array([own.solution.point for own in found])
        nearest = np.abs(model.tried[:, None] - points).max(axis=2).argmin(axis=1)
        calls = np.bincount(nearest, minlength=len(found))
        doubts = np.array([own.doubt for own in found])
        chosen = found[np.lexsort([np.log1p(doubts) / (1 + calls), doubts > 1])[-1]]
        allows, is_hidden = None, False
        if chosen.doubt <= 1:
            allows, is_hidden = self._allowed_elsewhere(belief, points, rng)
        if chosen.doubt <= 1 and allows is None:
            allows = self._uncalled_reply(belief)
        estimate = belief.estimate
        if allows is not None or (chosen is not found[0] and estimate.status == FOUND):
            estimate.untested = chosen.estimate.untested if allows is None else [allows]
        probes, concept = belief.probes, belief.concept
        return EveryBelief(model, estimate, probes, concept, found, chosen, allows, is_hidden)

    def require_support(self, belief: BoxBelief, calls: Calls) -> None:
        """The estimate is claimed only with all the others."""
        assert isinstance(belief, EveryBelief)
        for own in belief.assessments:
            self.claims.require_support(own.estimate, own.probes, calls)
        best, *others = (own.estimate for own in belief.assessments)
        unsettled = sum(other.status != FOUND for other in others)
        if len(belief.assessments) == MOST_LISTED:
            best.checks[Reason.OTHERS_UNSETTLED] = notes.too_many_equilibria(MOST_LISTED)
        elif best.is_confident and (unsettled or belief.allows is not None):
            best.checks[Reason.OTHERS_UNSETTLED] = notes.unsettled_equilibria(unsettled)
        elif best.is_confident and belief.is_hidden:
            best.checks[Reason.OTHERS_UNSETTLED] = notes.HIDDEN_EQUILIBRIUM

    def _uncalled_reply(self, belief: BoxBelief) -> Array | None:
        """A profile to call, unless calls are spread along the others' best replies to each
        player's moves. Every equilibrium lies there, and a model that has no calls there may be
        sure and wrong."""
        game, feasible, lines = belief.concept.game, belief.model.feasible, []
        for mover in self.players:
            points = self.box.moved(belief.point, mover, self.box.spread_actions[mover][:_REPLIED])
            for other in set(self.players) - {mover}:
                points = best_replies(game, other, points, np.zeros(len(points), bool)).best
            points = game.nearest_profiles(points)
            lines.append(
                points[self.allowed.contains(points) & ~feasible.failures.contains(points)]
            )
        return widest_gap(lines, self.game.columns, belief.model.tried, THRESHOLDS.claim_gap)[1]

    def _allowed_elsewhere(
        self, belief: BoxBelief, known: Array, rng: np.random.Generator
    ) -> tuple[Array | None, bool]:
        """A profile to call, if too many draws of a coarse game have an equilibrium away from the
        known ones and from every answered call. It is the profile that most often is one. If there
        is none, the flag says whether too many have one where calls keep failing."""
        model, concept = belief.model, belief.concept
        grid = concept.view.grid(concept.game.coarse_actions(_PROFILES, rng))
        tables, works = replace(
            model, feasible=replace(model.feasible, failures=Failures())
        ).tables(grid)
        points = grid.points(grid.profiles())
        is_new = (works & concept.view.is_profile(grid.shape)).ravel()
        is_new &= self.allowed.contains(points)
        # The equilibrium of a grid may lie a step from the one that it stands for.
        step = max(1 / len(own) ** (1 / own.shape[1]) for own in grid.actions if own.shape[1])
        for others, reach in ((known, 2 * DISTINCT + step), (model.answered, DISTINCT)):
            is_new &= cdist(points, others, "chebyshev").min(axis=1) > reach
        errors = zip(Student().factors(_GAMES, rng), model.errors(grid, _GAMES, rng), strict=True)
        regrets = [concept.regret_table(tables + scale * error).ravel() for scale, error in errors]
        are = (np.array(regrets) <= 0) & is_new
        is_near = cdist(points, model.tried[[*model.failed_rows]], "chebyshev") <= DISTINCT
        may_work = ~model.feasible.failures.contains(points) & (is_near.sum(axis=1) < 2)
        if (are & may_work).any(axis=1).mean() > 1 - THRESHOLDS.confidence:
            return points[(are & may_work).sum(axis=0).argmax()], False
        return None, bool(are.any(axis=1).mean() > 1 - THRESHOLDS.confidence)

    def choose(self, belief: BoxBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        assert isinstance(belief, EveryBelief)
        chosen = belief.chosen
        if chosen.estimate.untested:
            return Proposal(chosen.estimate.untested[0])
        own = replace(belief, estimate=chosen.estimate, probes=chosen.probes, assessments=[chosen])
        return super().choose(own, visited, rng)

    def reason_to_stop(self, belief: BoxBelief, calls: Calls) -> str | None:
        assert isinstance(belief, EveryBelief)
        is_settled = belief.chosen.doubt <= 1 and belief.allows is None
        return super().reason_to_stop(belief, calls) if is_settled else None

    def complete(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        self.judge_stability(belief.concept, others := belief.assessments[1:])
        belief.estimate.others = [other.estimate for other in sorted(others, key=lambda a: a.rank)]
