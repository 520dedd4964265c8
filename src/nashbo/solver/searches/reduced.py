"""Solving a smaller game in place of the user's, and restating the answer for all players."""

import logging
from dataclasses import replace

import numpy as np

from nashbo.game.calls import Calls
from nashbo.game.plan import Plan
from nashbo.game.reduction import ReducedGame
from nashbo.model.fitter import SurrogateFitter
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.estimate import Estimate, Reply
from nashbo.solver.evidence.symmetry import contradiction
from nashbo.solver.evidence.verdict import Reason
from nashbo.solver.searches.answers import split_planners_total
from nashbo.solver.searches.search import Round, Search


class ReducedSearch(Search):
    """Runs another search on a smaller (reduced) game: one player for each role of identical
    players, or one planner who minimises the total cost.

    Each of the user's players gets the regret, the bound and the best reply of its decider: the
    player who stands for it there. Players who are declared identical are checked to be so.
    """

    def __init__(self, plan: Plan, inner: Search) -> None:
        super().__init__(plan)
        assert isinstance(inner.game, ReducedGame)
        self.inner = inner
        self.reduced = inner.game
        self.stopwatch = inner.stopwatch
        self._has_warned = False

    def _in_whole_game(self, estimate: Estimate) -> Estimate:
        """Restate an estimate of the smaller game, and those nested in it, for the user's players.

        Each player copies the entries of the player who stands for it. The `replies` are left for
        `conclude` to convert. A planner's total gives NaN for each player's cost.
        """
        deciders = self.reduced.deciders
        intervals = estimate.intervals
        if intervals:
            codes = np.array([self.reduced.whole_codes(end, deviator=0) for end in intervals.codes])
            intervals = intervals._replace(
                codes=codes, costs=self.reduced.whole_costs(intervals.costs)
            )
        return replace(
            estimate,
            codes=self.reduced.whole_codes(estimate.codes),
            costs=self.reduced.whole_costs(estimate.costs),
            regret=estimate.regret[deciders],
            bound=estimate.bound[deciders],
            local_bound=estimate.local_bound[deciders],
            tolerance=None if estimate.tolerance is None else estimate.tolerance[deciders],
            mixed=[estimate.mixed[i] for i in deciders] if estimate.mixed else None,
            actions=[estimate.actions[i] for i in deciders] if estimate.actions else None,
            others=[self._in_whole_game(other) for other in estimate.others],
            rows=[self._in_whole_game(row) for row in estimate.rows],
            intervals=intervals,
            by_role=estimate if self.game.has_roles else None,
        )

    def _contradiction(self, estimate: Estimate, calls: Calls) -> str:
        """Return a note if the calls show that a role's players differ. Warn of it once."""
        assert estimate.tolerance is not None
        note = contradiction(self.plan, calls.evidence().succeeded, estimate.tolerance)
        if note and not self._has_warned:
            logging.getLogger("nashbo").warning(f"Warning: {note}")
            self._has_warned = True
        return note

    def ask(self, calls: Calls, count: int | None = None) -> Round:
        step = self.inner.ask(self.reduced.reduced_calls(calls), count)
        if step.estimate and not self._has_warned:
            self._contradiction(step.estimate, calls)
        codes = [self.reduced.whole_codes(reduced) for reduced in step.codes]
        estimate = self._in_whole_game(step.estimate) if step.estimate else None
        return replace(step, codes=codes, estimate=estimate)

    def conclude(self, calls: Calls) -> tuple[Estimate, Surrogate]:
        """Return the final estimate for the user's players, and a model: that of the smaller game,
        or in place of a planner's, a new fit to each player's cost."""
        estimate, model = self.inner.conclude(self.reduced.reduced_calls(calls))
        if note := self._contradiction(estimate, calls):
            for part in (estimate, *estimate.others, *estimate.rows):
                part.checks[Reason.UNLIKE_PLAYERS] = note
        whole = self._in_whole_game(estimate)
        whole.replies = []
        for player, decider in enumerate(self.reduced.deciders):
            member = int(np.count_nonzero(self.reduced.deciders[:player] == decider))
            codes, gain = estimate.replies[decider]
            whole.replies.append(Reply(self.reduced.whole_codes(codes, deviator=member), gain))
        if not self.game.has_roles:  # the planner has modelled only the total
            plan = self.plan.zoomed(model.zooms)
            planners_box = model.feasible.box
            model = SurrogateFitter(plan)(calls.zoomed(plan.game.space).evidence())
            for part, for_planner in zip(whole.with_parts(), estimate.with_parts(), strict=True):
                split_planners_total(plan, part, for_planner, planners_box, model)
        return whole, model
