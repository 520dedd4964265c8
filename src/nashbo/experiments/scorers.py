"""How far an estimate is from the truth, for each kind of solution and of truth."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nashbo.base.arrays import Array, consecutive
from nashbo.base.lazy import by_path
from nashbo.equilibria.bargains import Terms
from nashbo.equilibria.mixed import expected_costs
from nashbo.equilibria.nash import pure_equilibria
from nashbo.equilibria.pareto import nadirs
from nashbo.experiments import truth as ground
from nashbo.experiments.experiment import Truth
from nashbo.experiments.true_outputs import TrueOutputs
from nashbo.planning.plan import Plan
from nashbo.problem.game import Game
from nashbo.problem.grid import Grid
from nashbo.problem.mixture import Mixture
from nashbo.problem.variables import Choice, Real

TIE = 1e-9  # of a cost's spread
_REPLY_ROUNDS = 200
_ENUMERATED = 100_000  # profiles


@dataclass
class Score:
    success: bool | None = None
    costs: Array | None = None
    regret: Array | None = None  # over the whole box, where there is one
    own_regret: Array | None = None  # over the actions that the search had, as its bound is
    errors: Array | None = None
    feasible: bool | None = None


class Scorer:
    """With no truth, there is nothing to say."""

    spread: Any = None

    @property
    def grid_equilibria(self) -> int | None:
        return None

    def __call__(self, estimate: dict[str, Any]) -> Score:
        return Score()


class KnownPoint(Scorer):
    def __init__(self, plan: Plan, truth: Truth) -> None:
        self.space, self.distance = plan.game.space, truth.distance
        self.point = self._point(truth.x or {})

    def _point(self, values: dict[str, Any]) -> Array:
        return self.space.point(self.space.read(values))

    def __call__(self, estimate: dict[str, Any]) -> Score:
        return Score(bool(np.abs(self._point(estimate["x"]) - self.point).max() <= self.distance))


def _has_only_reals(game: Game) -> bool:
    """Whether every player's variable is a continuum, and every swept parameter a range."""
    swept = game.sweep.space.variables if game.sweep else []
    own = (v for player in game.players for v in player.variables.values())
    is_real = all(isinstance(v, Real) and not v.step for v in own)
    return is_real and not any(isinstance(v, Choice) for v in swept)


class KnownCosts(Scorer):
    def __init__(self, plan: Plan, truth: Truth, function: TrueOutputs) -> None:
        self.plan, self.truth, self.function = plan, truth, function
        game = plan.game
        self.owned = consecutive([len(player.variables) for player in game.players])
        self.bounds = None
        if _has_only_reals(game):
            self.bounds = np.array(
                [v.between(np.array([0.0, 1.0])) for v in game.space.variables], float
            )
        if truth.scale:
            spread = np.array(truth.scale)
        elif self.bounds is not None:
            spread = ground.cost_spread(self.costs, self.bounds)
        else:
            spread = self.costs(game.space.latin_hypercube(4096, np.random.default_rng(0))).std(0)
        self.spread = np.where(spread > 0, spread, 1.0)

    def costs(self, codes: Array) -> Array:
        """For rows of codes, with the signs that make every player a minimiser."""
        game = self.plan.game
        values = (
            codes if self.bounds is not None else np.array([game.space.array(c) for c in codes])
        )
        costs = (
            self.function(values) if self.truth.vectorized else [self.function(x) for x in values]
        )
        return game.costs_of(np.asarray(costs, float)) * game.signs

    def codes(self, estimate: dict[str, Any]) -> Array:
        space = self.plan.game.space
        return space.codes([estimate["x"][name] for name in space.names])

    def is_small(self, regret: Array) -> bool:
        if self.truth.regret is not None:
            return bool(regret.max() <= self.truth.regret)
        return bool((regret / self.spread).max() <= self.truth.relative_regret)

    @cached_property
    def tables(self) -> Array:
        grid = Grid(self.plan.actions)
        return self.costs(grid.points(grid.profiles())).T.reshape(-1, *grid.shape)


