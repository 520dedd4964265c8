"""Search for a bargaining solution by stepwise uncertainty reduction."""

from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.base.lazy import by_path
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS, Failures
from nashbo.game.grid import Grid
from nashbo.model.student import Student
from nashbo.model.surrogate import Surrogate
from nashbo.solver.acquisition.subsets import factorial_subset, log_target_score
from nashbo.solver.acquisition.sur import NO_GAIN, Foxy, expected_spread, least_spread, log_spread
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.coverage import calls_to_cover
from nashbo.solver.evidence.estimate import Estimate, Reply
from nashbo.solver.evidence.gains import capped_mean, each_confidence
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.tolerance import stated_tolerances
from nashbo.solver.evidence.verdict import THRESHOLDS, Reason
from nashbo.solver.finite_games.bargains import Terms, fallback_regrets
from nashbo.solver.finite_games.nash import worst_regret
from nashbo.solver.finite_games.pareto import nadirs
from nashbo.solver.searches.grid.bargaining_tables import MeanTables
from nashbo.solver.searches.grid.search import GridSearch
from nashbo.solver.searches.search import Proposal, Visited, among
from nashbo.solver.searches.sequential import Belief

_JUDGING_DRAWS = 200  # a few of them lie past each player's bound
_TIED = 0.15  # the share of them in which a tie that the calls allow is taken to be one
_BLOCK = 4_000_000  # costs that are drawn at once
_CANDIDATES = 16  # each costs K × M bargains
_WIDEST_MARGIN = 0.1  # of a standard deviation: a loss that may still be an error of the model


@dataclass
class BargainBelief(Belief):
    """With the simulated games from which the estimate was judged, which also score the calls."""

    mean_tables: MeanTables  # of the whole game
    tables: Array  # their means, with a penalty where closed: players × the grid's shape
    part: Grid  # the profiles that are simulated
    terms: Terms
    part_tables: MeanTables
    errors: Array  # draws × players × profiles
    penalties: Array  # draws × 1 × profiles
    solutions: Array  # of some of the draws
    is_judged_whole: bool = False


class Comparison(NamedTuple):
    """In each simulated game: the losses at the estimate and at the solution, and that solution."""

    here: Array
    solved: Array
    solutions: Array


def _costs_at(tables: Array, chosen: Array) -> Array:
    return tables[np.arange(len(tables)), :, chosen]


def _closing(model: Surrogate, closed: Array, terms: Terms) -> tuple[Array, Terms]:
    """A bargain binds everyone, so a profile that is closed to one player is closed to all."""
    penalties = np.broadcast_to(OUT_OF_BOUNDS * closed[: None if model.learnt else 1], closed.shape)
    if model.feasible.is_whole_box:
        return penalties[:, :1], terms
    return penalties.max(axis=1, keepdims=True), replace(terms, penalties=penalties)


