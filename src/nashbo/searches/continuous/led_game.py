"""The leader's best commitment under the posterior mean, with the followers' reactions."""

from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array, apart, distinct_rows, least
from nashbo.equilibria.nash import regrets
from nashbo.evidence import notes
from nashbo.evidence.commitment import LeaderDeviations
from nashbo.evidence.deviations import NEAR, Deviations, near_and_far
from nashbo.evidence.estimate import Estimate
from nashbo.evidence.reaction_curves import reaction_curve
from nashbo.evidence.reactions import NEGLIGIBLE_RISK, SLOPE_STEP, Jump, Reaction, jump_chance
from nashbo.evidence.surroundings import COMMITMENT_PRECISION, LedSurroundings
from nashbo.problem.boundaries import all_hold
from nashbo.problem.box import Box
from nashbo.problem.grid import Grid
from nashbo.searches.continuous.mean_game import (
    DISTINCT,
    SETTLED,
    STABLE,
    Candidate,
    MeanGame,
    coarse_grid,
)
from nashbo.searches.continuous.moves import jittered
from nashbo.surrogate.surrogate import OUT_OF_BOUNDS, Surrogate

_FOLLOWER_PROFILES = 170  # on the grid from which the searches for their equilibria start
_BRANCHES = 3  # such searches, for one move of the leader
_OPTIONS = 100  # reactions that are weighed as the leader's deviations
_BEST_CALLS = 4
_CURVE_POINTS = 41


def _rank(reaction: Reaction) -> float:
    """The leader cannot count on a point that is no equilibrium of the followers."""
    return reaction.cost + OUT_OF_BOUNDS * (1 + reaction.regret) * (reaction.regret > STABLE)


