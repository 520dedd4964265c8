"""Gathering what the verdict on an estimate reads, and deciding when a run may stop."""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.game.calls import Calls
from nashbo.game.grid import SAME_POINT
from nashbo.game.plan import Plan
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.basins import Basin
from nashbo.solver.evidence.coverage import calls_to_cover, widest_gap
from nashbo.solver.evidence.estimate import Estimate, Reply
from nashbo.solver.evidence.gains import GainSamples
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.evidence.tolerance import exact_tolerances, tolerances
from nashbo.solver.evidence.verdict import THRESHOLDS, UNCERTAIN, Reason

_NEW_POINT = 0.02  # of the box: a call nearer than this to another would only repeat it
_RETRY_EVERY = 3  # calls, so that testing a failing region takes at most a third of the budget
_TRIES = 3  # of a test that fails


def _keeps_failing(test: Array, model: Surrogate, point: Array) -> bool:
    """Whether calls near it have failed on several occasions, or since the last success. Failures
    in a row are one occasion, since an outage may explain them."""
    tried, rows = model.tried, np.array(model.failed_rows, int)
    reach = min(np.abs(test - point).max() / 2, NEAR) + SAME_POINT
    is_near = np.abs(tried[rows] - test).max(axis=1) <= reach
    occasions = set((rows - np.arange(len(rows)))[is_near])  # each by the successes before it
    return len(occasions) >= _TRIES or len(tried) - len(rows) in occasions


