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
    """An estimate judged against the truth. A field is None where the truth does not tell."""

    success: bool | None = None
    costs: Array | None = None  # with the signs that make every player a minimiser
    regret: Array | None = None  # over the whole box, where there is one
    search_regret: Array | None = None  # over the actions that the search had, as its bound is
    errors: Array | None = None  # of a bargain's costs, as shares of their ranges on the front
    feasible: bool | None = None


class Scorer:
    """A judge of a run's estimates. This base class knows no truth, and gives empty scores."""

    spread: Any = None  # the scale of each player's cost, which regrets are relative to

    @property
    def grid_equilibria(self) -> int | None:
        return None

    def __call__(self, estimate: dict[str, Any]) -> Score:
        return Score()


class KnownPoint(Scorer):
    """A scorer for which success is being within `truth.distance` of a known equilibrium."""

    def __init__(self, plan: Plan, truth: Truth) -> None:
        self.space = plan.game.space
        self.distance = truth.distance
        self.point = self._point(truth.x or {})

    def _point(self, values: dict[str, Any]) -> Array:
        return self.space.point(self.space.read(values))

    def __call__(self, estimate: dict[str, Any]) -> Score:
        return Score(bool(np.abs(self._point(estimate["x"]) - self.point).max() <= self.distance))


def _has_only_reals(game: Game) -> bool:
    """Return whether every player's variable is continuous and no swept parameter is a choice."""
    swept = game.sweep.space.variables if game.sweep else []
    variables = (v for player in game.players for v in player.variables.values())
    is_real = all(isinstance(v, Real) and not v.step for v in variables)
    return is_real and not any(isinstance(v, Choice) for v in swept)


class KnownCosts(Scorer):
    """A scorer that knows the true cost function. `game` is the true game with the moves that the
    search had. `box` is the true game on the whole box, or None unless all variables are real."""

    def __init__(self, plan: Plan, truth: Truth, function: TrueOutputs) -> None:
        self.plan = plan
        self.truth = truth
        self.function = function
        game = plan.game
        self.columns = consecutive([len(player.variables) for player in game.players])
        self.box = None
        if _has_only_reals(game):
            ends = np.array([0.0, 1.0])
            bounds = np.array([variable.between(ends) for variable in game.space.variables], float)
            moves = [Moves.box(columns, bounds[columns]) for columns in self.columns]
            self.box = self._true_game(moves)
        if truth.scale:
            spread = np.array(truth.scale)
        elif self.box:
            spread = spreads(self.costs, bounds)
        else:
            sample = game.space.latin_hypercube(_SAMPLED, np.random.default_rng(0))
            spread = self.costs(sample).std(axis=0)
        self.spread = np.where(spread > 0, spread, 1.0)

    def _true_game(self, moves: list[Moves]) -> TrueGame:
        game = self.plan.game
        excess = self._excess if game.all_constraints else None
        roles = [role.start for role in game.role_slices for _ in range(role.start, role.stop)]
        return TrueGame(
            self.costs, moves, excess, roles=roles, leader=game.leader, descents=self.truth.starts
        )

    @cached_property
    def game(self) -> TrueGame:
        """The true game on the run's grid, or else on the box, or else on a sample of actions."""
        if self.plan.on_grid:
            actions = self.plan.actions
        elif self.box:
            return self.box
        else:
            rng = np.random.default_rng(0)
            actions = [space.latin_hypercube(_SAMPLED, rng) for space in self.plan.game.spaces]
        pairs = zip(self.columns, actions, strict=True)
        return self._true_game([Moves.listed(columns, options) for columns, options in pairs])

    def costs(self, codes: Array) -> Array:
        """Return the true costs (m × players) at m rows of codes, signed so that all minimise."""
        game = self.plan.game
        rows = codes if self.box else np.array([game.space.array(row) for row in codes])
        costs = self.function(rows) if self.truth.vectorized else [self.function(x) for x in rows]
        return game.costs_of(np.asarray(costs, float)) * game.signs

    def _excess(self, codes: Array, player: int | None) -> Array:
        """Return the true values (m × K) of a player's constraints, or of all constraints for None.
        Feasible values are at most 0, so an equality has a second, negated column."""
        game = self.plan.game
        constraints = [c for c in game.all_constraints if player is None or c.limits(player)]
        is_equality = [constraint.is_equality for constraint in constraints]
        rows = []
        for row in codes:
            named = self.function.outputs(game.space.array(row)) | game.space.values(row)
            values = np.array([constraint.value(named) for constraint in constraints], float)
            rows.append(np.concatenate([values, -values[is_equality]]))
        return np.array(rows)

    def codes(self, estimate: dict[str, Any]) -> Array:
        space = self.plan.game.space
        return space.codes([estimate["x"][name] for name in space.names])

    def by_role(self, value_of: Callable[[int], float]) -> Array:
        """Return for every player the value of its role's first player, for whom the role's
        constraints are stated."""
        roles = self.plan.game.role_slices
        counts = [role.stop - role.start for role in roles]
        return np.repeat([value_of(role.start) for role in roles], counts)

    def is_small(self, regret: Array) -> bool:
        """Return whether all regrets meet the truth's absolute limit, or else its relative one."""
        if self.truth.regret is not None:
            return bool(regret.max() <= self.truth.regret)
        return bool((regret / self.spread).max() <= self.truth.relative_regret)

    def of_profile(self, x: Array, regret: Array) -> Score:
        """Return the score of the codes `x`, which succeed if feasible and of small regret."""
        feasible = bool(self.game.is_feasible(x[None])[0])
        success = feasible and self.is_small(regret)
        return Score(success, self.costs(x[None])[0], regret, regret, feasible=feasible)


