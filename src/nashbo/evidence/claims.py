"""What may be claimed of an estimate, and when a run may stop."""

import math
from collections.abc import Callable

import numpy as np

from nashbo.base.arrays import Array
from nashbo.evidence import notes
from nashbo.evidence.coverage import CLAIM_GAP, GRID_GAP, calls_to_cover, widest_gap
from nashbo.evidence.deviations import Deviations
from nashbo.evidence.estimate import CONFIDENCE, FOUND, REFUTED, UNCERTAIN, Estimate, Reply
from nashbo.evidence.surroundings import Surroundings
from nashbo.evidence.tolerance import exact_tolerances, tolerances
from nashbo.problem.calls import Calls
from nashbo.problem.mixture import Mixture
from nashbo.problem.plan import Plan
from nashbo.surrogate.surrogate import Surrogate

_NEW_POINT = 0.02  # of the box: a call nearer than this to another would only repeat it
_RETRY_EVERY = 3  # calls, so that testing a failing region takes at most a third of the budget
_CLEAR_OF_FAILURES = 0.75  # three times nearer to a success than to a failure


class Claims:
    """`codes` gives the codes of a point."""

    def __init__(self, plan: Plan, codes: Callable[[Array], Array]) -> None:
        self.plan, self.options, self.codes = plan, plan.options, codes
        has_rule = self.options.tolerance is not None or self.options.stop_probability
        runs_to_budget = not has_rule and plan.at is None
        self.widest_gap = GRID_GAP if plan.on_grid and runs_to_budget else CLAIM_GAP

    def estimate(
        self,
        around: Surroundings,
        deviations: list[Deviations],
        least_bounds: Array | float = 0.0,
        exact: bool = False,
    ) -> Estimate:
        """`found`, so far as the model goes, if every regret is probably within its tolerance.

        An `exact` claim is that there is no regret at all.
        """
        costs = around.model.in_cost_units(np.array([player.cost for player in deviations]))
        if exact:
            allowed, probability = None, math.prod(player.probability for player in deviations)
        else:
            allowed = tolerances(self.options, costs, around)
            probability = float(np.all(least_bounds <= allowed))
            for player, tolerance in zip(deviations, allowed, strict=True):
                probability *= float(np.mean(player.in_cost_units(player.regrets) <= tolerance))
        estimate = Estimate(
            self.codes(around.point),
            costs,
            np.array([player.regret for player in deviations]),
            np.maximum([player.bound for player in deviations], least_bounds),
            probability,
            tolerance=allowed,
            replies=[self._reply(player) for player in deviations],
        )
        self.weigh_feasibility(estimate, around.model, around.point)
        if estimate.is_within_tolerance or (exact and estimate.probability >= CONFIDENCE):
            estimate.status = FOUND
        return estimate

    @staticmethod
    def weigh_feasibility(estimate: Estimate, model: Surrogate, point: Array) -> None:
        """A claim is also that every constraint holds."""
        estimate.slacks = np.array([boundary.slack(point) for boundary in model.boundaries])
        estimate.chances = model.chances(point[None])[:, 0]
        estimate.probability *= estimate.feasibility

    def _reply(self, player: Deviations) -> Reply:
        point = player.points[player.gains.argmax(), player.chances.argmax()]
        return Reply(self.codes(point), min(player.gain, player.bound))

    def require_calls(
        self, estimate: Estimate, around: Surroundings, deviations: list[Deviations]
    ) -> Estimate:
        """Withhold a claim or a stop until calls have tested the point and the moves from it."""
        model, columns = around.model, self.plan.game.columns
        if is_ready := self._is_ready(estimate):
            allowed = estimate.bound if estimate.tolerance is None else estimate.tolerance
            estimate.untested = around.uncalled(allowed)
            move = widest_gap(around.lines(), columns, model.tried, self.widest_gap)[1]
            estimate.untested += [] if move is None else [move]
        if estimate.untested:
            estimate.status = UNCERTAIN
        if moves := [d.failing_move for d in deviations if d.failing_move is not None]:
            # Failures by chance can mimic a region, so now and then a call goes there to see.
            is_new = np.abs(model.tried - moves[0]).max(axis=1).min() > _NEW_POINT
            if is_new and (self.meets_rule(estimate) or len(model.tried) % _RETRY_EVERY == 0):
                estimate.untested.insert(0, moves[0])
            estimate.obstacles = moves if is_ready else []
            estimate.withhold(notes.FAILING_MOVE)
        return estimate

    def require_support(
        self, estimate: Estimate, model: Surrogate, point: Array, calls: Calls
    ) -> None:
        """Withdraw a claim that the model makes but the calls cannot support."""
        if estimate.status == REFUTED:  # which rests on two calls, and not on the model
            return
        # Even where failures seem scattered, a call at the estimate may be the next of them.
        beside_failure = model.risky and model.risky.remoteness(point[None]) < _CLEAR_OF_FAILURES
        if not self.has_enough_points(calls):
            have = len({call.place for call in calls.succeeded})
            needed = min(self._fewest_points, self.plan.profiles or self._fewest_points)
            left = notes.budget_left(self.plan, calls)
            estimate.withhold(notes.too_few_points(have, needed, self.options.replicates, left))
        elif not model.is_modelled(self._played(estimate, point)) or beside_failure:
            is_at_failure = (calls.points(calls.failed) == point).all(axis=1).any()
            estimate.obstacles += [point] if is_at_failure or self._is_ready(estimate) else []
            estimate.withhold(notes.BESIDE_FAILURE)
        # One failure may have been chance, so it holds a claim back only after a second try.
        failed, once = calls.failed, calls.tried_once(self.options.replicates)
        for obstacle in estimate.obstacles if once else []:
            nearest = failed[np.linalg.norm(calls.points(failed) - obstacle, axis=1).argmin()]
            if nearest in once and self.plan.game.may_call(nearest):
                estimate.retry = nearest.point

    def _played(self, estimate: Estimate, point: Array) -> Array:
        if estimate.actions is None or estimate.mixed is None:
            return point[None]
        return Mixture(estimate.actions, estimate.mixed).encoded(self.plan.game).profiles()[0]

    def _is_ready(self, estimate: Estimate) -> bool:
        return estimate.status == FOUND or self.meets_rule(estimate)

    def explain(self, estimate: Estimate, around: Surroundings, calls: Calls) -> None:
        """Give a final estimate its note, if nothing in particular has."""
        is_judged = estimate.status == REFUTED or self.has_enough_points(calls)
        if estimate.feasibility < CONFIDENCE and is_judged:
            estimate.note = notes.infeasible(self.plan, estimate, calls)
        if estimate.note:
            return
        plan, model, spent = self.plan, around.model, len(calls.succeeded)
        left = notes.budget_left(plan, calls)
        if estimate.untested:
            tried = np.vstack([model.tried, *estimate.untested])
            more = calls_to_cover(around.lines(), plan.game.columns, tried, self.widest_gap)
            more = len(estimate.untested) + more * (not plan.bargains)
            estimate.note = notes.untested(more * self.options.replicates, left)
        elif estimate.status == UNCERTAIN and estimate.tolerance is None:
            estimate.note = notes.close_rivals(estimate.rivals, plan, spent, model.noisy, left)
        elif estimate.status == UNCERTAIN:
            estimate.note = notes.shortfall(plan, estimate, around, spent, left)
        elif around.roughness.any() and (around.roughness > exact_tolerances(around)).any():
            estimate.note = notes.roughness(self.plan, around)

    @property
    def _fewest_points(self) -> int:
        return 2 * self.plan.game.space.free + 4  # two more than the default design

    def has_enough_points(self, calls: Calls) -> bool:
        """A fit to a handful of points can be sure and wrong, unless there are no others."""
        tried = {call.place for call in calls.all if call.ended and not call.excess}
        allowed = self.plan.callable_profiles if self.plan.on_grid else None
        is_exhausted = len(tried) >= (
            (self.plan.profiles or np.inf) if allowed is None else len(allowed)
        )
        return len({call.place for call in calls.succeeded}) >= self._fewest_points or is_exhausted

    def may_stop(self, estimate: Estimate, calls: Calls) -> bool:
        awaits_calls = estimate.untested or estimate.retry is not None
        return self.meets_rule(estimate) and not awaits_calls and self.has_enough_points(calls)

    def meets_rule(self, estimate: Estimate) -> bool:
        probability = self.options.stop_probability
        if probability is not None and estimate.probability >= probability:
            return True
        return self.options.tolerance is not None and estimate.is_within_tolerance
