"""What P_E and SUR share in choosing a call: the subsets of a large grid, and the rivals."""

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
    """A factorial part of the grid."""

    kept: list[Array]
    grid: Grid
    tables: Array
    works: Array
    views: list[Tables]

    @classmethod
    def of(cls, belief: NashBelief, whole: Grid, kept: list[Array]) -> "Subgame":
        grid, works = whole.subset(kept), belief.works[np.ix_(*kept)]
        tables = belief.tables[np.ix_(np.arange(len(belief.tables)), *kept)]
        return cls(kept, grid, tables, works, belief.model.on(grid))

    def lift(self, profiles: Array) -> Array:
        """Its profiles, in the action numbers of the whole grid."""
        return np.column_stack([own[profiles[:, i]] for i, own in enumerate(self.kept)])


class SubgameSearch(PureNashSearch):
    """A search that simulates a factorial part of the grid to choose its calls."""

    def rivals(self, belief: NashBelief, count: int) -> tuple[Array, Array]:
        """Each player's likeliest profitable moves from the estimate, with their probabilities."""
        points, best_probabilities = [], []
        for player in belief.deviations:
            likeliest = least(-player.best_probabilities, count)
            points.append(player.points[likeliest, 0])
            best_probabilities.append(player.best_probabilities[likeliest])
        order = np.argsort(-np.concatenate(best_probabilities), kind="stable")
        return self.grid.nearest(np.vstack(points)[order])[0], np.concatenate(best_probabilities)[
            order
        ]

    def subgame(self, belief: NashBelief, rng: np.random.Generator) -> Subgame:
        """The simulation set, drawn by C_box. Its box comes from a smaller set, by C_target."""
        if self.is_small:
            return Subgame.of(belief, self.grid, [np.arange(count) for count in self.grid.shape])
        with self.stopwatch.phase("subsets"):
            model = belief.model
            scored = np.vstack([belief.promising, self.sample(SCORED, rng)])
            views, flat = model.on(self.grid), self.grid.flat(scored)
            means = belief.tables[:, *scored.T].T
            variances = model.per_output(lambda i: views[i].variance(flat))
            sds = np.sqrt(np.column_stack(variances)) + model.resolutions
            rivals, best_probabilities = self.rivals(belief, 2)
            required = np.vstack([belief.profile, rivals[best_probabilities > 0]])

            def drawn_by(log_scores: Array, most: int) -> Subgame:
                kept = factorial_subset(self.grid.shape, scored, log_scores, most, required, rng)
                return Subgame.of(belief, self.grid, kept)

            most = self.options.simulation_points
            first = drawn_by(log_target_score(means, sds, self._target(belief)), -(-most // 4))
            solutions = self.simulate(belief, first, rng)[0].solutions
            lower, upper = solutions.min(axis=0), solutions.max(axis=0) + belief.model.resolutions
            return drawn_by(log_box_score(means, sds, lower, upper), most)

    @staticmethod
    def _target(belief: NashBelief) -> Array:
        return np.array([player.cost for player in belief.deviations])

    def simulate(
        self, belief: NashBelief, part: Subgame, rng: np.random.Generator
    ) -> tuple[SimulatedGames, Array]:
        """M draws of the subgame, and their differences from its mean."""
        with self.stopwatch.phase("draws"):
            errors = belief.model.errors(part.grid, self.options.paths, rng)
            errors = errors.reshape(*errors.shape[:2], -1)
            paths = errors + part.tables.reshape(len(part.tables), -1)
            target, ties = self._target(belief), belief.model.resolutions
            return SimulatedGames(paths, part.grid.shape, part.works.ravel(), target, ties), errors

    def candidates(
        self, belief: NashBelief, part: Subgame, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The candidate set, drawn from the subgame by C_P, and P_E within the subgame."""
        with self.stopwatch.phase("subsets"):
            profiles = part.grid.profiles()
            probabilities = self.probabilities(
                belief.model, part.tables, part.views, profiles, rng, 100
            )
            most = self.options.candidate_points or (len(profiles) if self.is_small else 256)
            required = np.vstack([belief.profile, self.rivals(belief, 1)[0]])
            required = part.grid.nearest(self.grid.points(required))[0]
            scores = np.log(probabilities + 1e-6)
            kept = factorial_subset(part.grid.shape, profiles, scores, most, required, rng)
            flat = np.arange(part.grid.size).reshape(part.grid.shape)[np.ix_(*kept)].ravel()
            return flat, probabilities[flat]

    def likeliest(
        self, belief: NashBelief, profiles: Array, probabilities: Array, visited: Visited
    ) -> Array | None:
        """The open profile most likely to be an equilibrium, or to be a better reply than the
        estimate once that is known: no other call could confirm or refute it."""
        model = belief.model
        if not self.is_open(belief.profile[None], visited).item() or (
            model.is_noisy and model.variance_removed(belief.point[None]).item() < _KNOWN
        ):
            # While the estimate is itself in doubt, other profiles deserve the call more.
            rivals, best_probabilities = self.rivals(belief, 8)
            profiles = np.vstack([profiles, rivals])
            probabilities = np.concatenate(
                [probabilities, belief.estimate.probability**2 * best_probabilities]
            )
        if model.learnt and not belief.works.any():  # nothing seems feasible yet
            profiles = belief.promising
            probabilities = model.feasible.probability(self.grid.points(profiles))
        hopeful = (probabilities > 0) & self.is_open(profiles, visited)
        if not hopeful.any():
            return None
        points = self.grid.points(profiles[hopeful])
        worth = (model.variance_removed if model.is_noisy else model.feasible.failures.safety)(
            points
        )
        # However risky the estimate looks, only a call there can settle it.
        worth += 0.1 * (worth == 0) * (profiles[hopeful] == belief.profile).all(axis=1)
        return points[np.argmax(probabilities[hopeful] * worth)] if worth.any() else None
