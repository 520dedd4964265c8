"""The estimate of a bargaining solution, judged against the bargains of simulated games."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.base.lazy import by_path
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS, Failures
from nashbo.game.grid import Grid
from nashbo.model.student import Student
from nashbo.model.surrogate import Surrogate
from nashbo.solver.acquisition.subsets import factorial_subset, log_target_score
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.coverage import Coverage
from nashbo.solver.evidence.estimate import Estimate, Reply
from nashbo.solver.evidence.gains import capped_mean, each_confidence
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.tolerance import stated_tolerances
from nashbo.solver.evidence.verdict import Reason
from nashbo.solver.finite_games.bargains import Terms, fallback_regrets
from nashbo.solver.finite_games.nash import worst_regret
from nashbo.solver.finite_games.pareto import nadirs
from nashbo.solver.searches.grid.bargaining_tables import MeanTables, costs_at
from nashbo.solver.searches.grid.search import GridSearch
from nashbo.solver.searches.search import among
from nashbo.solver.searches.sequential import Belief

_JUDGING_DRAWS = 200  # a few of them lie past each player's bound
_TIED = 0.15  # the share of the draws in which costs near a player's least are made to tie with it
_BLOCK = 4_000_000  # costs that are drawn at once
_WIDEST_MARGIN = 0.1  # of a standard deviation: a loss that may still be an error of the model


@dataclass(kw_only=True)
class BargainBelief(Belief):
    """A belief with the simulated games that judged the estimate, which also score the calls."""

    mean_tables: MeanTables  # of the whole game
    tables: Array  # the mean costs, with a penalty where ruled out: players × the grid's shape
    part: Grid  # the profiles that are simulated
    terms: Terms
    part_tables: MeanTables
    errors: Array  # draws × players × profiles
    penalties: Array  # draws × 1 × profiles
    solutions: Array  # the flat profile that is the bargain in each of the first half of the draws
    is_judged_whole: bool = False


class Comparison(NamedTuple):
    """The estimate beside the bargain of each simulated game. Costs are draws × players."""

    estimate_costs: Array
    solution_costs: Array
    solutions: Array  # flat profiles


def _closing(model: Surrogate, closed: Array, terms: Terms) -> tuple[Array, Terms]:
    """Return the penalty on each profile (games × 1 × profiles), and `terms` with each player's.

    `closed` (games × players × profiles) marks what constraints or predicted crashes rule out. A
    bargain binds everyone, so a profile that is ruled out for one player is penalised for all. The
    games differ only if some constraint is learnt.
    """
    distinct = closed if model.learnt else closed[:1]
    penalties = np.broadcast_to(OUT_OF_BOUNDS * distinct, closed.shape)
    if model.feasible.is_whole_box:
        return penalties[:, :1], terms
    return penalties.max(axis=1, keepdims=True), replace(terms, penalties=penalties)


def _drawn_errors(
    model: Surrogate, grid: Grid, count: int, rng: np.random.Generator, exact: Grid | None = None
) -> Array:
    """Draw the outputs' errors, with 0 for any under the resolution: count × players × profiles."""
    errors = model.output_errors(grid, count, rng, exact).reshape(count, len(model.costs), -1)
    errors[np.abs(errors) < model.resolutions[:, None]] = 0
    return errors


