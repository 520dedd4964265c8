"""The equilibria of the posterior mean, over the continuous box."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nashbo.acquisition.subsets import subset_shape
from nashbo.base.arrays import Array, apart, distinct_rows, least
from nashbo.equilibria.nash import regrets, worst_regret
from nashbo.evidence.deviations import Deviations, pure_deviations
from nashbo.evidence.estimate import Estimate
from nashbo.evidence.reactions import Reaction
from nashbo.evidence.surroundings import BoxSurroundings
from nashbo.problem.boundaries import all_hold
from nashbo.problem.box import Box
from nashbo.problem.grid import Grid
from nashbo.problem.mixture import Mixture
from nashbo.searches.continuous.moves import sample_moves
from nashbo.searches.continuous.stationary import Conditions
from nashbo.surrogate.learnt import LearntBoundary
from nashbo.surrogate.surrogate import Surrogate

DISTINCT = 0.05  # equilibria nearer than this, in every coordinate, count as one
# Regrets under the mean, as shares of what a player's moves typically change.
SETTLED = 1e-6  # is put down to rounding
STABLE = 1e-3  # leaves a point an equilibrium of the model
_SAFE = 0.985  # the chance of being feasible that an estimate aims for, which leaves a claim some
_STARTS = 6
_COARSE = 1024  # profiles, from which the starts are picked


@dataclass
class Candidate:
    point: Array
    regret: float  # the greatest of the players' under the mean, each in its own units
    replies: list[Array]  # the point after each player's best reply
    multipliers: Array | None = None  # of the constraints, if the point is stationary
    mixture: Mixture | None = None  # if the players mix; the point is then its likeliest
    reactions: list[Reaction] = field(default_factory=list)  # to a leader: here, then elsewhere


def _action_counts(box: Box, most: Sequence[int], profiles: int) -> list[int]:
    """For each player. A crowd adds an axis as long as its player's."""
    axes = [i for i in box.players for _ in range(1 + (i in box.crowds))]
    counts = subset_shape(tuple(most[i] for i in axes), profiles)
    return list(dict(zip(axes, counts, strict=True)).values())


def coarse_grid(
    box: Box, profiles: int, rng: np.random.Generator, still: int | None = None
) -> Grid:
    """The player who is `still` gets one action."""
    most = [1 if i == still else min(box.spaces[i].size or 128, 128) for i in box.players]
    shape = _action_counts(box, most, profiles)
    if box.binding:  # the feasible set may be too small for a grid over the box to touch
        points = box.sample(max(shape), rng)
        return box.grid([distinct_rows(points[:m, box.columns[i]]) for i, m in enumerate(shape)])
    return box.grid([box.sample_actions(i, m, rng) for i, m in enumerate(shape)])