class Claims:
    """Makes estimates and checks them against the calls. `codes` gives the codes of a point, and
    `gets_tests` says whether the search makes the calls that a claim asks for."""

    def __init__(self, plan: Plan, codes: Callable[[Array], Array], gets_tests: bool) -> None:
        self.plan, self.options, self.codes, self.gets_tests = plan, plan.options, codes, gets_tests
        self.is_local = self.options.scope == "local"
        self.has_rule = self.options.tolerance is not None or bool(self.options.stop_probability)
        runs_to_budget = not self.has_rule and plan.at is None
        is_short = plan.on_grid and runs_to_budget
        self.widest_gap = THRESHOLDS.grid_gap if is_short else THRESHOLDS.claim_gap
        if plan.game.sweep and plan.row is not None and plan.game.sweep.is_at_end(plan.row).any():
            self.widest_gap = THRESHOLDS.end_gap

    def claimed(self, deviations: list[GainSamples]) -> list[GainSamples]:
        """Those within the claim's scope."""
        return [player.local for player in deviations] if self.is_local else deviations

    def estimate(
        self,
        probes: Probes,
        deviations: list[GainSamples],
        least_bounds: Array | float = 0.0,
        exact: bool = False,
    ) -> Estimate:
        """As the model has it. An `exact` claim is that there is no regret at all."""
        costs = probes.model.in_cost_units(np.array([player.cost for player in deviations]))
        if exact:
            allowed, probability = None, math.prod(player.probability for player in deviations)
        else:
            allowed = tolerances(self.options, costs, probes.scales)
            probability = float(np.all(least_bounds <= allowed))
            for player, tolerance in zip(self.claimed(deviations), allowed, strict=True):
                probability *= float(np.mean(player.in_cost_units(player.regrets) <= tolerance))
        estimate = Estimate(
            self.codes(probes.point),
            costs,
            np.array([player.regret for player in deviations]),
            np.maximum([player.bound for player in deviations], least_bounds),
            np.maximum([player.local.bound for player in deviations], least_bounds),
            probability,
            self.is_local,
            tolerance=allowed,
            replies=[self._reply(player) for player in deviations],
        )
        played = [probes.point]
        for i, actions in enumerate(probes.mixture.actions if probes.mixture else []):
            played += list(probes.model.feasible.box.moved(probes.point, i, actions))
        self.weigh_feasibility(estimate, probes.model, *played)
        return estimate

    @staticmethod
    def weigh_feasibility(estimate: Estimate, model: Surrogate, *played: Array) -> None:
        """A claim is also that every constraint holds. The first point is the likeliest."""
        estimate.slacks = np.min([*map(model.feasible.slacks, played)], axis=0)
        estimate.probabilities = model.feasible.probabilities(played[0][None])[0]
        estimate.probability *= estimate.feasibility

    def _reply(self, player: GainSamples) -> Reply:
        point = player.points[player.gains.argmax(), player.probabilities.argmax()]
        return Reply(self.codes(point), min(player.gain, player.bound))

    def require_calls(
        self, estimate: Estimate, probes: Probes, deviations: list[GainSamples]
    ) -> Estimate:
        """Withhold a claim or a stop until calls have tested the point and the moves from it."""
        model, claimed = probes.model, self.claimed(deviations)
        tests = list[Array]()
        if is_ready := self._is_ready(estimate):
            allowed = estimate.bound if estimate.tolerance is None else estimate.tolerance
            tests += probes.uncalled(allowed)
        if is_ready and not estimate.is_local:
            move = widest_gap(
                probes.lines, self.plan.game.columns, model.answered, self.widest_gap
            )[1]
            tests += probes.uncalled_minima() + ([] if move is None else [move])
            tests += probes.uncalled_rays()
            tests += [basin.best_test for basin in self.risky_basins(probes)]
        self.require_tests(estimate, model, probes.point, tests)
        if moves := [d.failing_move for d in claimed if d.failing_move is not None]:
            self.require_working(estimate, model, moves)
        self._allow_for_unseen(estimate, probes)
        return estimate

    @staticmethod
    def require_tests(
        estimate: Estimate, model: Surrogate, point: Array, tests: list[Array]
    ) -> None:
        """Put these calls first among those that a claim at the point awaits. One that keeps
        failing is given up, and the claim with it."""
        hopeful = [test for test in tests if not _keeps_failing(test, model, point)]
        estimate.untested = hopeful + estimate.untested
        if len(hopeful) < len(tests):
            estimate.checks[Reason.FAILING_TEST] = notes.FAILING_TEST

    def risky_basins(self, probes: Probes) -> list[Basin]:
        """Those beside which a minimum may have escaped the calls, the riskiest first."""
        risky = (basin for basin in probes.basins if basin.risk > THRESHOLDS.risk)
        return sorted(risky, key=lambda basin: -basin.risk)

    def _allow_for_unseen(self, estimate: Estimate, probes: Probes) -> None:
        """No model bounds the depth of a minimum that no call has shown, so the bound stands at a
        multiple of the cost's own rise until spread-out calls have ruled one out."""
        for basin in self.risky_basins(probes):
            player, depth = basin.moves.player, THRESHOLDS.hidden_depth * basin.depth
            estimate.bound[player] = max(estimate.bound[player], depth)
            estimate.may_hide_minimum = True
            assert estimate.tolerance is not None
            if depth > estimate.tolerance[player] and not estimate.is_local:
                estimate.probability *= 1 - basin.risk

    def allow_for_untested(self, estimate: Estimate, probes: Probes) -> None:
        """The same for a player whose distant moves have yet to be tested at all."""
        assert estimate.tolerance is not None
        for basin in probes.basins:
            player, moves = basin.moves.player, basin.moves
            line = probes.lines[player]
            if calls_to_cover([line], [moves.columns], probes.model.answered, self.widest_gap):
                estimate.may_hide_minimum = True
                estimate.bound[player] = max(
                    estimate.bound[player], THRESHOLDS.hidden_depth * basin.depth
                )
                if not estimate.is_local and estimate.bound[player] > estimate.tolerance[player]:
                    gaps = cdist(line, probes.model.answered, "chebyshev").min(axis=1)
                    estimate.probability *= float(np.mean(gaps <= self.widest_gap))

    def require_working(self, estimate: Estimate, model: Surrogate, moves: list[Array]) -> None:
        """Withhold a claim that would fall if the simulator worked at these points."""
        # Failures by chance can mimic a region, so now and then a call goes there to see.
        is_new = np.abs(model.tried - moves[0]).max(axis=1).min() > _NEW_POINT
        if is_new and (self.meets_rule(estimate) or len(model.tried) % _RETRY_EVERY == 0):
            estimate.untested.insert(0, moves[0])
        estimate.obstacles = moves if self._is_ready(estimate) else []
        estimate.checks[Reason.FAILING_MOVE] = notes.FAILING_MOVE

    def require_support(self, estimate: Estimate, probes: Probes, calls: Calls) -> None:
        """Record why the calls cannot support what the model claims, if they cannot."""
        model, point = probes.model, probes.point
        # Even where failures seem scattered, a call at the estimate may be the next of them.
        is_clear = model.feasible.failures.remoteness(point[None]) >= THRESHOLDS.clear_of_failures
        played = probes.mixture.profiles()[0] if probes.mixture else point[None]
        if not self.has_enough_points(calls):
            have = len({call.place for call in calls.succeeded})
            needed = min(self._fewest_points, self.plan.profiles or self._fewest_points)
            left = notes.budget_left(self.plan, calls)
            note = notes.too_few_points(have, needed, self.options.replicates, left)
            estimate.checks[Reason.TOO_FEW_POINTS] = note
        elif not (is_clear and model.is_modelled(played)):
            is_at_failure = (calls.points(calls.failed) == point).all(axis=1).any()
            estimate.obstacles += [point] if is_at_failure or self._is_ready(estimate) else []
            estimate.checks[Reason.BESIDE_FAILURE] = notes.BESIDE_FAILURE
        # One failure may have been chance, so it holds a claim back only after a second try.
        failed, once = calls.failed, calls.tried_once(self.options.replicates)
        for obstacle in estimate.obstacles if once else []:
            nearest = failed[np.linalg.norm(calls.points(failed) - obstacle, axis=1).argmin()]
            if nearest in once and self.plan.may_call(nearest):
                estimate.retry = nearest.point
        if self._is_ready(estimate) or estimate.status != UNCERTAIN:
            self.require_repeat(estimate, probes, calls)

    def require_repeat(self, estimate: Estimate, probes: Probes, calls: Calls) -> None:
        """The model of a small finite game fits any table exactly, so only a repeated call can show
        noise that the user has not declared."""
        if not self.plan.needs_repeat or probes.model.repeatable is not None:
            return
        is_due = estimate.status != UNCERTAIN or self.has_enough_points(calls)
        if estimate.status != UNCERTAIN:
            estimate.checks[Reason.UNREPEATED] = notes.UNREPEATED
        failed = {call.place for call in calls.failed}
        worked = [c for c in calls.succeeded if self.plan.may_call(c) and c.place not in failed]
        # An imported call may have been rounded, which a repeat would take for noise.
        worked = [call for call in worked if call.number] or worked
        if is_due and worked and estimate.retry is None:
            estimate.retry = calls.nearest(probes.point, worked)[0].point

    def _is_ready(self, estimate: Estimate) -> bool:
        return estimate.is_confident or self.meets_rule(estimate)

    def advice(self, estimate: Estimate, probes: Probes, calls: Calls) -> str:
        """The note on a final estimate, for the reasons that the model gives."""
        words = self._shortcoming(estimate, probes, calls)
        lacks_evidence = estimate.verdict.reason in (Reason.UNTESTED, Reason.WIDE_BOUND)
        if not lacks_evidence or self.plan.on_grid or estimate.is_local:
            return words
        assert estimate.tolerance is not None
        is_within = (estimate.local_bound <= estimate.tolerance).all()
        is_tested = is_within and not probes.uncalled(estimate.tolerance)
        return notes.only_local(words) if is_tested else words

    def _shortcoming(self, estimate: Estimate, probes: Probes, calls: Calls) -> str:
        plan, model, scales, spent = self.plan, probes.model, probes.scales, len(calls.succeeded)
        left, basins = notes.budget_left(plan, calls), self.risky_basins(probes)
        is_rough = scales.roughness.any() and (scales.roughness > exact_tolerances(scales)).any()
        rough = notes.roughness(plan, scales) if is_rough else ""
        match estimate.verdict.reason:
            case Reason.INFEASIBLE | Reason.CALLED_INFEASIBLE:
                return notes.infeasible(plan, estimate, calls)
            case Reason.UNTESTED if not self.gets_tests:
                return f"{notes.NEVER_TESTED} {rough}".strip()
            case Reason.UNTESTED | Reason.WIDE_BOUND if basins and not estimate.is_local:
                more = sum(basin.calls_needed for basin in basins)
                name = plan.game.names[basins[0].moves.player]
                return notes.unseen_minimum(
                    name, basins[0].share, more * self.options.replicates, left
                )
            case Reason.UNTESTED:
                tried = np.vstack([model.answered, *estimate.untested])
                lines = [] if plan.bargains or estimate.is_local else probes.lines
                more = len(calls_to_cover(lines, plan.game.columns, tried, self.widest_gap))
                more += len(estimate.untested)
                return f"{notes.untested(more * self.options.replicates, left)} {rough}".strip()
            case Reason.WIDE_BOUND if estimate.tolerance is None:
                return notes.close_rivals(estimate.rivals, plan, spent, model.is_noisy, left)
            case Reason.WIDE_BOUND:
                words = notes.shortfall(plan, estimate, scales, spent, left)
                return words if rough in words else f"{words} {rough}"
        return rough

    @property
    def _fewest_points(self) -> int:
        return 2 * self.plan.game.space.free + 2 + THRESHOLDS.spare_points

    def has_enough_points(self, calls: Calls) -> bool:
        """A fit to a handful of points can be sure and wrong, unless there are no others."""
        tried = {call.place for call in calls.all if call.ended and not call.excess}
        allowed = self.plan.allowed_profiles if self.plan.on_grid else None
        is_exhausted = len(tried) >= (
            (self.plan.profiles or np.inf) if allowed is None else len(allowed)
        )
        return len({call.place for call in calls.succeeded}) >= self._fewest_points or is_exhausted

    def may_stop(self, estimate: Estimate, calls: Calls) -> bool:
        if calls.failures_in_a_row and Reason.FAILING_TEST in estimate.checks:
            return False  # an outage may yet end
        awaits_calls = estimate.untested or estimate.retry is not None
        return self.meets_rule(estimate) and not awaits_calls and self.has_enough_points(calls)

    def meets_rule(self, estimate: Estimate) -> bool:
        probability = self.options.stop_probability
        if probability is not None and estimate.probability >= probability:
            return True
        return self.options.tolerance is not None and estimate.is_confident
