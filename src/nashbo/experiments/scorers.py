"""How far an estimate is from the truth, for each kind of solution and of truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nashbo.base.arrays import Array, consecutive
from nashbo.experiments.experiment import Truth
from nashbo.experiments.true_outputs import TrueOutputs
from nashbo.game.game import Game
from nashbo.game.plan import Plan
from nashbo.game.variables import Choice, Real
from nashbo.oracle import finite
from nashbo.oracle.game import Strategy, TrueGame, spreads
from nashbo.oracle.search import Moves

TIE = 1e-9  # of a cost's spread
_SAMPLED = 4096  # actions that stand for a player's, among integers or choices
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
    """Puts a study's game to the oracle. `game` has the moves that the search had, and `box` has
    all the moves of a game of real variables."""

    def __init__(self, plan: Plan, truth: Truth, function: TrueOutputs) -> None:
        self.plan, self.truth, self.function = plan, truth, function
        game, rng = plan.game, np.random.default_rng(0)
        self.columns = consecutive([len(player.variables) for player in game.players])
        self.box = None
        if _has_only_reals(game):
            bounds = np.array(
                [v.between(np.array([0.0, 1.0])) for v in game.space.variables], float
            )
            self.box = self._with_moves([Moves.box(own, bounds[own]) for own in self.columns])
        if truth.scale:
            spread = np.array(truth.scale)
        elif self.box:
            spread = spreads(self.costs, bounds)
        else:
            spread = self.costs(game.space.latin_hypercube(_SAMPLED, rng)).std(axis=0)
        self.spread = np.where(spread > 0, spread, 1.0)

    def _with_moves(self, moves: list[Moves]) -> TrueGame:
        game = self.plan.game
        excess = self._excess if game.all_constraints else None
        roles = [own.start for own in game.role_slices for _ in range(own.start, own.stop)]
        return TrueGame(self.costs, moves, excess, roles, game.leader, self.truth.starts)

    @cached_property
    def game(self) -> TrueGame:
        if self.box and not self.plan.on_grid:
            return self.box
        rng = np.random.default_rng(0)
        sampled = (space.latin_hypercube(_SAMPLED, rng) for space in self.plan.game.spaces)
        actions = self.plan.actions if self.plan.on_grid else sampled
        return self._with_moves([*map(Moves.listed, self.columns, actions)])

    def costs(self, codes: Array) -> Array:
        """For rows of codes, with the signs that make every player a minimiser."""
        game = self.plan.game
        values = codes if self.box else np.array([game.space.array(row) for row in codes])
        costs = (
            self.function(values) if self.truth.vectorized else [self.function(x) for x in values]
        )
        return game.costs_of(np.asarray(costs, float)) * game.signs

    def _excess(self, codes: Array, player: int | None) -> Array:
        """The constraints on a player, or on anyone, by the true outputs: rows × constraints."""
        game, rows = self.plan.game, []
        limits = [c for c in game.all_constraints if player is None or c.limits(player)]
        for row in codes:
            named = self.function.outputs(game.space.array(row)) | game.space.values(row)
            values = np.array([constraint.value(named) for constraint in limits], float)
            rows.append([*values, *-values[[constraint.is_equality for constraint in limits]]])
        return np.array(rows)

    def codes(self, estimate: dict[str, Any]) -> Array:
        space = self.plan.game.space
        return space.codes([estimate["x"][name] for name in space.names])

    def by_role(self, regret: Callable[[int], float]) -> Array:
        """A role's constraints are stated for its first player, who therefore stands for it."""
        roles = self.plan.game.role_slices
        counts = [own.stop - own.start for own in roles]
        return np.repeat([regret(own.start) for own in roles], counts)

    def is_small(self, regret: Array) -> bool:
        if self.truth.regret is not None:
            return bool(regret.max() <= self.truth.regret)
        return bool((regret / self.spread).max() <= self.truth.relative_regret)

    def of_profile(self, x: Array, regret: Array) -> Score:
        feasible = bool(self.game.is_feasible(x[None])[0])
        success = feasible and self.is_small(regret)
        return Score(success, self.costs(x[None])[0], regret, regret, feasible=feasible)