class MeanGame:
    """Pure equilibria of simultaneous play. Its subclasses solve the other kinds of game."""

    def __init__(self, model: Surrogate, box: Box, rng: np.random.Generator) -> None:
        self.model, self.box, self.rng = model, box, rng
        self.players = range(len(model.costs))
        self.trials = [
            box.sample_actions(i, 64 + 32 * min(box.spaces[i].width, 8), rng) for i in self.players
        ]
        latest = model.tried[-2 * (len(model.costs) + 2) - 1 :]
        # Most calls move few players far.
        self.focus = box.conforming(box.snap(np.median(latest, axis=0)[None])[0])
        self._coarse = self._coarse_game()
        tables, works = (
            model.unconstrained_tables(self._coarse[0]) if model.boundaries else self._coarse[1:]
        )
        # What each player's own moves typically change, so that their regrets can be compared.
        typical = [
            np.median(regrets(table, i)[works]) if works.any() else 0
            for i, table in enumerate(tables)
        ]
        self.units = np.maximum(np.clip(typical, 0, 1), 100 * model.resolutions)

    def _coarse_game(self) -> tuple[Grid, Array, Array]:
        """A coarse grid that holds the latest calls, which gather at the last estimate."""
        grid = coarse_grid(self.box, _COARSE, self.rng)
        if len(grid.shape) <= 4:
            recent = self.box.snap(self.model.costs[0].posterior.points[-4:])
            actions = [
                np.vstack([grid.actions[i], recent[:, grid.columns[i]]]) for i in self.players
            ]
            grid = self.box.grid([*map(distinct_rows, actions)])
        return grid, *self.model.tables(grid)

    def worst_regrets(self, tables: Array, works: Array) -> Array:
        """At each profile, the greatest of the players' regrets in their own units."""
        works = works & self.box.is_copied(works.shape)
        return np.where(works, worst_regret((tables.T / self.units).T), np.inf)

    def _stationary(
        self,
        players: Sequence[int],
        point: Array,
        margins: Array | float = 0.0,
        alone: bool = False,
    ) -> tuple[Array, Conditions]:
        """Where these players' own slopes balance, and the conditions that hold there.

        Integers move freely at first; once they are rounded, the reals settle again.
        """
        box, among = self.box, self.box.owned(players)
        conditions = Conditions(self.model, box, self.units, players, margins, alone)
        point = conditions.solve(point, among & box.ordered)
        if (among & box.ordered & ~box.real).any():
            point = conditions.solve(box.rounded(point[None])[0], among & box.real)
        if len(players) == len(self.players) and not alone:
            return self.feasible(point), conditions
        limits = [self.model.boundaries[k] for k, _ in conditions.limits]
        return box.onto(limits, point[None], *players)[0], conditions

    def feasible(self, point: Array) -> Array:
        """A point near this one that may be called, and that is feasible if it can be."""
        if not self.model.boundaries:
            return self.box.copied(point)
        return self.box.snap(self.box.onto(self.model.boundaries, point[None]))[0]

    def best_reply(self, player: int, point: Array) -> tuple[Array, float]:
        """The point after the player's best move anywhere in its space, and the gain."""
        known = [b for b in self.model.limits(player) if not b.constraint.outputs]
        moves = self.box.onto(known, self.box.moved(point, player, self.trials[player]), player)
        tried = np.vstack([point, moves])
        costs = self.model.open_mean(player, tried)
        starts = point, tried[1 + costs[1:].argmin()]
        polished = np.array([self._stationary([player], start, alone=True)[0] for start in starts])
        polished = np.vstack([polished, self.box.neighbours(polished[1], player)])
        tried = np.vstack([tried, polished])
        costs = np.concatenate([costs, self.model.open_mean(player, polished)])
        best = costs.argmin() if self.model.is_open(player, tried[[costs.argmin()]]).item() else 0
        return tried[best], float(costs[0] - costs[best]) / self.units[player]

    def candidate(self, point: Array, multipliers: Array | None = None) -> Candidate:
        replies, gains = zip(*(self.best_reply(i, point) for i in self.players), strict=True)
        works = all_hold(self.model.boundaries, point[None]) & ~self.model.fails(point[None])
        return Candidate(point, max(gains) if works.item() else np.inf, list(replies), multipliers)

    def deviations(self, candidate: Candidate, player: int) -> Deviations:
        point, reply = candidate.point, candidate.replies[player]
        moves = sample_moves(self.model, self.box, point, reply, player, self.rng)
        return pure_deviations(self.model, player, moves, self.rng)

    def surroundings(self, candidate: Candidate) -> BoxSurroundings:
        return BoxSurroundings(self.model, candidate.point, self.box)

    def describe(self, candidate: Candidate, estimate: Estimate) -> None:
        """Add what a final answer says of this kind of game."""

    def backed_off(self, candidate: Candidate) -> Candidate:
        """The equilibrium nearby that keeps far enough within each learnt constraint to meet it."""
        model, point = self.model, candidate.point
        if model.chances(point[None]).prod() >= _SAFE or candidate.regret > SETTLED:
            return candidate
        chance = _SAFE ** (1 / len(model.learnt))
        for _ in range(2):
            margins = [
                b.margin(point, chance) if isinstance(b, LearntBoundary) else 0
                for b in model.boundaries
            ]
            point, conditions = self._stationary(self.players, point, np.array(margins))
        if model.chances(point[None]).prod() <= model.chances(candidate.point[None]).prod():
            return candidate
        return replace(self.candidate(point, conditions.prices), regret=candidate.regret)

    def _starts(self) -> Array:
        """Where the calls gather, and the best of the coarse grid."""
        grid, tables, works = self._coarse
        ranked = grid.points(grid.profiles(least(self.worst_regrets(tables, works), 200)))
        ranked = self.box.copied(ranked)
        return np.vstack([self.focus, ranked[apart(ranked, 0.2, _STARTS)]])

    def candidates(self) -> list[Candidate]:
        """Distinct points by rising regret. They are equilibria where that is next to nothing."""
        starts = self._starts()
        found: list[Candidate] = []
        for start in starts:
            for _ in range(3):
                point, conditions = self._stationary(self.players, start)
                if any(np.abs(point - known.point).max(initial=0) < 1e-4 for known in found):
                    break
                found.append(self.candidate(point, conditions.prices))
                if found[-1].regret <= SETTLED:
                    break
                # Someone does better elsewhere, so start again from there.
                moves = [np.abs(reply - point).max(initial=0) for reply in found[-1].replies]
                start = found[-1].replies[int(np.argmax(moves))]
        if min(candidate.regret for candidate in found) > SETTLED:
            found.append(self.candidate(self.feasible(starts[1])))
            found.append(self._refined(min(found, key=lambda candidate: candidate.regret)))
        found.sort(key=lambda candidate: candidate.regret)
        points = np.array([candidate.point for candidate in found])
        return [found[k] for k in apart(points, DISTINCT, len(found))]

    def _refined(self, best: Candidate) -> Candidate:
        """Lower the regret on shrinking local grids, for when no derivative leads there."""
        sizes = _action_counts(self.box, [24] * len(self.players), 1024)
        for radius in (0.1, 0.02, 0.004):
            actions = []
            for i, own in zip(self.players, self.box.columns, strict=False):
                near = best.point[own] + self.rng.uniform(
                    -radius, radius, (sizes[i], own.stop - own.start)
                )
                near[0], near[-1] = best.replies[i][own], best.point[own]
                actions.append(self.box.snap_actions(i, near))
            grid = self.box.grid(actions)
            flat = least(self.worst_regrets(*self.model.tables(grid)), 1)
            trial = self.candidate(self.feasible(grid.points(grid.profiles(flat))[0]))
            best = min(best, trial, key=lambda candidate: candidate.regret)
        return best