class BargainSearch(GridSearch[BargainBelief]):
    """A search whose estimate is the bargain of the mean tables."""

    tests_moves = False

    def select(self, tables: Array, terms: Terms) -> Array:
        """Return the flat profile that is the bargain of each game (games × players × profiles)."""
        return np.asarray(by_path(self.plan.concept.solver)(np.ascontiguousarray(tables), terms))

    def _terms(self, model: Surrogate, rng: np.random.Generator) -> Terms:
        """Return the user's disagreement and ideal points, standardised, and a margin for ties.

        The margin is twice the model's typical standard deviation, up to a limit.
        """

        def standardised(costs: list[float | None] | None) -> Array:
            given = np.array(costs or [None] * len(model.costs), dtype=float)
            pairs = zip(model.costs, given * self.game.signs, strict=True)
            return np.array([cost.scaling.forward(value) for cost, value in pairs])

        points = self.grid.points(self.sample(256, rng))
        sd = np.sqrt([cost.variance(points).mean() for cost in model.costs]).max()
        if not self.is_small:
            sd = np.inf  # so many profiles sample a continuum, whose edges they blur anyway
        return Terms(
            self.grid.shape,
            disagreement=standardised(self.options.disagreement),
            ideal=standardised(self.options.ideal),
            margin=min(2 * float(sd), _WIDEST_MARGIN),
            offsets=np.array([cost.scaling.offset for cost in model.costs]),
        )

    def believe(self, model: Surrogate, rng: np.random.Generator) -> BargainBelief:
        """Take the bargain of the mean tables for the estimate, and judge it in simulated games.

        A large grid is simulated only in part, until the estimate meets the stopping rule.
        """
        mean_tables = MeanTables.on(model, self.grid)
        closed = model.feasible.closed(self.grid, len(model.costs))
        penalties, terms = _closing(model, closed, self._terms(model, rng))
        costs = mean_tables.costs + penalties[0]
        lacks_fallback = self._lacks_fallback(model, costs, terms)
        tables = costs.reshape(-1, *self.grid.shape)
        flat = self.select(costs[None], terms)
        if not self.plan.allowed.contains(self.grid.points(self.grid.profiles(flat))).item():
            flat = self.grid.flat(self.sample(1, rng))  # nothing seems feasible yet
        point = self.grid.points(self.grid.profiles(flat))[0]
        part, part_tables = self.grid, mean_tables
        if not self.is_small:
            with self.stopwatch.phase("subsets"):
                actions = self._subset(model, tables, int(flat[0]), terms, rng)
            part = self.grid.subset(actions)
            part_flat = np.ravel_multi_index(np.ix_(*actions), self.grid.shape).ravel()
            part_tables = mean_tables.only(part_flat)
            population = np.sort(costs)[:, :: max(1, self.grid.size // 10_000)]
            terms = replace(terms, shape=part.shape, population=population)

        with self.stopwatch.phase("draws"):
            errors = _drawn_errors(model, part, max(_JUDGING_DRAWS, self.options.paths), rng)
        closed = model.feasible.closed(part, len(model.costs), len(errors), rng)
        penalties, terms = _closing(model, closed, terms)
        games = part_tables.after(errors * Student().factors(len(errors), rng)[:, None, None])
        estimate_flat = part.flat(part.nearest(point[None])[0])[0]
        compared = self._compared(games, part_tables.costs, penalties, estimate_flat, terms, rng)
        estimate = self._estimate(model, tables, point, compared)
        games += penalties
        belief = BargainBelief(
            model=model,
            estimate=estimate,
            probes=self.probes(model, point),
            mean_tables=mean_tables,
            tables=tables,
            part=part,
            terms=terms,
            part_tables=part_tables,
            errors=errors,
            penalties=penalties,
            solutions=self.select(games[: len(games) // 2], terms),
        )
        if not estimate.untested and self.claims.meets_rule(estimate):
            self._judge_whole(belief, rng)
        if lacks_fallback:
            belief.estimate.checks[Reason.NO_FALLBACK] = notes.NO_FALLBACK
        if (move := self._failing_move(belief)) is not None:
            self.claims.require_working(belief.estimate, model, [move])
        return belief

    def _failing_move(self, belief: BargainBelief) -> Array | None:
        """Return an uncalled point that is predicted to crash, if the bargain would differ were all
        such points to work. The point is then the new bargain, or some player's best profile."""
        model = belief.model
        if not model.feasible.failures.has_region:
            return None
        means = belief.mean_tables.costs
        is_suspect = model.feasible.failures.table(self.grid)
        is_suspect[self.grid.locate(model.tried)] = False
        constrained = replace(model.feasible, failures=Failures())
        is_suspect &= ~constrained.closed(self.grid, len(means)).any(axis=(0, 1))
        tables = belief.tables.reshape(means.shape)
        if_working = np.where(is_suspect, means, tables)
        terms = replace(belief.terms, shape=self.grid.shape, population=None, penalties=None)
        bargain, new_bargain = self.select(np.array([tables, if_working]), terms)
        deciding = [k for k in (new_bargain, *if_working.argmin(axis=1)) if is_suspect[k]]
        if new_bargain == bargain or not deciding:
            return None
        return self.grid.points(self.grid.profiles(np.array(deciding[0])))

    def _compared(
        self,
        games: Array,
        means: Array,
        penalties: Array,
        estimate_flat: int,
        terms: Terms,
        rng: np.random.Generator,
    ) -> Comparison:
        """Solve each drawn game (draws × players × profiles), and return the costs at its bargain
        beside the costs at the estimate, whose profile has the index `estimate_flat`."""
        offered = games + penalties
        # A tie for a player's best moves the nadir. Games have such ties, but draws never would.
        has_ties = rng.random(len(games)) < _TIED
        costs = offered[has_ties]
        errors = games[has_ties] - means
        best = costs.argmin(axis=2, keepdims=True)
        lowest = np.take_along_axis(costs, best, 2)
        may_tie = costs - lowest <= 2 * np.abs(errors - np.take_along_axis(errors, best, 2))
        offered[has_ties] = np.where(may_tie, lowest, costs)
        # The margin steadies the estimate, but the bound is for the concept as it is defined.
        solutions = self.select(offered, replace(terms, margin=0.0))
        return Comparison(games[:, :, estimate_flat], costs_at(games, solutions), solutions)

    def _estimate(
        self, model: Surrogate, tables: Array, point: Array, compared: Comparison
    ) -> Estimate:
        """Return the estimate at a point. A player's regret in a draw is what the player pays at
        the point beyond what it pays at that draw's bargain."""
        costs = np.hstack([cost.unscaled_mean(point[None]) for cost in model.costs])
        excesses = compared.estimate_costs - compared.solution_costs
        by_player = zip(model.costs, compared.estimate_costs.T, excesses.T, strict=True)
        savings = [cost.scaling.saving(values, falls) for cost, values, falls in by_player]
        regrets = np.maximum(np.transpose(savings), 0)
        bounds = np.quantile(regrets, each_confidence(len(costs)), axis=0, method="higher")
        tolerance = None
        is_settled = np.abs(excesses) <= model.resolutions
        if self.options.states_tolerance:
            tolerance = stated_tolerances(self.options, costs)
            is_settled = regrets <= tolerance
        estimate = Estimate(
            codes=self.codes(point),
            costs=costs,
            regret=capped_mean(regrets, bounds),
            bound=bounds,
            local_bound=bounds,
            probability=float(is_settled.all(axis=1).mean()),
            tolerance=tolerance,
            rivals=len(np.unique(compared.solutions)) - 1,
            replies=[self._reply(model, tables[i], point, i) for i in self.players],
        )
        self.claims.weigh_feasibility(estimate, model, point)
        if estimate.is_confident or self.claims.meets_rule(estimate):
            self.claims.require_tests(estimate, model, point, self._untested(model, point))
        return estimate

    def _reply(self, model: Surrogate, table: Array, point: Array, player: int) -> Reply:
        """Return the player's best move if it alone breaks the bargain, by its mean cost table."""
        profile = self.profile(point)
        line = self.grid.line(profile, player)
        gains = table[*profile] - table[*line.T]
        moved = self.grid.points(line[gains.argmax()] if gains.max() > 0 else profile)
        gain = model.costs[player].scaling.saving(table[*profile], gains.max())
        return Reply(self.codes(moved), float(gain))

    def _untested(self, model: Surrogate, point: Array) -> list[Array]:
        """Return the calls that a claim at the point needs. A player's best profile may lie
        anywhere, so calls must be spread over the whole game, as finely as over two variables."""
        lacking = [] if among(point[None], model.tried).item() else [point]
        points = self.grid.points(self.sample(512, self.plan.rng("design", 1)))
        for i in self.players:
            points = Moves(model, i).testable(points)
        tried = np.vstack([model.answered, *lacking])
        whole = Coverage([slice(0, len(point))], self.claims.coverage.gap, axes=2)
        return lacking + whole.lacking([points], tried)

    def _judge_whole(self, belief: BargainBelief, rng: np.random.Generator) -> None:
        """Replace the belief's estimate by one that is judged in draws of the whole grid.

        A part of the game steers the search, but a bound has to allow for every profile.
        """
        if belief.part is self.grid or belief.is_judged_whole:
            return
        model = belief.model
        means = belief.mean_tables.costs
        terms = replace(belief.terms, shape=self.grid.shape, population=None)
        estimate_flat = self.grid.locate(belief.point[None])[0]
        blocks = min(math.ceil(_JUDGING_DRAWS * means.size / _BLOCK), _JUDGING_DRAWS)
        comparisons = []
        for scales in np.array_split(Student().factors(_JUDGING_DRAWS, rng), blocks):
            errors = _drawn_errors(model, self.grid, len(scales), rng, exact=belief.part)
            closed = model.feasible.closed(self.grid, len(means), len(scales), rng, belief.part)
            penalties, terms = _closing(model, closed, terms)
            games = belief.mean_tables.after(errors * scales[:, None, None])
            comparisons.append(self._compared(games, means, penalties, estimate_flat, terms, rng))
        compared = Comparison(*(np.concatenate(field) for field in zip(*comparisons, strict=True)))
        judged = self._estimate(model, belief.tables, belief.point, compared)
        judged.checks |= belief.estimate.checks
        belief.estimate = judged
        belief.is_judged_whole = True

    def _lacks_fallback(self, model: Surrogate, costs: Array, terms: Terms) -> bool:
        """Return whether the disagreement point needs a pure equilibrium, but `costs` have none."""
        if self.options.equilibrium != "nash_ks" or not np.isnan(terms.disagreement).any():
            return False
        return bool(fallback_regrets(costs[None], terms).min() > model.resolutions.max())

    def complete(self, belief: BargainBelief, rng: np.random.Generator) -> None:
        """Judge the estimate on the whole grid. If the bound is too wide, and the disagreement
        point is the nadir of three or more players, give that as a possible cause."""
        self._judge_whole(belief, rng)
        is_unset = np.isnan(belief.terms.disagreement).any()
        has_nadir = self.options.equilibrium == "ks" and is_unset and len(self.players) > 2
        if has_nadir and belief.estimate.verdict.reason is Reason.WIDE_BOUND:
            belief.estimate.advice = notes.OPEN_NADIR

    def _subset(
        self, model: Surrogate, tables: Array, solution: int, terms: Terms, rng: np.random.Generator
    ) -> list[Array]:
        """Return the numbers of each player's actions in the part of the grid to simulate.

        The anchors are the profiles that decide the bargain: the `solution`, the profile of least
        regret, and each player's ideal and nadir. A profile is favoured if its costs may be near an
        anchor's, or may be some player's least.
        """
        costs = tables.reshape(len(tables), -1)
        worst = np.abs(costs - nadirs(costs[None], terms.margin)[0, :, None]).argmin(axis=1)
        anchors = np.array([solution, worst_regret(tables).argmin(), *costs.argmin(axis=1), *worst])
        near = [least(np.abs(costs - costs[:, [anchor]]).max(axis=0), 256) for anchor in anchors]
        scored = np.unique(np.concatenate([*near, self.grid.flat(self.sample(4096, rng))]))
        profiles = self.grid.profiles(scored)
        means = costs[:, scored].T
        sds = np.sqrt([cost.variance(self.grid.points(profiles)) for cost in model.costs]).T + 0.02
        scores = [log_target_score(means, sds, costs[:, anchor]) for anchor in anchors]
        scores += list(-0.5 * ((means - costs.min(axis=1)) / sds).T ** 2)
        # Whatever the draw, the solution's closest rivals are in, or it would win by default.
        most = self.options.simulation_points
        is_one_list = max(self.grid.shape) == self.grid.size
        rivals = near[0][: most // 4 if is_one_list else 8]
        required = self.grid.profiles(np.append(anchors, rivals))
        best_scores = np.max(scores, axis=0)
        return factorial_subset(self.grid.shape, profiles, best_scores, most, required, rng)