class PureNash(KnownCosts):
    @property
    def grid_equilibria(self) -> int | None:
        """How many the run's grid has, where it is cheap to enumerate."""
        if not (self.plan.on_grid and self.truth.vectorized) or self.plan.grid.size > _ENUMERATED:
            return None
        return len(pure_equilibria(self.tables, TIE * self.spread))

    def __call__(self, estimate: dict[str, Any]) -> Score:
        x, regret = self.codes(estimate), None
        if self.bounds is not None:
            regret = ground.continuous_regret(
                self.costs, x, self.owned, self.bounds, self.truth.starts
            )
        if self.plan.on_grid:
            own = ground.finite_regret(self.costs, x, self.owned, self.plan.actions)
            success = bool((own <= TIE * self.spread).all())
        else:
            own = self._sampled_regret(x) if regret is None else regret
            success = self.is_small(own)
        return Score(success, self.costs(x[None])[0], own if regret is None else regret, own)

    def _sampled_regret(self, x: Array) -> Array:
        """With integers or choices about, each player tries a dense sample of its actions."""
        rng = np.random.default_rng(0)
        actions = [space.latin_hypercube(4096, rng) for space in self.plan.game.spaces]
        return ground.finite_regret(self.costs, x, self.owned, actions)


class ConstrainedNash(KnownCosts):
    """Regret counts the feasible deviations only, by the true outputs."""

    def _constraints(self, codes: Array, player: int | None = None) -> Array:
        """g at one point, for the constraints on a player or on anyone. Each must be at most 0."""
        game, values = self.plan.game, []
        named = self.function.outputs(game.space.array(codes)) | game.space.values(codes)
        for constraint in game.all_constraints:
            if player is None or constraint.limits(player):
                values.append(g := float(constraint.value(named)))
                values += [-g] * constraint.is_equality
        return np.array(values)

    def __call__(self, estimate: dict[str, Any]) -> Score:
        x, rng = self.codes(estimate), np.random.default_rng(0)
        if self.plan.on_grid or self.bounds is None:
            spaces = self.plan.game.spaces
            actions = (
                self.plan.actions
                if self.plan.on_grid
                else [s.latin_hypercube(4096, rng) for s in spaces]
            )
            regret = ground.finite_regret(self.costs, x, self.owned, actions, self._constraints)
        else:
            regret = ground.constrained_regret(
                self.costs, self._constraints, x, self.owned, self.bounds
            )
        for (
            own
        ) in self.plan.game.role_slices:  # a role's constraints are stated for its first player
            regret[own] = regret[own.start]
        feasible = bool((self._constraints(x) <= ground.SLACK).all())
        success = feasible and self.is_small(regret)
        return Score(success, self.costs(x[None])[0], regret, regret, feasible=feasible)


class Commitment(ConstrainedNash):
    """The leader's regret is against the first of the truth's `answers`. At both points, the
    followers take turns at their true best replies."""

    def _reply(self, x: Array, player: int) -> tuple[Array, float]:
        assert self.bounds is not None
        own = self.owned[player]
        if self.plan.game.all_constraints:
            return ground.feasible_reply(self.costs, self._constraints, x, player, own, self.bounds)
        return ground.best_reply(self.costs, x, player, own, self.bounds, self.truth.starts)

    def _leader_cost(self, x: Array) -> float:
        x, leader = x.copy(), self.plan.game.leader
        for _ in range(_REPLY_ROUNDS):
            before = x.copy()
            for i in set(range(len(self.owned))) - {leader}:
                x[self.owned[i]] = self._reply(x, i)[0]
            if np.allclose(x, before, rtol=1e-8, atol=1e-8):
                break
        return float(self.costs(x[None])[0, leader])

    @cached_property
    def _best(self) -> float:
        return self._leader_cost(self.plan.game.space.read((self.truth.answers or [])[0]))

    def __call__(self, estimate: dict[str, Any]) -> Score:
        x = self.codes(estimate)
        regret = np.array([self._reply(x, i)[1] for i in range(len(self.owned))])
        regret[self.plan.game.leader] = max(self._leader_cost(x) - self._best, 0)
        return Score(self.is_small(regret), self.costs(x[None])[0], regret, regret)


