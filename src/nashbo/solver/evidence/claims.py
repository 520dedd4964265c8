"""Gathering what the verdict on an estimate reads, and deciding when a run may stop."""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array, distinct_rows
from nashbo.game.calls import Calls
from nashbo.game.grid import SAME_POINT
from nashbo.game.plan import Plan
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.basins import Basin
from nashbo.solver.evidence.coverage import Coverage
from nashbo.solver.evidence.estimate import Estimate, Reply
from nashbo.solver.evidence.gains import GainSamples
from nashbo.solver.evidence.probes import Probes
from nashbo.solver.evidence.tolerance import exact_tolerances, tolerances
from nashbo.solver.evidence.verdict import THRESHOLDS, UNCERTAIN, Reason

_NEW_POINT = 0.02  # of the box: a call nearer than this to another would only repeat it
_RETRY_EVERY = 3  # calls, so that testing a failing region takes at most a third of the budget
_MOSTLY_DISTANT = 3.0  # the ratio of the bound to the local bound, from which a note gives both
_REPEATS = 2  # of a call near an estimate: enough to expose a gross overestimate of the noise
_TRIES = 3  # occasions on which a test may fail before it is given up


def _keeps_failing(test: Array, model: Surrogate, point: Array) -> bool:
    """Return whether calls near a test have failed on several occasions, or since the last success.

    `test` is a point to call, and `point` is the estimate. Failures in a row are one occasion,
    since an outage may explain them.
    """
    failed = np.array(model.failed_rows, int)
    reach = min(np.abs(test - point).max() / 2, NEAR) + SAME_POINT
    is_near = np.abs(model.tried[failed] - test).max(axis=1) <= reach
    successes_before = failed - np.arange(len(failed))  # the same for failures in a row
    occasions = set(successes_before[is_near])
    successes = len(model.tried) - len(failed)
    return len(occasions) >= _TRIES or successes in occasions


