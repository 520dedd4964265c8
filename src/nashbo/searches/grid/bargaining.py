"""Search for a bargaining solution by stepwise uncertainty reduction."""

from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from nashbo.acquisition.subsets import factorial_subset, log_target_score
from nashbo.acquisition.sur import NO_GAIN, expected_spread, foxy, least_spread, log_spread
from nashbo.base.arrays import Array, least
from nashbo.equilibria.bargains import BARGAINS, Terms
from nashbo.equilibria.nash import pure_equilibria, worst_regret
from nashbo.equilibria.pareto import nadirs
from nashbo.evidence.deviations import CONFIDENCE, student_scales
from nashbo.evidence.estimate import FOUND, UNCERTAIN, Estimate
from nashbo.problem.grid import Grid
from nashbo.searches.grid.search import GridSearch, cut
from nashbo.searches.search import Proposal, Visited
from nashbo.searches.sequential import Belief
from nashbo.surrogate.model import Model

_JUDGING_DRAWS = 100  # five of them lie past a 95% bound
_CANDIDATES = 16  # each costs K × M bargains
_WIDEST_MARGIN = 0.1  # of a standard deviation: a loss that may still be an error of the model


@dataclass
class BargainBelief(Belief):
    part: Grid  # the profiles that are simulated
    terms: Terms
    means: Array  # players × profiles
    errors: Array  # draws × players × profiles
    solutions: Array  # of each draw


def _costs_at(tables: Array, chosen: Array) -> Array:
    return tables[np.arange(len(tables)), :, chosen]


def _with_ties(costs: Array, resolutions: Array) -> Array:
    """Costs that the model cannot tell apart become equal, so that rounding breaks no tie."""
    tied = np.empty_like(costs)
    for row, values, resolution in zip(tied, costs, resolutions, strict=True):
        order = values.argsort()
        ranked = values[order]
        starts = np.append(True, np.diff(ranked) > resolution / 10)
        firsts = ranked[starts][starts.cumsum() - 1]
        row[order] = np.where(ranked - firsts <= resolution, firsts, ranked)
    return tied


