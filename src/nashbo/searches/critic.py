"""What may be claimed of an estimate, and when a run may stop."""

import numpy as np

from nashbo.acquisition.coverage import untested_move
from nashbo.acquisition.deviations import Deviations
from nashbo.arrays import Array
from nashbo.estimate import FOUND, UNCERTAIN, Estimate
from nashbo.game.rows import distinct_rows
from nashbo.history import Call, History, codes_of
from nashbo.searches.plan import Plan
from nashbo.surrogate.model import Model

# Without a tolerance, regret counts as nil below this share of a cost's standard deviation.
NEGLIGIBLE = 1e-3
_NEGLIGIBLE_UNDER_NOISE = 1e-2


class Critic:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.options = plan.options
        stops_early = self.options.tolerance is not None or self.options.stop_probability
        # The widest gap between calls on a player's line that lets a claim stand.
        self.widest_gap = 0.17 if plan.on_grid and not stops_early else 0.1

    def tolerances(self, model: Model) -> Array:
        """The regret, in standardised costs, that counts as none."""
        if self.options.tolerance is not None:
            return np.asarray(self.options.tolerance) / model.scales
        return np.full(len(model.costs), _NEGLIGIBLE_UNDER_NOISE if model.noisy else NEGLIGIBLE)

    def judge(self, model: Model, codes: Array, deviations: list[Deviations]) -> Estimate:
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

    def scrutinise(
        self, estimate: Estimate, model: Model, deviations: list[Deviations], lines: list[Array]
    ) -> Estimate:
        """Withhold a claim or a stop while a player has moves that the model only guesses at."""
        if estimate.status == FOUND or self._meets_rule(estimate):
            estimate.untested = untested_move(
                lines, self.plan.game.columns, model.tried, self.widest_gap
            )
        if estimate.untested is not None:
            estimate.status = UNCERTAIN
            estimate.note = "Some distant deviations are untested. A few more calls would do it."
        if barred := [player.barred for player in deviations if player.barred is not None]:
            # Failures by chance can mimic a region, so now and then a call goes there to see.
            is_new = np.abs(model.tried - barred[0]).max(axis=1).min() > 0.02
            if is_new and len(model.tried) % 3 == 0:
                estimate.untested = barred[0]
            estimate.status = UNCERTAIN
            estimate.note = (
                "A player might gain by moving to where the simulator fails. "
                "The regret and its bound leave those moves out."
            )
        return estimate

    def temper(self, estimate: Estimate, model: Model, point: Array, history: History) -> None:
        """Withdraw a claim that the model makes but the calls cannot support."""
        # Even where failures seem scattered, a call at the estimate may be the next of them.
        beside_failure = model.risky is not None and model.risky.remoteness(point[None])[0] < 0.75
        if not self.has_evidence(history):
            estimate.status = UNCERTAIN
            estimate.note = "Too few points have been evaluated to support any claim."
        elif not model.is_modelled(point[None]) or beside_failure:
            estimate.status = UNCERTAIN
            estimate.note = "The simulator fails or its costs jump at or near the estimate."

    def has_evidence(self, history: History) -> bool:
        """A fit to a handful of points can be sure and wrong, unless there are no others."""
        needed = 2 * sum(variable.width > 0 for variable in self.plan.game.space.variables) + 4
        tried = len(self._points(history.succeeded + history.failed))
        return len(self._points(history.succeeded)) >= needed or tried >= (
            self.plan.profiles or np.inf
        )

    def is_enough(self, estimate: Estimate, history: History) -> bool:
        return (
            self._meets_rule(estimate) and estimate.untested is None and self.has_evidence(history)
        )

    def _meets_rule(self, estimate: Estimate) -> bool:
        tolerance, probability = self.options.tolerance, self.options.stop_probability
        bounded = tolerance is not None and bool((estimate.bound <= tolerance).all())
        return bounded or (probability is not None and estimate.probability >= probability)

    def _points(self, calls: list[Call]) -> Array:
        space = self.plan.game.space
        return distinct_rows(space.encode(codes_of(calls, len(space.names))))