class PureNash(KnownCosts):
    """A scorer of unconstrained equilibria. On a grid, only an exact equilibrium succeeds."""

    @property
    def grid_equilibria(self) -> int | None:
        """The number of pure equilibria on the run's grid, or None if counting is expensive."""
        if not (self.plan.on_grid and self.truth.vectorized) or self.plan.grid.size > _ENUMERATED:
            return None
        return int((finite.regrets(self.game) <= TIE * self.spread).all(axis=1).sum())

    def __call__(self, estimate: dict[str, Any]) -> Score:
        x = self.codes(estimate)
        regret = search_regret = self.game.regrets(x)
        success = self.is_small(search_regret)
        if self.plan.on_grid:
            success = bool((search_regret <= TIE * self.spread).all())
            regret = self.box.regrets(x) if self.box else search_regret
        return Score(success, self.costs(x[None])[0], regret, search_regret)


class ConstrainedNash(KnownCosts):
    """A scorer of equilibria under constraints, where only feasible deviations count as regret."""

    def __call__(self, estimate: dict[str, Any]) -> Score:
        x = self.codes(estimate)
        return self.of_profile(x, self.by_role(lambda player: self.game.regret(player, x)))


class Commitment(KnownCosts):
    """A scorer of games with a leader, whose regret is against the truth's first answer."""

    @cached_property
    def _best_leader_cost(self) -> float:
        assert self.box and self.truth.answers
        return self.box.leader_cost(self.plan.game.space.read(self.truth.answers[0]))

    def __call__(self, estimate: dict[str, Any]) -> Score:
        assert self.box
        x = self.codes(estimate)
        regret = self.box.regrets(x)
        regret[self.plan.game.leader] = max(self.box.leader_cost(x) - self._best_leader_cost, 0)
        return Score(self.is_small(regret), self.costs(x[None])[0], regret, regret)


class Social(KnownCosts):
    """A scorer of social optima, which gives every player the regret of the weighted total."""

    def __call__(self, estimate: dict[str, Any]) -> Score:
        assert self.box
        x = self.codes(estimate)
        everything = Moves.box(slice(0, self.columns[-1].stop), self.box.bounds)
        game = self.plan.game
        source = np.arange(len(x))  # a role's players all copy the variables of its first player
        for players in game.role_slices:
            for columns in self.columns[players]:
                source[columns] = source[self.columns[players.start]]
        gain = self.box.pooled(game.weights, everything, source).regret(0, x)
        return self.of_profile(x, np.full(len(self.columns), gain))


class MixedNash(KnownCosts):
    """A scorer of mixed equilibria, by expected costs and the gain of the best pure deviation."""

    def __call__(self, estimate: dict[str, Any]) -> Score:
        names, game = self.plan.game.names, self.game
        actions = [moves.options for moves in game.moves]
        if not self.plan.on_grid:
            actions = [np.array(estimate["actions"][name]) for name in names]
        mixes = [np.array(estimate["mixed"][name]) for name in names]
        strategies = [Strategy(*pair) for pair in zip(actions, mixes, strict=True)]
        costs = self.by_role(lambda i: mixes[i] @ game.expected_cost(i, strategies)(actions[i]))
        regret = self.by_role(lambda player: game.mixed_regret(player, strategies))
        return Score(self.is_small(regret), costs, regret, regret)


class Bargain(KnownCosts):
    """A scorer of Kalai-Smorodinsky solutions, by the distance to the true solution's costs."""

    @cached_property
    def solution(self) -> tuple[Array, Array]:
        """The true solution's costs, and each cost's range on the Pareto front."""
        options = self.plan.options
        game = replace(self.game, excess=None)
        table = self.costs(finite.profiles(game)) / self.spread
        disagreement, ideal = [  # NaN where the user gave none
            np.array(given or [None] * len(self.spread), float) * self.plan.game.signs / self.spread
            for given in (options.disagreement, options.ideal)
        ]
        fallback = table[:0]
        if options.equilibrium == "nash_ks":  # the equilibrium of least total cost, or the nearest
            regrets = (finite.regrets(game) / self.spread).max(axis=1)
            fallback = table[np.lexsort([table.sum(axis=1), regrets])[:1]]
        chosen = finite.bargains(options.equilibrium, table, fallback, disagreement, ideal)[0]
        ranges = finite.nadir(table) - table.min(axis=0)
        return table[chosen] * self.spread, np.where(ranges > 0, ranges, 1) * self.spread

    def __call__(self, estimate: dict[str, Any]) -> Score:
        costs = self.costs(self.codes(estimate)[None])[0]
        best, ranges = self.solution
        regret = np.maximum(costs - best, 0)  # among the run's candidates, as its bound is
        known = self.plan.game.signs * self.truth.values if self.truth.values else best
        errors = np.abs(costs - known) / ranges
        success = bool(errors.max() <= self.truth.distance)
        return Score(success, costs, regret, regret, errors=errors)


def scorer_for(plan: Plan, truth: Truth | None, function: TrueOutputs | None) -> Scorer:
    """Return the scorer for the plan's kind of solution, or an empty one if none can judge it."""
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