class Social(ConstrainedNash):
    """Each player has the regret of the weighted total, as it has that total's bound."""

    def _total(self, codes: Array) -> Array:
        return self.costs(codes) @ self.plan.game.weights[:, None]

    def __call__(self, estimate: dict[str, Any]) -> Score:
        assert self.bounds is not None
        x, own = self.codes(estimate), slice(0, self.owned[-1].stop)
        if self.plan.game.all_constraints:
            limits = lambda codes, _: self._constraints(codes)  # noqa: E731
            gain = ground.feasible_reply(self._total, limits, x, 0, own, self.bounds)[1]
        else:
            gain = ground.best_reply(self._total, x, 0, own, self.bounds, self.truth.starts)[1]
        regret = np.full(len(self.owned), gain)
        feasible = bool((self._constraints(x) <= ground.SLACK).all())
        success = feasible and self.is_small(regret)
        return Score(success, self.costs(x[None])[0], regret, regret, feasible=feasible)


class ContinuousMixed(KnownCosts):
    def __call__(self, estimate: dict[str, Any]) -> Score:
        assert self.bounds is not None
        by_player = (
            [np.array(estimate[key][name]) for name in self.plan.game.names]
            for key in ("actions", "mixed")
        )
        points, chances = Mixture(next(by_player), next(by_player), self.plan.game.seats).profiles()
        costs = chances @ self.costs(points)
        regret = np.array(
            [
                ground.mixed_regret(self.costs, points, chances, *pair, self.bounds)
                for pair in enumerate(self.owned)
            ]
        )
        return Score(self.is_small(regret), costs, regret, regret)


class MixedNash(KnownCosts):
    def __call__(self, estimate: dict[str, Any]) -> Score:
        mixes = [np.array(estimate["mixed"][name]) for name in self.plan.game.names]
        by_action = [expected_costs(table, mixes, i) for i, table in enumerate(self.tables)]
        costs = np.array([mix @ own for mix, own in zip(mixes, by_action, strict=True)])
        regret = np.maximum(costs - [own.min() for own in by_action], 0)
        return Score(self.is_small(regret), costs, regret, regret)


class Bargain(KnownCosts):
    @cached_property
    def solution(self) -> tuple[Array, Array]:
        """The true solution's costs, and each cost's range on the Pareto front."""
        table, options = self.tables.reshape(len(self.tables), -1), self.plan.options
        fixed = [
            np.array(given or [None] * len(table), float) * self.plan.game.signs / self.spread
            for given in (options.disagreement, options.ideal)
        ]
        scaled = np.ascontiguousarray(table / self.spread[:, None])[None]
        chosen = by_path(self.plan.concept.solver)(scaled, Terms(self.tables.shape[1:], *fixed))[0]
        ranges = np.ptp([nadirs(scaled)[0] * self.spread, table.min(axis=1)], axis=0)
        return table[:, chosen], np.where(ranges > 0, ranges, self.spread)

    def __call__(self, estimate: dict[str, Any]) -> Score:
        costs, (best, ranges) = self.costs(self.codes(estimate)[None])[0], self.solution
        regret = np.maximum(costs - best, 0)  # among the run's candidates, as its bound is
        known = self.plan.game.signs * self.truth.values if self.truth.values else best
        errors = np.abs(costs - known) / ranges
        return Score(bool(errors.max() <= self.truth.distance), costs, regret, regret, errors)


def scorer_for(plan: Plan, truth: Truth | None, function: TrueOutputs | None) -> Scorer:
    if truth is None:
        return Scorer()
    if function is None:
        return KnownPoint(plan, truth)
    mixes_in_box = plan.options.equilibrium == "mixed" and not plan.on_grid
    is_scored_in_box = plan.game.leader is not None or mixes_in_box or plan.is_social
    if is_scored_in_box and not _has_only_reals(plan.game):
        return Scorer()
    if plan.game.leader is not None:
        return Commitment(plan, truth, function) if truth.answers else Scorer()
    kinds = {
        "nash": ConstrainedNash if plan.game.all_constraints else PureNash,
        "social": Social,
        "mixed": MixedNash if plan.on_grid else ContinuousMixed,
    }
    return kinds.get(plan.options.equilibrium, Bargain)(plan, truth, function)