class Bargaining(GridSearch[BargainBelief]):
    """Its estimate is the bargain of the mean tables."""

    tests_moves = False

    def select(self, tables: Array, terms: Terms) -> Array:
        return np.asarray(by_path(self.plan.concept.solver)(np.ascontiguousarray(tables), terms))

    def _terms(self, model: Surrogate, rng: np.random.Generator) -> Terms:
        def standardised(costs: list[float | None] | None) -> Array:
            given = np.array(costs or [None] * len(model.costs), dtype=float)
            pairs = zip(model.costs, given * self.game.signs, strict=True)
            return np.array([cost.scaling.forward(value) for cost, value in pairs])

        points = self.grid.points(self.sample(256, rng))
        doubt = np.sqrt([cost.variance(points).mean() for cost in model.costs]).max()
        if self.grid.size > self.options.simulation_points:
            doubt = np.inf  # so many profiles sample a continuum, whose edges they blur anyway
        fixed = standardised(self.options.disagreement), standardised(self.options.ideal)
        margin = min(2 * float(doubt), _WIDEST_MARGIN)
        offsets = np.array([cost.scaling.offset for cost in model.costs])
        return Terms(self.grid.shape, *fixed, margin, offsets=offsets)

    def believe(self, model: Surrogate, rng: np.random.Generator) -> BargainBelief:
        mean_tables = MeanTables.on(model, self.grid)
        terms = self._terms(model, rng)
        closed = model.feasible.closed(self.grid, len(model.costs))
        penalties, terms = _closing(model, closed, terms)
        whole = mean_tables.costs + penalties[0]
        lacks_fallback = self._lacks_fallback(model, whole, terms)
        tables = whole.reshape(-1, *self.grid.shape)
        flat = self.select(whole[None], terms)
        if not self.plan.allowed.contains(self.grid.points(self.grid.profiles(flat))).item():
            flat = self.grid.flat(self.sample(1, rng))  # nothing seems feasible yet
        point = self.grid.points(self.grid.profiles(flat))[0]
        part, part_tables = self.grid, mean_tables
        if self.grid.size > self.options.simulation_points:
            with self.stopwatch.phase("subsets"):
                kept = self._subset(model, tables, int(flat[0]), terms, rng)
            part = self.grid.subset(kept)
            part_tables = mean_tables.only(
                np.ravel_multi_index(np.ix_(*kept), self.grid.shape).ravel()
            )
            population = np.sort(whole)[:, :: max(1, self.grid.size // 10_000)]
            terms = replace(terms, shape=part.shape, population=population)

        with self.stopwatch.phase("draws"):
            errors = self._errors(model, part, max(_JUDGING_DRAWS, self.options.paths), rng)
        closed = model.feasible.closed(part, len(model.costs), len(errors), rng)
        penalties, terms = _closing(model, closed, terms)
        games = part_tables.after(errors * Student().factors(len(errors), rng)[:, None, None])
        own = part.flat(part.nearest(point[None])[0])[0]
        compared = self._compared(games, part_tables.costs, penalties, own, terms, rng)
        estimate = self._estimate(model, tables, point, compared)
        games += penalties
        solutions = self.select(games[: len(games) // 2], terms)
        belief = BargainBelief(
            model,
            estimate,
            self.probes(model, point),
            mean_tables,
            tables,
            part,
            terms,
            part_tables,
            errors,
            penalties,
            solutions,
        )
        if not estimate.untested and self.claims.meets_rule(estimate):
            self._judge_whole(belief, rng)
        if lacks_fallback:
            belief.estimate.checks[Reason.NO_FALLBACK] = notes.NO_FALLBACK
        if (move := self._failing_move(belief)) is not None:
            self.claims.require_working(belief.estimate, model, [move])
        return belief

    def _failing_move(self, belief: BargainBelief) -> Array | None:
        """A profile that is taken to fail though no call has, if the bargain would differ with
        it."""
        model, means = belief.model, belief.mean_tables.costs
        if not model.feasible.failures.has_region:
            return None
        is_suspect = model.feasible.failures.table(self.grid)
        is_suspect[self.grid.locate(model.tried)] = False
        constrained = replace(model.feasible, failures=Failures())
        is_suspect &= ~constrained.closed(self.grid, len(means)).any(axis=(0, 1))
        tables = belief.tables.reshape(means.shape)
        reopened = np.where(is_suspect, means, tables)
        terms = replace(belief.terms, shape=self.grid.shape, population=None, penalties=None)
        now, then = self.select(np.array([tables, reopened]), terms)
        deciding = [k for k in (then, *reopened.argmin(axis=1)) if is_suspect[k] and then != now]
        return self.grid.points(self.grid.profiles(np.array(deciding)))[0] if deciding else None

    def _errors(
        self,
        model: Surrogate,
        grid: Grid,
        count: int,
        rng: np.random.Generator,
        exact: Grid | None = None,
    ) -> Array:
        errors = model.output_errors(grid, count, rng, exact).reshape(count, len(model.costs), -1)
        errors[np.abs(errors) < model.resolutions[:, None]] = 0
        return errors

    def _compared(
        self,
        games: Array,
        means: Array,
        penalties: Array,
        own: int,
        terms: Terms,
        rng: np.random.Generator,
    ) -> Comparison:
        """The margin steadies the estimate, but the bound is for the concept as it is defined."""
        offered = games + penalties
        # A tie for a player's best moves the nadir. Games have such ties, but draws never would.
        some = rng.random(len(games)) < _TIED
        tied, errors = offered[some], games[some] - means
        best = tied.argmin(axis=2, keepdims=True)
        lowest, error = (np.take_along_axis(part, best, 2) for part in (tied, errors))
        offered[some] = np.where(tied - lowest <= 2 * np.abs(errors - error), lowest, tied)
        solutions = self.select(offered, replace(terms, margin=0.0))
        return Comparison(games[:, :, own], _costs_at(games, solutions), solutions)

    def _estimate(
        self,
        model: Surrogate,
        tables: Array,
        point: Array,
        compared: Comparison,
    ) -> Estimate:
        """Here a player's regret is what it pays beyond the solution, in each of the draws."""
        here, solved, solutions = compared
        profile = self.grid.nearest(point[None])[0][0]
        costs = model.in_cost_units(np.hstack([cost.mean(point[None]) for cost in model.costs]))
        by_player = zip(model.costs, here.T, (here - solved).T, strict=True)
        savings = [cost.scaling.saving(values, falls) for cost, values, falls in by_player]
        regrets = np.maximum(np.transpose(savings), 0)
        bounds = np.quantile(regrets, each_confidence(len(costs)), axis=0, method="higher")
        settled, tolerance = np.abs(here - solved) <= model.resolutions, None
        if self.options.states_tolerance:
            tolerance = stated_tolerances(self.options, costs)
            settled = regrets <= tolerance
        estimate = Estimate(
            self.codes(point),
            costs,
            capped_mean(regrets, bounds),
            bounds,
            bounds,
            float(settled.all(axis=1).mean()),
            tolerance=tolerance,
            rivals=len(np.unique(solutions)) - 1,
        )
        self.claims.weigh_feasibility(estimate, model, point)
        if estimate.is_confident or self.claims.meets_rule(estimate):
            self.claims.require_tests(estimate, model, point, self._untested(model, point))
        for i in self.players:  # what it would gain by breaking the bargain alone
            line = self.grid.line(profile, i)
            gains = tables[i, *profile] - tables[i, *line.T]
            moved = self.grid.points(line[gains.argmax()] if gains.max() > 0 else profile)
            gain = model.costs[i].scaling.saving(tables[i, *profile], gains.max())
            estimate.replies.append(Reply(self.codes(moved), float(gain)))
        return estimate

    def _untested(self, model: Surrogate, point: Array) -> list[Array]:
        """A player's best profile may lie anywhere, so calls must be spread over the whole game, as
        finely as over two variables."""
        lacking = [] if among(point[None], model.tried).item() else [point]
        points = self.grid.points(self.sample(512, self.plan.rng("design", 1)))
        for i in self.players:
            points = Moves(model, i).testable(points)
        tried, everyones = np.vstack([model.answered, *lacking]), [slice(0, len(point))]
        return lacking + calls_to_cover([points], everyones, tried, self.claims.widest_gap, axes=2)

    def _judge_whole(self, belief: BargainBelief, rng: np.random.Generator) -> None:
        """A part of the game steers the search, but a bound has to allow for every profile."""
        if belief.part is self.grid or belief.is_judged_whole:
            return
        model, means = belief.model, belief.mean_tables.costs
        terms = replace(belief.terms, shape=self.grid.shape, population=None)
        own, parts = self.grid.locate(belief.point[None])[0], []
        blocks = min(-(-_JUDGING_DRAWS * means.size // _BLOCK), _JUDGING_DRAWS)
        for scales in np.array_split(Student().factors(_JUDGING_DRAWS, rng), blocks):
            errors = self._errors(model, self.grid, len(scales), rng, belief.part)
            drawn = model.feasible.closed(self.grid, len(means), len(scales), rng, belief.part)
            penalties, terms = _closing(model, drawn, terms)
            games = belief.mean_tables.after(errors * scales[:, None, None])
            parts.append(self._compared(games, means, penalties, own, terms, rng))
        compared = Comparison(*map(np.concatenate, zip(*parts, strict=True)))
        judged = self._estimate(model, belief.tables, belief.point, compared)
        judged.checks |= belief.estimate.checks
        belief.estimate, belief.is_judged_whole = judged, True

    def _lacks_fallback(self, model: Surrogate, costs: Array, terms: Terms) -> bool:
        is_needed = self.options.equilibrium == "nash_ks" and np.isnan(terms.disagreement).any()
        return bool(
            is_needed and fallback_regrets(costs[None], terms).min() > model.resolutions.max()
        )

    def complete(self, belief: BargainBelief, rng: np.random.Generator) -> None:
        self._judge_whole(belief, rng)
        estimate, is_open = belief.estimate, np.isnan(belief.terms.disagreement).any()
        has_nadir = self.options.equilibrium == "ks" and is_open and len(self.players) > 2
        if has_nadir and estimate.verdict.reason is Reason.WIDE_BOUND:
            estimate.advice = notes.OPEN_NADIR

    def _subset(
        self, model: Surrogate, tables: Array, solution: int, terms: Terms, rng: np.random.Generator
    ) -> list[Array]:
        """The profiles that may be the solution, or may set the ideal or disagreement point."""
        whole = tables.reshape(len(tables), -1)
        worst = np.abs(whole - nadirs(whole[None], terms.margin)[0, :, None]).argmin(axis=1)
        anchors = np.array([solution, worst_regret(tables).argmin(), *whole.argmin(axis=1), *worst])
        near = [least(np.abs(whole - whole[:, [anchor]]).max(axis=0), 256) for anchor in anchors]
        scored = np.unique(np.concatenate([*near, self.grid.flat(self.sample(4096, rng))]))
        profiles = self.grid.profiles(scored)
        variances = [cost.variance(self.grid.points(profiles)) for cost in model.costs]
        means, sds = whole[:, scored].T, np.sqrt(variances).T + 0.02
        scores = [log_target_score(means, sds, whole[:, anchor]) for anchor in anchors]
        scores += list(-0.5 * ((means - whole.min(axis=1)) / sds).T ** 2)
        # Whatever the draw, the solution's closest rivals are in, or it would win by default.
        most = self.options.simulation_points
        is_one_list = max(self.grid.shape) == self.grid.size
        required = self.grid.profiles(
            np.append(anchors, near[0][: most // 4 if is_one_list else 8])
        )
        best_scores = np.max(scores, axis=0)
        return factorial_subset(self.grid.shape, profiles, best_scores, most, required, rng)

    def choose(self, belief: BargainBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        model, options = belief.model, self.options
        if belief.estimate.untested:
            return Proposal(belief.estimate.untested[0])
        if (
            1 - THRESHOLDS.confidence < belief.estimate.feasibility < THRESHOLDS.confidence
            and not among(belief.point[None], visited.closed).item()
        ):
            return Proposal(belief.point)
        points = belief.part.points(belief.part.profiles())
        flat = self._candidates(belief, visited, rng)
        if not len(flat):
            return Proposal()
        errors = belief.errors[: options.paths]
        penalties = belief.penalties[: options.paths]
        any_closed = penalties.any()

        def solved(drawn: Array) -> Array:
            games = belief.part_tables.after(drawn)
            games = games + penalties if any_closed else games
            return _costs_at(games, self.select(games, belief.terms))

        def solutions(slopes: Array, shifts: Array) -> Array:
            costs, slopes = np.empty(shifts.shape), np.moveaxis(slopes, 2, 0).astype(float, "C")
            for c, k in np.ndindex(costs.shape[2:]):
                updated = shifts[:, :, c, k, None].astype(float) * slopes[c]
                updated += errors
                costs[:, :, c, k] = solved(updated)
            return costs

        update = Foxy(model, model.on(belief.part), errors, options, rng)
        expected = expected_spread(solutions, update, flat)
        now = log_spread(solved(errors))
        gains = (now - expected) * model.feasible.failures.safety(points[flat])
        best = gains.argmax() if gains.max() > NO_GAIN else 0
        return Proposal(points[flat[best]], least_spread(expected))

    def _candidates(
        self, belief: BargainBelief, visited: Visited, rng: np.random.Generator
    ) -> Array:
        """Open profiles that are a draw's solution or one of its extremes, and some at random."""
        part, games = belief.part, belief.part_tables.after(belief.errors) + belief.penalties
        is_open = self.plan.allowed.contains(part.points(part.profiles()))
        is_open[part.locate(visited.closed)] = False
        worst = np.abs(games[:8] - nadirs(games[:8], belief.terms.margin)[..., None]).argmin(axis=2)
        stable = [worst_regret(game.reshape(-1, *part.shape)).argmin() for game in games[:8]]
        sources = [
            belief.solutions,
            games.argmin(axis=2),
            worst,
            stable,
            rng.permutation(part.size),
        ]
        queues = [
            [s for s in dict.fromkeys(np.ravel(source).tolist()) if is_open[s]]
            for source in sources
        ]
        # The sources take turns, and the solutions two at a time.
        turns = zip_longest(queues[0][::2], queues[0][1::2], *queues[1:])
        ranked = dict.fromkeys(s for turn in turns for s in turn if s is not None)
        return np.array(list(ranked)[: self.options.candidate_points or _CANDIDATES], dtype=int)
