"""What may be claimed of an estimate, and when a run may stop."""

from collections.abc import Callable

import numpy as np

from nashbo.base.arrays import Array, distinct_rows
from nashbo.evidence.coverage import CLAIM_GAP, GRID_GAP, untested_move
from nashbo.evidence.deviations import Deviations
from nashbo.evidence.estimate import FOUND, UNCERTAIN, Estimate
from nashbo.problem.calls import Calls
from nashbo.problem.plan import Plan
from nashbo.surrogate.model import Model

# Without a tolerance, regret counts as nil below this share of a cost's standard deviation.
NEGLIGIBLE = 1e-3
_NEGLIGIBLE_UNDER_NOISE = 1e-2
_NEW_POINT = 0.02  # of the box: a call nearer than this to another would only repeat it
_RETRY_EVERY = 3  # calls, so that testing a failing region takes at most a third of the budget
_CLEAR_OF_FAILURES = 0.75  # three times nearer to a success than to a failure


class Claims:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.options = plan.options
        stops_early = self.options.tolerance is not None or self.options.stop_probability
        self.widest_gap = GRID_GAP if plan.on_grid and not stops_early else CLAIM_GAP

    def tolerances(self, model: Model) -> Array:
        """The regret, in standardised costs, that counts as none."""
        if self.options.tolerance is not None:
            return np.asarray(self.options.tolerance) / model.scales
        return np.full(len(model.costs), _NEGLIGIBLE_UNDER_NOISE if model.noisy else NEGLIGIBLE)

    def estimate(self, model: Model, codes: Array, deviations: list[Deviations]) -> Estimate:
        """`found` takes bounds within the tolerance, and no player who is seen to gain."""
        tolerances = self.tolerances(model)
        pairs = list(zip(deviations, tolerances, strict=True))
        bounds = np.array([player.bound for player in deviations])
        estimate = Estimate(
            codes,
            model.in_cost_units(np.array([player.cost for player in deviations])),
            model.scales * [player.regrets.mean() for player in deviations],
            model.scales * bounds,
            float(np.prod([np.mean(player.regrets <= tolerance) for player, tolerance in pairs])),
        )
        if (bounds <= tolerances).all() and all(d.gains.max() <= NEGLIGIBLE for d in deviations):
            estimate.status = FOUND
        return estimate

    def require_coverage(
        self,
        estimate: Estimate,
        model: Model,
        deviations: list[Deviations],
        lines: Callable[[], list[Array]],
    ) -> Estimate:
        """Withhold a claim or a stop while a player has moves that the model only guesses at."""
        if estimate.status == FOUND or self._meets_rule(estimate):
            estimate.untested = untested_move(
                lines(), self.plan.game.columns, model.tried, self.widest_gap
            )
        if estimate.untested is not None:
            estimate.status = UNCERTAIN
            estimate.note = "Some distant deviations are untested. A few more calls would do it."
        if failing_moves := [
            player.failing_move for player in deviations if player.failing_move is not None
        ]:
            # Failures by chance can mimic a region, so now and then a call goes there to see.
            is_new = np.abs(model.tried - failing_moves[0]).max(axis=1).min() > _NEW_POINT
            if is_new and len(model.tried) % _RETRY_EVERY == 0:
                estimate.untested = failing_moves[0]
            estimate.status = UNCERTAIN
            estimate.note = (
                "A player might gain by moving to where the simulator fails. "
                "The regret and its bound leave those moves out."
            )
        return estimate

    def require_support(self, estimate: Estimate, model: Model, point: Array, calls: Calls) -> None:
        """Withdraw a claim that the model makes but the calls cannot support."""
        # Even where failures seem scattered, a call at the estimate may be the next of them.
        beside_failure = model.risky and model.risky.remoteness(point[None]) < _CLEAR_OF_FAILURES
        if not self.has_enough_points(calls):
            estimate.status = UNCERTAIN
            estimate.note = "Too few points have been evaluated to support any claim."
        elif not model.is_modelled(point[None]) or beside_failure:
            estimate.status = UNCERTAIN
            estimate.note = "The simulator fails or its costs jump at or near the estimate."

    def has_enough_points(self, calls: Calls) -> bool:
        """A fit to a handful of points can be sure and wrong, unless there are no others."""
        succeeded, failed = calls.points(calls.succeeded), calls.points(calls.failed)
        tried = len(distinct_rows(np.vstack([succeeded, failed])))
        needed = 2 * calls.space.free + 4  # two more than the default design
        return len(distinct_rows(succeeded)) >= needed or tried >= (self.plan.profiles or np.inf)

    def may_stop(self, estimate: Estimate, calls: Calls) -> bool:
        return (
            self._meets_rule(estimate)
            and estimate.untested is None
            and self.has_enough_points(calls)
        )

    def _meets_rule(self, estimate: Estimate) -> bool:
        tolerance, probability = self.options.tolerance, self.options.stop_probability
        bounded = tolerance is not None and bool((estimate.bound <= tolerance).all())
        return bounded or (probability is not None and estimate.probability >= probability)
