"""What P_E and SUR share in choosing a call: parts of a large grid, and likely deviations."""

import math
from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.game.grid import Grid
from nashbo.model.tables import Tables
from nashbo.solver.acquisition.simulated_nash import SimulatedGames
from nashbo.solver.acquisition.subsets import factorial_subset, log_box_score, log_target_score
from nashbo.solver.searches.grid.pure_nash import SCORED, NashBelief, PureNashSearch
from nashbo.solver.searches.search import Visited

_KNOWN = 0.5  # a point is as good as known once a call would remove under half of its variance


@dataclass
class Subgame:
    """A factorial part of the grid: each player keeps only some of its actions."""

    kept: list[Array]  # the numbers, in the whole grid, of each player's actions
    grid: Grid
    tables: Array  # of the mean costs
    is_usable: Array  # whether each profile is feasible and not predicted to crash
    views: list[Tables]

    @classmethod
    def of(cls, belief: NashBelief, whole: Grid, kept: list[Array]) -> "Subgame":
        grid = whole.subset(kept)
        is_usable = belief.is_usable[np.ix_(*kept)]
        tables = belief.tables[np.ix_(np.arange(len(belief.tables)), *kept)]
        return cls(kept, grid, tables=tables, is_usable=is_usable, views=belief.model.on(grid))

    def lift(self, profiles: Array) -> Array:
        """Return profiles of the subgame in the action numbers of the whole grid."""
        return np.column_stack([numbers[profiles[:, i]] for i, numbers in enumerate(self.kept)])


class SubgameSearch(PureNashSearch):
    """A search that simulates a factorial part of the grid to choose its calls."""

    def rivals(self, belief: NashBelief, count: int) -> tuple[Array, Array]:
        """Return the profiles after each player's `count` likeliest profitable moves from the
        estimate, and the probability that each move is the best, the likeliest first."""
        points, by_player = [], []
        for player in belief.deviations:
            likeliest = least(-player.best_probabilities, count)
            points.append(player.points[likeliest, 0])
            by_player.append(player.best_probabilities[likeliest])
        probabilities = np.concatenate(by_player)
        order = np.argsort(-probabilities, kind="stable")
        return self.grid.nearest(np.vstack(points)[order])[0], probabilities[order]

    def subgame(self, belief: NashBelief, rng: np.random.Generator) -> Subgame:
        """Return the part of the grid to simulate, which is all of a small grid.

        A first, smaller part favours profiles whose costs may be near the estimate's (the paper's
        C_target). The costs of its simulated equilibria span a box, and the final part favours
        profiles whose costs may lie in that box (C_box).
        """
        if self.is_small:
            return Subgame.of(belief, self.grid, [np.arange(count) for count in self.grid.shape])
        with self.stopwatch.phase("subsets"):
            model = belief.model
            scored = np.vstack([belief.promising, self.sample(SCORED, rng)])
            views = model.on(self.grid)
            flat = self.grid.flat(scored)
            means = belief.tables[:, *scored.T].T
            variances = model.per_output(lambda i: views[i].variance(flat))
            sds = np.sqrt(np.column_stack(variances)) + model.resolutions
            rivals, best_probabilities = self.rivals(belief, count=2)
            required = np.vstack([belief.profile, rivals[best_probabilities > 0]])

            def drawn_by(log_scores: Array, most: int) -> Subgame:
                kept = factorial_subset(self.grid.shape, scored, log_scores, most, required, rng)
                return Subgame.of(belief, self.grid, kept)

            most = self.options.simulation_points
            first = drawn_by(log_target_score(means, sds, belief.costs), math.ceil(most / 4))
            costs = self.simulate(belief, first, rng)[0].solutions
            lower, upper = costs.min(axis=0), costs.max(axis=0) + belief.model.resolutions
            return drawn_by(log_box_score(means, sds, lower, upper), most)

    def simulate(
        self, belief: NashBelief, part: Subgame, rng: np.random.Generator
    ) -> tuple[SimulatedGames, Array]:
        """Return M draws of the subgame, and their errors from its mean: M × players × profiles."""
        with self.stopwatch.phase("draws"):
            errors = belief.model.errors(part.grid, self.options.paths, rng)
            errors = errors.reshape(*errors.shape[:2], -1)
            games = errors + part.tables.reshape(len(part.tables), -1)
            is_usable = part.is_usable.ravel()
            ties = belief.model.resolutions
            return SimulatedGames(games, part.grid.shape, is_usable, belief.costs, ties), errors

    def candidates(
        self, belief: NashBelief, part: Subgame, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return flat profiles of the subgame at which to score a call, and P_E of each within the
        subgame. The profiles are a factorial set, drawn in proportion to P_E (the paper's C_P)."""
        with self.stopwatch.phase("subsets"):
            profiles = part.grid.profiles()
            probabilities = self.probabilities(
                belief.model, part.tables, part.views, profiles, rng, draws=100
            )
            most = self.options.candidate_points or (len(profiles) if self.is_small else 256)
            required = np.vstack([belief.profile, self.rivals(belief, count=1)[0]])
            required = part.grid.nearest(self.grid.points(required))[0]
            scores = np.log(probabilities + 1e-6)
            kept = factorial_subset(part.grid.shape, profiles, scores, most, required, rng)
            flat = np.arange(part.grid.size).reshape(part.grid.shape)[np.ix_(*kept)].ravel()
            return flat, probabilities[flat]

    def likeliest(
        self, belief: NashBelief, profiles: Array, probabilities: Array, visited: Visited
    ) -> Array | None:
        """Return the point of the likeliest equilibrium that is still worth a call, or None.

        Once the costs at the estimate are known, its likeliest better replies compete too: no other
        call could confirm or refute the estimate. Each probability is weighted by the worth of a
        call: a discount for the risk of a crash, times under noise the share of variance removed.
        """
        model = belief.model
        if not self.is_open(belief.profile[None], visited).item() or (
            model.is_noisy and model.variance_removed(belief.point[None]).item() < _KNOWN
        ):
            # While the estimate is itself in doubt, other profiles deserve the call more.
            rivals, best_probabilities = self.rivals(belief, count=8)
            profiles = np.vstack([profiles, rivals])
            probabilities = np.concatenate(
                [probabilities, belief.estimate.probability**2 * best_probabilities]
            )
        if model.learnt and not belief.is_usable.any():  # nothing seems feasible yet
            profiles = belief.promising
            probabilities = model.feasible.probability(self.grid.points(profiles))
        hopeful = (probabilities > 0) & self.is_open(profiles, visited)
        if not hopeful.any():
            return None
        points = self.grid.points(profiles[hopeful])
        if model.is_noisy:
            worth = model.variance_removed(points)
        else:
            worth = model.feasible.failures.safety(points)
        # However risky the estimate looks, only a call there can settle it.
        is_estimate = (profiles[hopeful] == belief.profile).all(axis=1)
        worth[is_estimate & (worth == 0)] = 0.1
        return points[np.argmax(probabilities[hopeful] * worth)] if worth.any() else None
