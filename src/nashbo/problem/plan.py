"""A game and its options, checked against each other and with the defaults filled in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array, consecutive, distinct_rows
from nashbo.base.errors import NashboError, quote, warn
from nashbo.base.labels import find_label, is_for
from nashbo.base.values import plain, unwrapped
from nashbo.problem.boundaries import Boundary
from nashbo.problem.box import Box
from nashbo.problem.game import Game
from nashbo.problem.grid import Grid
from nashbo.problem.mixture import Mixture, read_mixture
from nashbo.problem.options import Options, validated
from nashbo.problem.player import Player, action_codes, action_count, is_restricted
from nashbo.problem.roles import ReducedGame

LOCAL_METHODS = ("quasi_newton", "fixed_point", "paper_fixed_point")
# For each solution concept, its methods. The first is the default.
METHODS = {
    "nash": ("pe", "sur", "regret", *LOCAL_METHODS, "ucb_pne", "random"),
    "mixed": ("regret",),
    **dict.fromkeys(["ks", "copula_ks", "nash_ks"], ("sur",)),
}
_FOR_SHARED_VARIABLES = ("ks", "copula_ks")
_PER_PLAYER = ("noise", "tolerance", "disagreement", "ideal")
_STREAMS = ("actions", "design", "estimate", "ask", "call")


@dataclass(frozen=True)
class Plan:
    game: Game
    options: Options
    takes_seed: bool = False  # a simulator that takes a seed is taken to be noisy
    at: Array | None = None  # the codes of a given point, to verify instead of searching
    given: Mixture | None = (
        None  # in codes: the mixed profile to verify, of which `at` is likeliest
    )
    data_key: int = 0  # a digest of the imported data, whose calls may have had this run's seeds

    def __post_init__(self) -> None:
        if not isinstance(self.game, Game):
            raise NashboError(f"game must be a nashbo.Game, not {quote(self.game)}.")
        self._check_structure()
        if self.reduced is not self:  # which has checked the rest
            return
        self._check_concept()
        self._check_grid()
        self._check_options()
        self._check_constraints()

    @cached_property
    def reduced(self) -> "Plan":
        """What the search works on: for a game of roles, one player of each."""
        if not self.game.has_roles:
            return self
        game, at = ReducedGame(self.game), self.at
        if at is not None:
            for role, moves in zip(self.game.roles, self.game.moves(at), strict=True):
                if (moves != moves[0]).any():
                    raise NashboError(
                        f"The players of {quote(role.name)} make different moves at this point. "
                        "Give them one move, or list them one by one without count."
                    )
            at = game.reduced_codes(at, self.game.space.point(at))
        return replace(self, game=game, at=at)

    @property
    def _structure(self) -> str | None:
        """The key that gives the game a structure which only the continuous search knows."""
        if self.game.has_roles or isinstance(self.game, ReducedGame):
            return "count"
        return None if self.game.leader is None else "leads"

    @property
    def method(self) -> str:
        if self.options.method:
            return self.options.method
        free = any(p.actions is None and action_count(p) != 1 for p in self.game.players)
        if self.options.equilibrium == "nash" and (free or self._structure):
            return "regret"
        return METHODS[self.options.equilibrium][0]

    @property
    def is_local(self) -> bool:
        """Whether the method iterates on finite differences, with no design and no model."""
        return self.method in LOCAL_METHODS

    @property
    def on_grid(self) -> bool:
        if self.options.equilibrium == "mixed":
            is_small = (self.profiles or math.inf) <= limits.MIXED_PROFILES
            is_given = all(player.actions is not None for player in self.game.players)
            return self.at is None and (is_small or is_given)
        return self.method in ("pe", "sur") or self.bargains

    def keeps_to_actions(self, player: Player) -> bool:
        """Only plain Nash play off a grid takes a count of actions as no limit."""
        if self.is_local:
            return False
        is_plain = self.options.equilibrium == "nash" and not self._structure
        return self.on_grid or is_restricted(player) or not (is_plain or player.actions is None)

    @property
    def bargains(self) -> bool:
        return self.options.equilibrium not in ("nash", "mixed")

    @property
    def profiles(self) -> int | None:
        """The size of the grid, or None if some player's actions are a continuum."""
        counts = [action_count(mover) for mover in self.game.movers]
        return None if None in counts else math.prod(count or 1 for count in counts)

    @property
    def initial(self) -> int:
        """The default ignores the budget, so that a larger budget extends the same run."""
        return self.options.initial or 2 * self.reduced.game.space.free + 2

    @property
    def at_once(self) -> int:
        return self.options.workers or self.options.batch

    @property
    def noise(self) -> list[float | None]:
        """Each role's standard deviation for one call, or None where it is to be estimated."""
        noise = self.options.noise
        if noise is None:
            noise = self.takes_seed or self.options.common_seeds or self.options.replicates > 1
        if noise is True or noise == "estimate":
            return [None] * len(self.game.roles)
        return [float(sd) for sd in np.broadcast_to(noise, len(self.game.roles))]

    def rng(self, stream: str, *step: int) -> np.random.Generator:
        """A generator that depends on the seed and the step alone."""
        return np.random.default_rng([self.options.seed, _STREAMS.index(stream), *step])

    def seed(self, number: int, data_key: int | None = None) -> int:
        """For the simulator, at the call of this number, by default with the present data."""
        step = [number]
        if self.options.common_seeds:
            # A run of points that can give every player's slope shares one seed a replicate.
            point, replicate = divmod(number - 1, self.options.replicates)
            step = [0, point // (2 * self.reduced.game.space.free), replicate + 1]
        step += filter(None, [self.data_key if data_key is None else data_key])
        return int(self.rng("call", *step).integers(1, 2**31 - 1))

    @cached_property
    def actions(self) -> list[Array]:
        """The codes of each player's actions on this run's grid."""
        return [action_codes(p, self.rng("actions", i)) for i, p in enumerate(self.game.players)]

    @cached_property
    def grid(self) -> Grid:
        return Grid([s.encode(own) for s, own in zip(self.game.spaces, self.actions, strict=True)])

    @cached_property
    def box(self) -> Box:
        """A player keeps to its listed actions or its grid, and may stay at a given point."""
        listed: list[Array | None] = []
        given = consecutive([len(player.variables) for player in self.game.players])
        for i, player in enumerate(self.game.players):
            if not self.keeps_to_actions(player):
                listed.append(None)
                continue
            staying = [] if self.at is None else [self.at[given[i]]]
            staying += [self.given.actions[i]] if self.given else []
            own = action_codes(player, self.rng("actions", i))
            listed.append(distinct_rows(np.vstack([own, *staying])))
        return Box(self.game, listed + [listed[i] for i in self.game.crowds], self.rng("actions"))

    def verifying(self, x: Any) -> "Plan":
        """For a point as a user gives it. For `mixed`, it may be each player's strategy instead."""
        if self.options.equilibrium != "mixed":
            return replace(self, at=self.game.space.read(x))
        given = read_mixture(x, self.game)
        return replace(self, at=given.likeliest, given=given)

    def with_simulator(self, takes_seed: bool) -> "Plan":
        if self.options.common_seeds and not takes_seed:
            raise NashboError(
                "common_seeds: the simulator takes no seed. Give the function an `rng` parameter, "
                "or put {seed} in the command."
            )
        return replace(self, takes_seed=takes_seed)

    def _check_structure(self) -> None:
        for key, value, needed in (
            ("equilibrium", self.options.equilibrium, "nash"),
            ("method", self.method, "regret"),
            ("surrogate", self.options.surrogate, "default"),
        ):
            if self._structure and value != needed:
                raise NashboError(
                    f"{self._structure} does not combine with {key} {value}. Remove one of them."
                )
        learnt = [constraint for constraint in self.game.all_constraints if constraint.outputs]
        if learnt and self.game.leader is not None:
            raise NashboError(
                f"leads does not combine with a constraint on an output: {quote(learnt[0].text)}. "
                "Write it in the variables, or add a penalty to the cost."
            )
        if self.game.leader is not None and not self.game.spaces[self.game.leader].width:
            raise NashboError(
                "The leader has no variable that can vary. Give it one, or remove leads."
            )

    def _check_concept(self) -> None:
        concept = self.options.equilibrium
        if self.at is not None and self.bargains:
            raise NashboError(f"verify tests a Nash equilibrium. Remove equilibrium {concept}.")
        if self.method not in METHODS[concept]:
            valid = "; ".join(f"{name} with {', '.join(ways)}" for name, ways in METHODS.items())
            raise NashboError(
                f"method {self.method} cannot find equilibrium {concept}. These work: {valid}."
            )
        if not self.bargains and not np.isnan(self.game.targets).all():
            raise NashboError(
                f"target: applies only to a bargaining equilibrium, such as ks, and not to "
                f"{concept}. Change that, or return the squared distance as the cost."
            )
        idle = [player.name for player in self.game.players if not player.variables]
        if idle and concept not in _FOR_SHARED_VARIABLES:
            raise NashboError(
                f"equilibrium {concept} needs each player to have variables of its own, and "
                f"{quote(idle[0])} has none. Use {' or '.join(_FOR_SHARED_VARIABLES)}."
            )
        smooth = all(v.levels in (None, 1) for v in self.game.space.variables)
        if self.is_local and not smooth:
            raise NashboError(
                f"method {self.method} needs real variables with no step. Use method regret."
            )

    @cached_property
    def callable_profiles(self) -> Array | None:
        """The flat positions of the profiles that may be called, if a constraint rules out any."""
        if not self.game.binding:
            return None
        return np.flatnonzero(np.all([b.table(self.grid) for b in self.game.binding], axis=0))

    def _can_hold(self, boundaries: Sequence[Boundary]) -> bool:
        if self.on_grid and self.at is None:
            return bool(np.all([b.table(self.grid) for b in boundaries], axis=0).any())
        return len(self.box.feasible_points(boundaries)) > 0

    def _check_constraints(self) -> None:
        if not self.game.all_constraints:
            return
        for key, value in (("equilibrium", "mixed"), *(("method", m) for m in LOCAL_METHODS)):
            if getattr(self.options, key) == value:
                raise NashboError(
                    f"{key} {value} does not take constraints. Remove one or the other."
                )
        clashing = list(self.game.boundaries)
        if self.at is not None:
            for boundary in clashing:
                if not boundary.holds(self.game.space.point(self.at)[None]).item():
                    raise NashboError(
                        f"The point breaks the constraint {quote(boundary.constraint.text)}, so it "
                        "is no equilibrium. Correct it, or give it with more digits."
                    )
        elif clashing and not self._can_hold(clashing):
            for boundary in self.game.boundaries:  # leave out each that the clash does without
                rest = [other for other in clashing if other is not boundary]
                clashing = rest if rest and not self._can_hold(rest) else clashing
            texts = dict.fromkeys(quote(boundary.constraint.text) for boundary in clashing)
            where, remedy = "point within the bounds was found that", "widen the bounds"
            if self.on_grid:
                where, remedy = "profile of the grid", "list actions that do"
            raise NashboError(
                f"constraints: no {where} meets {' together with '.join(texts)}. "
                f"Loosen {'one' if len(texts) > 1 else 'it'}, or {remedy}."
            )

    def _check_grid(self) -> None:
        if not self.on_grid:
            return
        remedy = "Give the players fewer actions, or use method regret with equilibrium nash."
        if self.options.equilibrium == "mixed":
            remedy = "Give the players fewer actions, or leave actions out."
        for player in self.game.players:
            count = action_count(player)
            if count is None:
                raise NashboError(
                    f"method {self.method} with equilibrium {self.options.equilibrium} needs a "
                    f"finite game. Give {quote(player.name)} actions, such as actions: 21."
                )
            limits.enforce(count, limits.ACTIONS, f"actions for {quote(player.name)}", remedy)
        most = limits.BARGAINING_PROFILES if self.bargains else limits.PROFILES
        most = limits.MIXED_PROFILES if self.options.equilibrium == "mixed" else most
        limits.enforce(self.profiles or 1, most, "profiles", remedy)
        costs = (self.profiles or 1) * len(self.game.players)
        limits.enforce(costs, limits.TABLE_ENTRIES, "costs in the table", remedy)

    def _check_options(self) -> None:
        options, players = self.options, len(self.game.roles)
        kind = "role" if self._structure == "count" else "player"
        for key in _PER_PLAYER:
            given = getattr(options, key)
            if isinstance(given, list) and len(given) != players:
                raise NashboError(
                    f"{key}: give a value for each {kind}: {players}, not {len(given)}."
                )
        for key, applies, needs in (
            ("disagreement", self.bargains, "a bargaining equilibrium, such as ks"),
            ("ideal", self.bargains, "a bargaining equilibrium, such as ks"),
            ("stop_uncertainty", self.method == "sur", "method sur"),
        ):
            if getattr(options, key) is not None and not applies:
                raise NashboError(f"{key}: applies only to {needs}. Remove it.")
        if options.workers and options.batch > 1:
            raise NashboError("workers and batch are two ways to run calls at once. Keep one.")
        for key in ("disagreement", "ideal"):
            for role, cost in zip(self.game.roles, getattr(options, key) or [], strict=False):
                if role.target is not None and cost is not None and cost < 0:
                    raise NashboError(
                        f"{key}: {quote(role.name)} has a target, so give the square of a "
                        f"distance from it, not {cost:g}."
                    )
        for player, sign, worst, best in zip(
            self.game.names,
            self.game.signs,
            options.disagreement or [],
            options.ideal or [],
            strict=False,
        ):
            if worst is not None and best is not None and sign * best >= sign * worst:
                raise NashboError(
                    f"ideal: {best} must be better for {quote(player)} than disagreement {worst}."
                )
        if options.surrogate == "paper" and options.common_seeds:
            raise NashboError("surrogate paper does not model common_seeds. Remove one of them.")
        if self.is_local:
            return
        calls = (options.initial or 1) * options.replicates
        if calls > options.budget:
            raise NashboError(
                f"budget: {options.budget} calls do not cover the {calls} of the initial design "
                "(initial × replicates). Raise the budget, or lower initial."
            )
        points = -(-options.budget // options.replicates)
        if self.on_grid:
            points = min(points, self.profiles or 1)
        remedy = "Lower the budget, or raise replicates if the simulator is noisy."
        limits.enforce(points, limits.POINTS, "distinct points in the budget", remedy)
        if self.method == "sur" and not self.bargains and options.paths <= players:
            raise NashboError(f"paths: sur needs more paths than players. Use {4 * players}.")


def _by_role(key: str, given: Any, names: list[str]) -> Any:
    """An option's values in the players' order, if they are labelled."""
    if not isinstance(unwrapped(given := plain(given)), dict):
        return given
    given = unwrapped(given)
    labels = [find_label(given, [name]) for name in names]
    if not is_for(given, names):
        warn(f"the labels of {key} name no player, so its values are read in order.")
        return list(given.values())
    if None in labels:
        raise NashboError(f"{key}: give a value for {quote(names[labels.index(None)])} too.")
    if others := [label for label in given if label not in labels]:
        warn(f"{key} has a value for {quote(others[0])}, which is no player.")
    return [given[label] for label in labels]


def make_plan(game: Game, options: dict[str, Any]) -> Plan:
    """From Python's keywords, among which values for each player may be labelled."""
    names = [role.name for role in game.roles] if isinstance(game, Game) else []
    in_order = {key: _by_role(key, options[key], names) for key in _PER_PLAYER if key in options}
    return Plan(game, validated(Options, options | in_order))
