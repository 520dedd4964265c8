"""Choosing calls for a bargaining solution, by stepwise uncertainty reduction."""

from itertools import zip_longest

import numpy as np

from nashbo.base.arrays import Array
from nashbo.solver.acquisition.sur import NO_GAIN, Foxy, expected_spread, least_spread, log_spread
from nashbo.solver.evidence.verdict import THRESHOLDS
from nashbo.solver.finite_games.nash import worst_regret
from nashbo.solver.finite_games.pareto import nadirs
from nashbo.solver.searches.grid.bargaining_estimate import BargainBelief, BargainSearch
from nashbo.solver.searches.grid.bargaining_tables import costs_at
from nashbo.solver.searches.search import Proposal, Visited, among

_CANDIDATES = 16  # each needs a bargain solved for every draw and outcome of the call


class Bargaining(BargainSearch):
    """Calls the simulator where that should leave the bargain's costs least uncertain."""

    def choose(self, belief: BargainBelief, visited: Visited, rng: np.random.Generator) -> Proposal:
        """Propose the candidate that is expected to cut the spread of the bargain's costs most.

        A test that a claim awaits goes first, and then the estimate if its feasibility is in doubt.
        """
        model = belief.model
        if belief.estimate.untested:
            return Proposal(belief.estimate.untested[0])
        in_doubt = 1 - THRESHOLDS.confidence < belief.estimate.feasibility < THRESHOLDS.confidence
        if in_doubt and not among(belief.point[None], visited.closed).item():
            return Proposal(belief.point)
        flat = self._candidates(belief, visited, rng)
        if not len(flat):
            return Proposal()
        errors = belief.errors[: self.options.paths]
        penalties = belief.penalties[: self.options.paths]
        has_penalties = penalties.any()

        def bargain_costs(drawn_errors: Array) -> Array:
            games = belief.part_tables.after(drawn_errors)
            games = games + penalties if has_penalties else games
            return costs_at(games, self.select(games, belief.terms))

        def costs_after_call(slopes: Array, shifts: Array) -> Array:
            """Return the bargain's costs after each update: M × players × candidates × outcomes."""
            costs = np.empty(shifts.shape)
            slopes = np.moveaxis(slopes, 2, 0).astype(float, "C")
            for candidate, outcome in np.ndindex(costs.shape[2:]):
                updated = shifts[:, :, candidate, outcome, None].astype(float) * slopes[candidate]
                updated += errors
                costs[:, :, candidate, outcome] = bargain_costs(updated)
            return costs

        update = Foxy(model, model.on(belief.part), errors, self.options, rng)
        expected = expected_spread(costs_after_call, update, flat)
        points = belief.part.points(belief.part.profiles(flat))
        gains = log_spread(bargain_costs(errors)) - expected
        gains *= model.feasible.failures.safety(points)
        best = gains.argmax() if gains.max() > NO_GAIN else 0
        return Proposal(points[best], least_spread(expected))

    def _candidates(
        self, belief: BargainBelief, visited: Visited, rng: np.random.Generator
    ) -> Array:
        """Return the flat indices of profiles to score, within the simulated part of the grid. They
        come in turn from the draws' bargains, ideals, nadirs and equilibria, and at random."""
        part = belief.part
        games = belief.part_tables.after(belief.errors) + belief.penalties
        may_call = self.plan.allowed.contains(part.points(part.profiles()))
        may_call[part.locate(visited.closed)] = False
        ideals = games.argmin(axis=2)
        worst = np.abs(games[:8] - nadirs(games[:8], belief.terms.margin)[..., None]).argmin(axis=2)
        equilibria = [worst_regret(game.reshape(-1, *part.shape)).argmin() for game in games[:8]]
        queues = [
            [flat for flat in dict.fromkeys(np.ravel(source).tolist()) if may_call[flat]]
            for source in (belief.solutions, ideals, worst, equilibria, rng.permutation(part.size))
        ]
        # The sources take turns, and the draws' bargains go two at a time.
        turns = zip_longest(queues[0][::2], queues[0][1::2], *queues[1:])
        ranked = dict.fromkeys(flat for turn in turns for flat in turn if flat is not None)
        return np.array(list(ranked)[: self.options.candidate_points or _CANDIDATES], dtype=int)