class LedGame(MeanGame):
    def __init__(self, model: Surrogate, box: Box, rng: np.random.Generator) -> None:
        assert box.leader is not None
        self.leader, self.own = box.leader, box.columns[box.leader]
        self.followers = [i for i in box.players if i != self.leader]
        self._limits = [b for b in model.boundaries if b.constraint.owner != self.leader]
        self._own_limits = [b for b in box.binding if b.constraint.owner == self.leader]
        self._base = coarse_grid(box, _FOLLOWER_PROFILES, rng, still=self.leader)
        super().__init__(model, box, rng)
        self._sampled = self.equilibria(self._coarse[0].actions[self.leader])
        if not self._sampled:  # few of the leader's moves leave the followers any
            points = box.feasible_points(model.boundaries)[:16]
            self._sampled = [[reaction] for reaction in map(self.react, points) if reaction]
        self._known = [reaction for branches in self._sampled for reaction in branches]
        for k in apart(self._points(self._known, by_rank=True), 2 * NEAR, 2)[::-1]:
            self._descend(sorted(self._known[: sum(map(len, self._sampled))], key=_rank)[k], k == 0)

    @staticmethod
    def _points(reactions: list[Reaction], by_rank: bool = False) -> Array:
        return np.array([r.point for r in (sorted(reactions, key=_rank) if by_rank else reactions)])

    def _grid(self, actions: Array) -> Grid:
        return Grid([actions if i == self.leader else a for i, a in enumerate(self._base.actions)])

    def _coarse_game(self) -> tuple[Grid, Array, Array]:
        """The leader's moves are a sample, or all if they are few, and those of its best calls."""
        space, called = self.box.spaces[self.leader], self.model.costs[self.leader].called
        is_small = (space.size or np.inf) <= _OPTIONS
        count = _OPTIONS if is_small else 12 * (1 + min(space.width, 4))
        actions = self.box.sample_actions(self.leader, count, self.rng)
        best = called[least(self.model.mean(self.leader, called), _BEST_CALLS), self.own]
        moves = self.box.moved(self.focus, self.leader, np.vstack([actions, best]))
        moves = self.box.snap(np.vstack([self.focus, moves]))
        grid = self._grid(distinct_rows(moves[:, self.own]))
        return grid, *self.model.tables(grid)

    def _follower_regrets(self, tables: Array) -> Array:
        return np.max([regrets(tables[i], i) / self.units[i] for i in self.followers], axis=0)

    def worst_regrets(self, tables: Array, works: Array) -> Array:
        """The leader's is its cost above the best that is known, if any commitment is."""
        best = min(self._known, key=_rank).cost if self._known else np.inf
        above = (tables[self.leader] - best) / self.units[self.leader]
        worst = np.maximum(self._follower_regrets(tables), above)
        return np.where(works & self.box.is_copied(works.shape), worst, np.inf)

    def equilibria(self, actions: Array) -> list[list[Reaction]]:
        """For each of these moves that is feasible, the followers' equilibria, the best first.

        The searches start where the followers' regret is less than at all nearby profiles.
        """
        grid = self._grid(actions)
        tables, works = self.model.tables(grid)
        scores = (
            self._follower_regrets(tables) + SETTLED * tables[self.leader] + OUT_OF_BOUNDS * ~works
        )
        flat = np.moveaxis(np.arange(grid.size).reshape(grid.shape), self.leader, 0)
        flat = flat.reshape(len(actions), -1)
        flat = flat[:, self.box.is_copied(grid.shape).ravel()[flat[0]]]
        gaps = cdist(*[grid.points(grid.profiles(flat[0]))] * 2, "chebyshev")
        is_nearby = gaps <= max(NEAR, 1.5 * np.sort(gaps, axis=1)[:, :2].max())
        found = []
        for row, own in zip(flat, scores.ravel()[flat], strict=True):
            own = np.where(own <= np.where(is_nearby, own, np.inf).min(axis=1), own, np.inf)
            starts = [k for k in least(own, _BRANCHES) if own[k] <= own.min() + 0.5]
            ends = sorted(
                filter(None, map(self.react, grid.points(grid.profiles(row[starts])))), key=_rank
            )
            ends = ends[:1] + [reaction for reaction in ends[1:] if reaction.regret <= STABLE]
            if ends:
                found.append([ends[k] for k in apart(self._points(ends), DISTINCT, _BRANCHES)])
        return found

    def _alternatives(self, follower: int, point: Array) -> tuple[Array, float, list[Jump]]:
        """The follower's best reply among a sample, its gain, and where else it might go."""
        box, mean = self.box, partial(self.model.open_mean, follower)
        optima, sample = (
            box.neighbours(point, follower),
            box.moved(point, follower, self.trials[follower]),
        )
        costs, distances = mean(sample), np.abs(sample - point).max(axis=1)
        distant = np.flatnonzero((distances > NEAR) & (costs < OUT_OF_BOUNDS / 2))
        # A best distant move that is not among the nearest lies in another well.
        if len(distant) and distances[k := distant[costs[distant].argmin()]] > 1.5 * NEAR:
            well = self._stationary([follower], sample[k], alone=True)[0]
            optima = np.vstack([optima, well]) if np.abs(well - point).max() > DISTINCT else optima
        moves, costs = (
            np.vstack([point, optima, sample]),
            np.append(mean(np.vstack([point, optima])), costs),
        )
        jumps = [
            Jump(follower, move, True) for move in optima[self.model.is_open(follower, optima)]
        ]
        jumps += [Jump(follower, move, False) for move in sample[distant[:8]]]
        return moves[costs.argmin()], float(costs[0] - costs.min()) / self.units[follower], jumps

    def react(self, start: Array) -> Reaction | None:
        """An equilibrium of the followers near this point, if the leader's move is feasible."""
        model, box = self.model, self.box
        start = box.onto(self._limits, box.copied(start[None]), *self.followers)[0]
        if not all_hold(self._limits, start[None]).item():
            return None
        for _ in range(3):
            point, conditions = self._stationary(self.followers, start)
            replies, gains, jumps = zip(
                *(self._alternatives(i, point) for i in self.followers), strict=True
            )
            if max(gains) <= SETTLED:
                break
            start = box.copied(replies[int(np.argmax(gains))])
        if not all_hold(model.boundaries, point[None]).item():
            return None
        cost, rivals = (
            model.mean(self.leader, point[None]).item(),
            [j for own in jumps for j in own],
        )
        losses = [0.0]
        for jump in filter(lambda jump: jump.is_optimum, rivals):
            if (loss := model.mean(self.leader, box.copied(jump.point[None])).item() - cost) > 0:
                losses.append(loss * (jump_chance(model, box, point, jump) - NEGLIGIBLE_RISK / 2))
        shifts = conditions.shifts(point, box.owned(self.followers) & box.real, SLOPE_STEP)
        return Reaction(point, max(gains), cost + max(losses), shifts, rivals, conditions.prices)

    def _committed(self, point: Array, actions: Array) -> Array:
        """The point, after each of these moves of the leader as far as it is open."""
        moves = self.box.moved(point, self.leader, self.box.snap_actions(self.leader, actions))
        return self.box.onto(self._own_limits, moves, self.leader)

    def _descend(self, best: Reaction, is_favourite: bool) -> None:
        """Improve on a commitment. Reactions have kinks and jumps, so it takes no derivatives."""
        box, seen = self.box, {best.point[self.own].tobytes(): _rank(best)}

        def tried(action: Array) -> float:
            nonlocal best
            start = self._committed(best.point, action[None])[0]
            if (key := start[self.own].tobytes()) not in seen:
                reaction = self.react(start)
                seen[key] = _rank(reaction) if reaction else 1e3 * OUT_OF_BOUNDS
                self._known += [reaction] if reaction else []
                best = min(best, reaction or best, key=_rank)
            return seen[key] + float(np.abs(action - action.clip(0, 1)).sum())

        axes = np.eye(self.own.stop - self.own.start)[box.ordered[self.own]]
        for size in (DISTINCT, NEAR / 100)[: 1 + (len(axes) > 1 and is_favourite)]:
            for move in box.neighbours(best.point, self.leader):
                tried(move[self.own])
            if len(axes):
                origin = best.point[self.own]
                minimize(
                    lambda step, origin=origin: tried(origin + step @ axes),
                    np.zeros(len(axes)),
                    method="Nelder-Mead",
                    options={
                        "initial_simplex": size * np.eye(len(axes) + 1, len(axes), -1),
                        "xatol": COMMITMENT_PRECISION if is_favourite else 1e-3,
                        "fatol": np.inf,
                        "maxfev": 50 * min(len(axes), 4),
                    },
                )

    def candidates(self) -> list[Candidate]:
        if not self._known:
            return [self.candidate(self.feasible(self.focus))]
        best = min(self._known, key=_rank)
        others = [r for branches in self.equilibria(best.point[None, self.own]) for r in branches]
        return [self.candidate(min([best, *others], key=_rank).point)]

    def candidate(self, point: Array, multipliers: Array | None = None) -> Candidate:
        """Its regret is the followers'. Its first reaction is theirs to the leader's move here."""
        replies, gains = zip(*(self.best_reply(i, point) for i in self.players), strict=True)
        unmoved = Reaction(point, np.inf, np.inf, np.zeros((len(point),) * 2), [], np.empty(0))
        here = self.react(point) or unmoved
        centres = np.tile(point[self.own], (8 + 8 * min(self.own.stop - self.own.start, 4), 1))
        nearby = map(
            self.react, self._committed(here.point, jittered(centres, 1e-5, NEAR, self.rng))
        )
        others = sorted([*self._known, *filter(None, nearby)], key=lambda reaction: reaction.cost)
        # A descent ends in a cluster of moves that are all but the same.
        others = (
            [others[k] for k in apart(self._points(others), COMMITMENT_PRECISION, len(others))]
            if others
            else []
        )
        reactions = [here, *(others[k] for k in near_and_far(np.arange(len(others)), _OPTIONS))]
        works = here is not unmoved and not self.model.fails(point[None]).item()
        regret = max(gains[i] for i in self.followers) if works else np.inf
        return Candidate(
            point, regret, list(replies), here.multipliers if works else None, None, reactions
        )

    def deviations(self, candidate: Candidate, player: int) -> Deviations:
        if player != self.leader:
            return super().deviations(candidate, player)
        deviations = LeaderDeviations(self.model, self.box, candidate.reactions, self.rng)
        deviations.cost = self.model.mean(player, candidate.point[None]).item()
        return deviations

    def surroundings(self, candidate: Candidate) -> LedSurroundings:
        def reacted(moves: Array) -> Array:
            return np.reshape(
                [r.point if r else candidate.point for r in map(self.react, moves)], moves.shape
            )

        curve = np.reshape([best.point for best, *_ in self._sampled], (-1, len(candidate.point)))
        return LedSurroundings(self.model, candidate.point, self.box, curve, reacted)

    def describe(self, candidate: Candidate, estimate: Estimate) -> None:
        """The reactions along each variable of the leader, with its others as they are."""
        space, has_choice = self.box.spaces[self.leader], any(len(own) > 1 for own in self._sampled)
        first = sum(len(earlier.names) for earlier in self.box.spaces[: self.leader])
        for k, variable in enumerate(space.variables):
            codes = np.tile(
                estimate.codes[first : first + len(space.names)], (_CURVE_POINTS + 1, 1)
            )
            codes[1:, k] = np.resize(
                variable.evenly(min(variable.levels or _CURVE_POINTS, _CURVE_POINTS)), _CURVE_POINTS
            )
            moves = self._committed(candidate.point, space.encode(codes[codes[:, k].argsort()]))
            found = self.equilibria(distinct_rows(moves[:, self.own])) if variable.width else []
            has_choice |= any(len(branches) > 1 for branches in found)
            if best := [branches[0] for branches in found if branches[0].regret <= STABLE]:
                estimate.curves.append(
                    reaction_curve(self.model, self.box, candidate.point, first + k, best)
                )
        for jump in filter(lambda jump: jump.is_optimum, candidate.reactions[0].jumps):
            gap = np.ptp(self.model.mean(jump.follower, np.array([candidate.point, jump.point])))
            has_choice |= gap <= STABLE * self.units[jump.follower]
        if not self._known and not np.isfinite(candidate.regret):
            estimate.note = notes.NO_FEASIBLE_REACTION
        estimate.remark = notes.BEST_FOR_LEADER * bool(has_choice)
