"""The search for a planner's best profile, in the names of all the players."""

from dataclasses import replace

import numpy as np

from nashbo.game.calls import Calls
from nashbo.game.plan import Plan
from nashbo.game.pooled import PooledGame
from nashbo.model.fitter import SurrogateFitter
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.estimate import Estimate, Welfare
from nashbo.solver.evidence.intervals import Draws, ends
from nashbo.solver.searches.search import Round, Search


class SocialOptimum(Search):
    """Runs another search on the total of the costs. Each player gets the total's regret, bound and
    tolerance. Its own cost is modelled only for the final answer."""

    def __init__(self, plan: Plan, inner: Search) -> None:
        super().__init__(plan)
        assert isinstance(inner.game, PooledGame)
        self.inner, self.pooled, self.stopwatch = inner, inner.game, inner.stopwatch

    def _whole(self, total: Estimate, model: Surrogate | None = None) -> Estimate:
        everyone = np.zeros(len(self.players), int)
        assert total.tolerance is not None
        estimate = replace(
            total,
            costs=np.full(len(everyone), np.nan),
            regret=total.regret[everyone],
            bound=total.bound[everyone],
            local_bound=total.local_bound[everyone],
            tolerance=total.tolerance[everyone],
            replies=total.replies * len(everyone),
            is_stable=None,
            others=[self._whole(other, model) for other in total.others],
            rows=[self._whole(row, model) for row in total.rows],
        )
        if model:
            point = self.game.space.point(total.codes)[None]
            estimate.costs = model.in_cost_units(np.hstack([c.mean(point) for c in model.costs]))
        if model and (intervals := total.intervals):
            costs = Draws.about(model, intervals.points, self.plan.rng("estimate")).costs(model)
            estimate.intervals = intervals._replace(costs=ends(costs, estimate.costs))
            here = np.append(total.costs, intervals.costs)
            loss = np.array([total.regret[0], 0, total.bound[0]])
            estimate.welfare = Welfare(here, here - loss[[0, 2, 1]], loss, None)
        return estimate

    def ask(self, calls: Calls, count: int | None = None) -> Round:
        step = self.inner.ask(self.pooled.pooled_calls(calls), count)
        return replace(step, estimate=step.estimate and self._whole(step.estimate))

    def conclude(self, calls: Calls) -> tuple[Estimate, Surrogate]:
        total = self.inner.conclude(self.pooled.pooled_calls(calls))[0]
        model = SurrogateFitter(self.plan)(calls.evidence())
        return self._whole(total, model), model