class Bargaining(GridSearch[BargainBelief]):
    tests_moves = False

    def select(self, tables: Array, terms: Terms) -> Array:
        return BARGAINS[self.options.equilibrium](np.ascontiguousarray(tables), terms)

    def _terms(self, model: Model, rng: np.random.Generator) -> Terms:
        def standardised(costs: list[float | None] | None) -> Array:
            given = np.array(costs or [None] * len(model.costs), dtype=float) * self.game.signs
            return (given - model.in_cost_units(np.zeros(len(given)))) / model.scales

        points = self.grid.points(self.sample(256, rng))
        doubt = np.sqrt([cost.posterior.variance(points).mean() for cost in model.costs]).max()
        if self.grid.size > self.options.simulation_points:
            doubt = np.inf  # so many profiles sample a continuum, whose edges they blur anyway
        fixed = standardised(self.options.disagreement), standardised(self.options.ideal)
        return Terms(self.grid.shape, *fixed, margin=min(2 * float(doubt), _WIDEST_MARGIN))

    def believe(self, model: Model, rng: np.random.Generator) -> BargainBelief:
        tables, terms = model.tables(self.grid)[0], self._terms(model, rng)
        whole = _with_ties(tables.reshape(len(tables), -1), model.resolutions)
        flat = self.select(whole[None], terms)
        point = self.grid.points(self.grid.profiles(flat))[0]
        part, means = self.grid, whole
        if self.grid.size > self.options.simulation_points:
            with self.stopwatch.phase("subsets"):
                kept = self._subset(model, tables, int(flat[0]), terms, rng)
            part = self.grid.subset(kept)
            means = cut(tables, kept).reshape(len(tables), -1)
            population = np.sort(whole)[:, :: max(1, self.grid.size // 10_000)]
            terms = replace(terms, shape=part.shape, population=population)

        with self.stopwatch.phase("draws"):
            errors = model.errors(part, max(_JUDGING_DRAWS, self.options.paths), rng)
            errors = errors.reshape(len(errors), *means.shape)
            errors[np.abs(errors) < model.resolutions[:, None]] = 0
        games = means + errors * student_scales(len(errors), rng)[:, None, None]
        solutions = self.select(games, terms)
        own = part.flat(part.nearest(point[None])[0])[0]
        # Here a player's regret is what it pays at the estimate beyond the true solution's cost.
        excess = games[:, :, own] - _costs_at(games, solutions)
        regrets = np.maximum(excess, 0)
        bounds = np.quantile(regrets, CONFIDENCE, axis=0)
        probability = float((np.abs(excess) <= model.resolutions).all(axis=1).mean())
        tolerated = (
            self.options.tolerance is not None and (bounds <= self.claims.tolerances(model)).all()
        )
        estimate = Estimate(
            self.codes(point),
            model.in_cost_units(means[:, own]),
            model.scales * regrets.mean(axis=0),
            model.scales * bounds,
            probability,
            FOUND if probability >= CONFIDENCE or tolerated else UNCERTAIN,
        )
        concept = self.options.equilibrium if np.isnan(terms.disagreement).any() else None
        if concept == "ks" and len(tables) > 2 and part is not self.grid:
            estimate.status = UNCERTAIN
            estimate.note = (
                "With three objectives or more on this many candidates, the worst costs on the"
                " front cannot be established, and the bound leaves that doubt out. Set"
                " `disagreement` to remove it."
            )
        if concept == "nash_ks" and not len(pure_equilibria(tables, model.resolutions)):
            estimate.status = UNCERTAIN
            estimate.note = (
                "The game as modelled has no pure equilibrium to fall back on, so the profile of"
                " least regret stands in for it. Set `disagreement`, or use `ks`."
            )
        return BargainBelief(model, estimate, point, part, terms, means, errors, solutions)

    def _subset(
        self, model: Model, tables: Array, solution: int, terms: Terms, rng: np.random.Generator
    ) -> list[Array]:
        """The profiles that may be the solution, or may set the ideal or disagreement point."""
        whole = tables.reshape(len(tables), -1)
        worst = np.abs(whole - nadirs(whole[None], terms.margin)[0, :, None]).argmin(axis=1)
        anchors = np.array([solution, worst_regret(tables).argmin(), *whole.argmin(axis=1), *worst])
        near = [least(np.abs(whole - whole[:, [anchor]]).max(axis=0), 256) for anchor in anchors]
        scored = np.unique(np.concatenate([*near, self.grid.flat(self.sample(4096, rng))]))
        profiles = self.grid.profiles(scored)
        variances = [cost.posterior.variance(self.grid.points(profiles)) for cost in model.costs]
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
        points = belief.part.points(belief.part.profiles())
        flat = self._candidates(belief, visited, rng)
        if not len(flat):
            return Proposal()
        errors = belief.errors[: options.paths]
        paths = belief.means + errors

        def solutions(slopes: Array, shifts: Array) -> Array:
            costs = np.empty((len(slopes), options.outcomes, *paths.shape[:2]))
            for c, k in np.ndindex(costs.shape[:2]):
                games = shifts[c, :, :, k, None] * slopes[c]
                games += paths
                costs[c, k] = _costs_at(games, self.select(games, belief.terms))
            return costs

        update = foxy(model, points, errors, flat, options.outcomes, options.replicates, rng)
        expected = expected_spread(solutions, *update)
        now = log_spread(_costs_at(paths, self.select(paths, belief.terms))[None])
        gains = (now - expected) * model.safety(points[flat])
        best = gains.argmax() if gains.max() > NO_GAIN else 0
        return Proposal(points[flat[best]], least_spread(expected))

    def _candidates(
        self, belief: BargainBelief, visited: Visited, rng: np.random.Generator
    ) -> Array:
        """Open profiles that are a draw's solution or one of its extremes, and some at random."""
        part, games = belief.part, belief.means + belief.errors
        is_open = np.ones(part.size, bool)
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