class Claims:
    """Makes estimates from the model, and records on each what the calls have yet to support.

    A claim is the statement that an estimate is a solution, and a test is a point that must be
    called first. `codes` maps a point of the unit cube to the variables' values as floats, and
    `gets_tests` says whether the search makes the calls that a claim asks for. In the methods,
    `deviations` has the draws of each player's gains.
    """

    def __init__(self, plan: Plan, codes: Callable[[Array], Array], gets_tests: bool) -> None:
        self.plan = plan
        self.options = plan.options
        self.codes = codes
        self.gets_tests = gets_tests
        self.is_local = self.options.scope == "local"
        self.has_rule = self.options.tolerance is not None or bool(self.options.stop_probability)
        gap = THRESHOLDS.claim_gap
        if plan.game.sweep and plan.row is not None and plan.game.sweep.is_at_end(plan.row).any():
            gap = THRESHOLDS.end_gap
        elif plan.on_grid and not self.has_rule and plan.at is None:
            gap = THRESHOLDS.grid_gap
        self.coverage = Coverage(plan.game.columns, gap, zoom=plan.game.space.zoom)

    def claimed(self, deviations: list[GainSamples]) -> list[GainSamples]:
        """Return each player's gains from the moves that the claim covers: local ones, or all."""
        return [gains.local for gains in deviations] if self.is_local else deviations

    def estimate(
        self,
        probes: Probes,
        deviations: list[GainSamples],
        least_bounds: Array | float = 0.0,
        exact: bool = False,
    ) -> Estimate:
        """Return the estimate at the probes' point as the model has it, before any test by calls.

        Its probability is that of every constraint being met and every regret being within its
        tolerance. If the claim is `exact`, every regret must be zero instead. No bound is below
        `least_bounds`, in cost units.
        """
        costs = probes.model.in_cost_units(np.array([gains.cost for gains in deviations]))
        if exact:
            allowed = None
            probability = math.prod(gains.probability for gains in deviations)
        else:
            allowed = tolerances(self.options, costs, probes.scales)
            probability = float(np.all(least_bounds <= allowed))
            for gains, tolerance in zip(self.claimed(deviations), allowed, strict=True):
                probability *= float(np.mean(gains.in_cost_units(gains.regrets) <= tolerance))
        estimate = Estimate(
            codes=self.codes(probes.point),
            costs=costs,
            regret=np.array([gains.regret for gains in deviations]),
            bound=np.maximum([gains.bound for gains in deviations], least_bounds),
            local_bound=np.maximum([gains.local.bound for gains in deviations], least_bounds),
            probability=probability,
            is_local=self.is_local,
            tolerance=allowed,
            replies=[self._best_reply(gains) for gains in deviations],
        )
        played = [probes.point]
        if probes.mixture:
            for player, actions in enumerate(probes.mixture.actions):
                played.extend(probes.model.feasible.box.moved(probes.point, player, actions))
        self.weigh_feasibility(estimate, probes.model, *played)
        return estimate

    @staticmethod
    def weigh_feasibility(estimate: Estimate, model: Surrogate, *played: Array) -> None:
        """Multiply the estimate's probability by the probability that every constraint holds.

        That is taken at the first played point, the likeliest. A slack is the least at any point.
        """
        estimate.slacks = np.min([model.feasible.slacks(point) for point in played], axis=0)
        estimate.probabilities = model.feasible.probabilities(played[0][None])[0]
        estimate.probability *= estimate.feasibility

    def _best_reply(self, gains: GainSamples) -> Reply:
        """Return a player's best option under the mean, against the others' likeliest actions."""
        point = gains.points[gains.gains.argmax(), gains.probabilities.argmax()]
        return Reply(self.codes(point), min(gains.gain, gains.bound))

    def require_calls(
        self, estimate: Estimate, probes: Probes, deviations: list[GainSamples]
    ) -> Estimate:
        """Add to the estimate the tests that a claim or a stop awaits, and return the estimate."""
        claimed = self.claimed(deviations)
        tests = list[Array]()
        allowed = estimate.bound if estimate.tolerance is None else estimate.tolerance
        if self._is_ready(estimate):
            tests = probes.uncalled(allowed) + self._repeats(probes, allowed)
            if not estimate.is_local:
                tests += self._distant_tests(probes)
        self.require_tests(estimate, probes.model, probes.point, tests)
        if moves := [gains.failing_move for gains in claimed if gains.failing_move is not None]:
            self.require_working(estimate, probes.model, moves)
        estimate.bound_ratio = float(np.max(estimate.bound / np.maximum(allowed, 1e-300)))
        for basin in self.risky_basins(probes):
            self._allow_for_minimum(estimate, basin, basin.risk)
        return estimate

    def _repeats(self, probes: Probes, tolerances: Array) -> list[Array]:
        """Return the calls to repeat near the estimate, if a fitted noise could hide a gain there.

        Until repeats have measured that noise, it may be a fine detail of the cost itself.
        """
        is_fitted = [sd is None for sd in self.plan.noise]
        may_hide_gain = (probes.scales.noise_sds * is_fitted > tolerances).any()
        if not may_hide_gain or self.plan.on_grid or self.options.common_seeds:
            return []
        answered = probes.model.answered
        gaps = np.abs(answered - probes.point).max(axis=1)
        near = answered[(gaps <= NEAR) & self.plan.allowed.contains(answered)]
        if not len(near):
            return [probes.point]
        nearest = near[np.abs(near - probes.point).max(axis=1).argmin()]
        return [nearest] * (_REPEATS - len(near) + len(distinct_rows(near)))

    def _distant_tests(self, probes: Probes) -> list[Array]:
        """Return the points that must still be called to rule out a gain from a distant move."""
        _, farthest = self.coverage.widest_gap(probes.lines, probes.model.answered)
        tests = probes.uncalled_minima()
        if farthest is not None:
            tests.append(farthest)
        return tests + [basin.best_test for basin in self.risky_basins(probes)]

    @staticmethod
    def require_tests(
        estimate: Estimate, model: Surrogate, point: Array, tests: list[Array]
    ) -> None:
        """Put the tests first among the calls that a claim at the point awaits."""
        # A test that keeps failing is given up, and the claim with it.
        workable = [test for test in tests if not _keeps_failing(test, model, point)]
        estimate.untested = workable + estimate.untested
        if len(workable) < len(tests):
            estimate.checks[Reason.FAILING_TEST] = notes.FAILING_TEST

    def risky_basins(self, probes: Probes) -> list[Basin]:
        """Return the `Basin` of each player whose cost may well have another minimum that no call
        has shown, the likeliest first."""
        risky = (basin for basin in probes.basins if basin.risk > THRESHOLDS.risk)
        return sorted(risky, key=lambda basin: -basin.risk)

    @staticmethod
    def _allow_for_minimum(estimate: Estimate, basin: Basin, risk: float) -> None:
        """Widen a player's bound, and lower the probability, for the risk of an unseen minimum."""
        assert estimate.tolerance is not None
        player = basin.moves.player
        estimate.bound[player] = max(estimate.bound[player], basin.bound(risk))
        estimate.may_hide_minimum = True
        if basin.bound(risk) > estimate.tolerance[player] and not estimate.is_local:
            estimate.probability *= 1 - risk

    def allow_for_untested(self, estimate: Estimate, probes: Probes) -> None:
        """Allow for a minimum among the moves of each player that calls do not cover yet."""
        answered = probes.model.answered
        for basin in probes.basins:
            line = probes.lines[basin.moves.player]
            if self.coverage._replace(columns=[basin.moves.columns]).lacking([line], answered):
                gaps = cdist(line, answered, "chebyshev").min(axis=1)
                self._allow_for_minimum(estimate, basin, float(np.mean(gaps > self.coverage.gap)))

    def require_working(self, estimate: Estimate, model: Surrogate, moves: list[Array]) -> None:
        """Withhold a claim, since a player might gain by these moves, where calls seem to fail."""
        # Failures by chance can mimic a region, so now and then a call goes there to see.
        is_new = np.abs(model.tried - moves[0]).max(axis=1).min() > _NEW_POINT
        if is_new and (self.meets_rule(estimate) or len(model.tried) % _RETRY_EVERY == 0):
            estimate.untested.insert(0, moves[0])
        estimate.obstacles = moves if self._is_ready(estimate) else []
        estimate.checks[Reason.FAILING_MOVE] = notes.FAILING_MOVE

    def require_support(self, estimate: Estimate, probes: Probes, calls: Calls) -> None:
        """Withhold a claim that rests on too few points, or lies beside failed calls or a jump in
        the costs. Set `estimate.retry` if a call should be made again first."""
        model, point = probes.model, probes.point
        # Even where failures seem scattered, a call at the estimate may be the next of them.
        is_clear = model.feasible.failures.remoteness(point[None]) >= THRESHOLDS.clear_of_failures
        played = probes.mixture.profiles()[0] if probes.mixture else point[None]
        if not self.has_enough_points(calls):
            have = len({call.place for call in calls.succeeded})
            needed = min(self._fewest_points, self.plan.profiles or self._fewest_points)
            budget = notes.budget_left(self.plan, calls)
            note = notes.too_few_points(have, needed, self.options.replicates, budget)
            estimate.checks[Reason.TOO_FEW_POINTS] = note
        elif not (is_clear and model.is_modelled(played)):
            is_at_failure = (calls.points(calls.failed) == point).all(axis=1).any()
            if is_at_failure or self._is_ready(estimate):
                estimate.obstacles.append(point)
            estimate.checks[Reason.BESIDE_FAILURE] = notes.BESIDE_FAILURE
        # One failure may have been chance, so it holds a claim back only after a second try.
        if tried_once := calls.tried_once(self.options.replicates):
            for obstacle in estimate.obstacles:
                distances = np.linalg.norm(calls.points(calls.failed) - obstacle, axis=1)
                nearest = calls.failed[distances.argmin()]
                if nearest in tried_once and self.plan.may_call(nearest):
                    estimate.retry = nearest.point
        if self._is_ready(estimate) or estimate.status != UNCERTAIN:
            self.require_repeat(estimate, probes, calls)

    def require_repeat(self, estimate: Estimate, probes: Probes, calls: Calls) -> None:
        """Withhold a status until a call has been repeated, and ask to repeat the nearest call.

        The model of a small finite game fits any table exactly, so only a repeated call can show
        noise that the user has not declared.
        """
        if not self.plan.needs_repeat or probes.model.repeatable is not None:
            return
        if estimate.status != UNCERTAIN:
            estimate.checks[Reason.UNREPEATED] = notes.UNREPEATED
        elif not self.has_enough_points(calls):
            return
        failed = {call.place for call in calls.failed}
        worked = [c for c in calls.succeeded if self.plan.may_call(c) and c.place not in failed]
        # An imported call may have been rounded, which a repeat would take for noise.
        worked = [call for call in worked if call.number] or worked
        if worked and estimate.retry is None:
            estimate.retry = calls.nearest(probes.point, worked)[0].point

    def _is_ready(self, estimate: Estimate) -> bool:
        """Return whether the model alone would claim the estimate or stop, so tests are due."""
        return estimate.is_confident or self.meets_rule(estimate)

    def advice(self, estimate: Estimate, probes: Probes, calls: Calls) -> str:
        """Return the note on what a final estimate lacks.

        Where the doubt is about distant moves, the note begins with what is known of the others.
        """
        shortcoming = self._shortcoming(estimate, probes, calls)
        lacks_evidence = estimate.verdict.reason in (Reason.UNTESTED, Reason.WIDE_BOUND)
        if not lacks_evidence or self.plan.on_grid or estimate.is_local:
            return shortcoming
        assert estimate.tolerance is not None
        is_within = (estimate.local_bound <= estimate.tolerance).all()
        rest = [self._best_distant_move(probes, calls, estimate.tolerance), shortcoming]
        if is_within and not probes.uncalled(estimate.tolerance):
            return " ".join(filter(None, [notes.LOCAL_EQUILIBRIUM, *rest, notes.LOCAL_SCOPE]))
        if estimate.bound.max() > _MOSTLY_DISTANT * estimate.local_bound.max():
            return " ".join(filter(None, [notes.local_bounds(estimate.local_bound), *rest]))
        return shortcoming

    def _best_distant_move(self, probes: Probes, calls: Calls, tolerances: Array) -> str:
        """Return the sentence on the move that loses least for its player's tolerance, of those
        beyond a local claim that a call has made with the other players near the estimate."""
        points = calls.points(calls.succeeded)
        tried = []
        for basin in probes.basins:
            player = basin.moves.player
            rows, moves = basin.moves.distant_calls(probes.point, points)
            losses = probes.scales.changes(player, probes.point, moves)
            for row, loss in zip(rows, losses, strict=True):
                tried.append((loss / tolerances[player], player, calls.succeeded[row].number, loss))
        if not tried:
            return ""
        _, player, number, loss = min(tried)
        return notes.best_distant_move(self.plan.game.names[player], number, loss)

    def _shortcoming(self, estimate: Estimate, probes: Probes, calls: Calls) -> str:
        """Return the note on an estimate that is infeasible, untested or has too wide a bound.

        For any other estimate, return the note on undeclared scatter in the costs, or "".
        """
        plan = self.plan
        model, scales = probes.model, probes.scales
        spent = len(calls.succeeded)
        budget = notes.budget_left(plan, calls)
        basins = self.risky_basins(probes)
        is_rough = scales.roughness.any() and (scales.roughness > exact_tolerances(scales)).any()
        roughness = notes.roughness(plan, scales) if is_rough else ""
        match estimate.verdict.reason:
            case Reason.INFEASIBLE | Reason.CALLED_INFEASIBLE:
                return notes.infeasible(plan, estimate, calls)
            case Reason.UNTESTED if not self.gets_tests:
                return f"{notes.NEVER_TESTED} {roughness}".strip()
            case Reason.UNTESTED | Reason.WIDE_BOUND if basins and not estimate.is_local:
                needed: float = self.options.replicates * sum(b.calls_needed for b in basins)
                if estimate.bound_ratio > 1:
                    needed += notes.calls_to_narrow(
                        plan, estimate, estimate.bound_ratio, scales, spent
                    )
                name = plan.game.names[basins[0].moves.player]
                return notes.unseen_minimum(name, needed, budget)
            case Reason.UNTESTED:
                tried = np.vstack([model.answered, *estimate.untested])
                lines = [] if plan.bargains or estimate.is_local else probes.lines
                needed = len(self.coverage.lacking(lines, tried))
                needed = (needed + len(estimate.untested)) * self.options.replicates
                return f"{notes.untested(needed, budget)} {roughness}".strip()
            case Reason.WIDE_BOUND if estimate.tolerance is None:
                return notes.close_rivals(estimate.rivals, plan, spent, model.is_noisy, budget)
            case Reason.WIDE_BOUND:
                note = notes.shortfall(plan, estimate, scales, spent=spent, budget=budget)
                return note if roughness in note else f"{note} {roughness}"
        return roughness

    @property
    def _fewest_points(self) -> int:
        """The fewest distinct points on which a claim may rest."""
        return 2 * self.plan.game.space.free + 2 + THRESHOLDS.spare_points

    def has_enough_points(self, calls: Calls) -> bool:
        """Return whether enough points have succeeded for a claim, or every profile was tried."""
        # A fit to a handful of points can be sure and wrong.
        tried = {call.place for call in calls.all if call.ended and not call.excess}
        succeeded = {call.place for call in calls.succeeded}
        allowed = self.plan.allowed_profiles if self.plan.on_grid else None
        profiles = (self.plan.profiles or np.inf) if allowed is None else len(allowed)
        return len(succeeded) >= self._fewest_points or len(tried) >= profiles

    def may_stop(self, estimate: Estimate, calls: Calls) -> bool:
        """Return whether the stopping rule is met, on enough points and with no test awaited."""
        if calls.failures_in_a_row and Reason.FAILING_TEST in estimate.checks:
            return False  # an outage may yet end
        awaits_calls = bool(estimate.untested) or estimate.retry is not None
        return self.meets_rule(estimate) and not awaits_calls and self.has_enough_points(calls)

    def meets_rule(self, estimate: Estimate) -> bool:
        """Return whether the model alone meets the user's `stop_probability` or `tolerance`."""
        probability = self.options.stop_probability
        if probability is not None and estimate.probability >= probability:
            return True
        return self.options.tolerance is not None and estimate.is_confident