class PureNash(KnownCosts):
    @property
    def grid_equilibria(self) -> int | None:
        """How many the run's grid has, where it is cheap to enumerate."""
        if not (self.plan.on_grid and self.truth.vectorized) or self.plan.grid.size > _ENUMERATED:
            return None
        return int((finite.regrets(self.game) <= TIE * self.spread).all(axis=1).sum())

    def __call__(self, estimate: dict[str, Any]) -> Score:
        x = self.codes(estimate)
        regret = own = self.game.regrets(x)
        success = self.is_small(own)
        if self.plan.on_grid:
            success = bool((own <= TIE * self.spread).all())
            regret = self.box.regrets(x) if self.box else own
        return Score(success, self.costs(x[None])[0], regret, own)


class ConstrainedNash(KnownCosts):
    """Regret counts the feasible deviations only."""

    def __call__(self, estimate: dict[str, Any]) -> Score:
        x = self.codes(estimate)
        return self.of_profile(x, self.by_role(lambda player: self.game.regret(player, x)))


class Commitment(KnownCosts):
    """The leader's regret is against the first of the truth's `answers`."""

    @cached_property
    def _best(self) -> float:
        assert self.box and self.truth.answers
        return self.box.leader_cost(self.plan.game.space.read(self.truth.answers[0]))

    def __call__(self, estimate: dict[str, Any]) -> Score:
        assert self.box
        x = self.codes(estimate)
        regret = self.box.regrets(x)
        regret[self.plan.game.leader] = max(self.box.leader_cost(x) - self._best, 0)
        return Score(self.is_small(regret), self.costs(x[None])[0], regret, regret)


class Social(KnownCosts):
    """Each player has the regret of the weighted total, as it has that total's bound."""

    def __call__(self, estimate: dict[str, Any]) -> Score:
        assert self.box
        x = self.codes(estimate)
        everything = Moves.box(slice(0, self.columns[-1].stop), self.box.bounds)
        game, source = self.plan.game, np.arange(len(x))
        for players in game.role_slices:
            for columns in self.columns[players]:
                source[columns] = source[self.columns[players.start]]
        gain = self.box.pooled(game.weights, everything, source).regret(0, x)
        return self.of_profile(x, np.full(len(self.columns), gain))


class MixedNash(KnownCosts):
    def __call__(self, estimate: dict[str, Any]) -> Score:
        names, game = self.plan.game.names, self.game
        actions = [moves.options for moves in game.moves]
        if not self.plan.on_grid:
            actions = [np.array(estimate["actions"][name]) for name in names]
        mixes = [np.array(estimate["mixed"][name]) for name in names]
        strategies = [*map(Strategy, actions, mixes)]
        costs = self.by_role(lambda i: mixes[i] @ game.expected_cost(i, strategies)(actions[i]))
        regret = self.by_role(lambda player: game.mixed_regret(player, strategies))
        return Score(self.is_small(regret), costs, regret, regret)


class Bargain(KnownCosts):
    @cached_property
    def solution(self) -> tuple[Array, Array]:
        """The true solution's costs, and each cost's range on the Pareto front."""
        options, game = self.plan.options, replace(self.game, excess=None)
        table = self.costs(finite.profiles(game)) / self.spread
        fixed = [
            np.array(given or [None] * len(self.spread), float) * self.plan.game.signs / self.spread
            for given in (options.disagreement, options.ideal)
        ]
        fallback = table[:0]
        if options.equilibrium == "nash_ks":  # the equilibrium of least total cost, or the nearest
            regrets = (finite.regrets(game) / self.spread).max(axis=1)
            fallback = table[np.lexsort([table.sum(axis=1), regrets])[:1]]
        chosen = finite.bargains(options.equilibrium, table, fallback, *fixed)[0]
        ranges = finite.nadir(table) - table.min(axis=0)
        return table[chosen] * self.spread, np.where(ranges > 0, ranges, 1) * self.spread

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
        "mixed": MixedNash,
    }
    return kinds.get(plan.options.equilibrium, Bargain)(plan, truth, function)
