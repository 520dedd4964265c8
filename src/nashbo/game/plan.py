"""A game and its options, checked against each other and with the defaults filled in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array, consecutive, distinct_rows
from nashbo.base.errors import NashboError, faults_in
from nashbo.game.calls import Call, Calls
from nashbo.game.catalogue import CONCEPTS, METHODS, ConceptEntry
from nashbo.game.constraints import Constraint
from nashbo.game.feasibility.boundaries import KnownBoundary
from nashbo.game.feasibility.box import Box
from nashbo.game.feasibility.feasible_set import FeasibleSet
from nashbo.game.game import Game
from nashbo.game.grid import Grid
from nashbo.game.mixture import Mixture, pure_mixture, read_mixture
from nashbo.game.options import Options
from nashbo.game.planner import PlannersGame
from nashbo.game.player import Player, action_codes, action_count, is_restricted
from nashbo.game.roles import RoleGame, unlike_moves
from nashbo.game.zoom import Zoom

PER_PLAYER = ("noise", "tolerance", "disagreement", "ideal")
_ANY_TABLE = 10_000  # profiles, up to which a finite game's costs need not be smooth
_STREAMS = ("actions", "design", "estimate", "ask", "call")


@dataclass(frozen=True)
class Plan:
    """What a run is to do. `checks.checked` says whether it can."""

    game: Game
    options: Options
    takes_seed: bool = False  # a simulator that takes a seed is taken to be noisy
    has_simulator: bool = False  # whether nashbo makes the calls itself
    # The simulator's parameters, and its function's defaults, that a table's cells can state.
    settings: Mapping[str, Any] = field(default_factory=dict)
    at: Array | None = None  # the codes of a given point, to verify instead of searching
    given: Mixture | None = None  # in codes: the mixture to verify, of which `at` is likeliest
    data_key: int = 0  # a digest of the imported data, whose calls may have had this run's seeds
    fit_cache: Path | None = None  # the file in which a long run saves its fits
    row: int | None = None  # of a sweep, to which the parameters are held
    first_fit: int = 0  # the calls that the chain of fits starts from, after a change of zoom

    def zoomed(self, zooms: Mapping[str, Zoom]) -> "Plan":
        """Return the same plan, with zooms on the named variables. Its game must have no roles."""
        return replace(self, game=self.game.zoomed(zooms)) if zooms else self

    @cached_property
    def reduced(self) -> "Plan":
        """The plan with one player of each role, or this plan if the game has no roles."""
        if not self.game.has_roles:
            return self
        game = RoleGame(self.game, mixes=self.options.equilibrium == "mixed")
        if self.at is None:
            return replace(self, game=game)
        strategies = self.strategies
        for role, players in zip(self.game.roles, self.game.role_slices, strict=True):
            for arrays in (strategies.actions[players], strategies.probabilities[players]):
                if not all(np.array_equal(arrays[0], array) for array in arrays):
                    raise unlike_moves(role)
        firsts = [players.start for players in self.game.role_slices]
        actions = [strategies.actions[i] for i in firsts]
        probabilities = [strategies.probabilities[i] for i in firsts]
        mixture = Mixture(actions, probabilities, game.seats)
        return replace(self, game=game, at=mixture.likeliest, given=mixture if self.given else None)

    @property
    def is_social(self) -> bool:
        return self.options.equilibrium == "social"

    @property
    def as_nash(self) -> "Plan":
        """This plan, but asking for a Nash equilibrium if it asks for a social optimum."""
        if not self.is_social:
            return self
        return replace(self, options=self.options.model_copy(update={"equilibrium": "nash"}))

    @cached_property
    def inner(self) -> "Plan":
        """The plan of the next smaller game that stands for this one, or itself if none does."""
        if self.game.has_roles or not self.is_social:
            return self.reduced
        # The players' noises may be correlated, so the noise in their total is estimated.
        noise = "estimate" if any(sd != 0 for sd in self.noise) else 0.0
        options = self.as_nash.options.model_copy(update={"noise": noise})
        return replace(self, game=PlannersGame(self.game), options=options)

    @property
    def moves_roles_together(self) -> bool:
        """Whether identical players make one move in every call, so that no call shows what one of
        them would gain alone."""
        return self.is_social and self.reduced.game.has_crowds

    def usable(self, calls: Calls) -> Calls:
        """Return the calls that are evidence in the `searched` game, in that game's terms."""
        if self.inner is self:
            return calls.evidence()
        return self.inner.usable(self.inner.game.reduced_calls(calls))

    @property
    def searched(self) -> "Plan":
        """The plan of the smallest game that stands for this game, in which calls are chosen."""
        return self if self.inner is self else self.inner.searched

    @property
    def strategies(self) -> Mixture:
        """The strategies that are to be verified, in codes. A point is a pure mixture."""
        assert self.at is not None
        return self.given or pure_mixture(self.at, self.game)

    @cached_property
    def start(self) -> Array | None:
        """The codes of the point that is called first. A point to verify takes its place."""
        if self.options.start is None or self.at is not None:
            return None
        with faults_in("start"):
            return self.game.read_start(self.options.start)

    @property
    def start_point(self) -> Array:
        assert self.start is not None
        return self.game.space.point(self.start)

    def keeping_start(self, point: Array, codes: Array) -> Array:
        """Return the point's `codes`, or the user's exact codes if the point is the start."""
        return self.start if self.start is not None and (point == self.start_point).all() else codes

    @property
    def structure(self) -> str | None:
        """The key, count, leads or sweep, of a structure that only the regret method handles."""
        if self.game.has_roles or isinstance(self.game, RoleGame):
            return "count"
        if self.game.leader is not None:
            return "leads"
        return "sweep" if self.game.sweep else None

    @property
    def concept(self) -> ConceptEntry:
        return CONCEPTS[self.options.equilibrium]

    @property
    def method(self) -> str:
        """The user's method, or else the concept's first, with no grid if the game suits none."""
        if self.options.method:
            return self.options.method
        lacks_actions = any(p.actions is None and action_count(p) != 1 for p in self.game.players)
        in_box = [name for name in self.concept.methods if METHODS[name].kind == "box"]
        if in_box and (lacks_actions or self.structure):
            return in_box[0]
        return self.concept.methods[0]

    @property
    def uses_differences(self) -> bool:
        """Whether the method iterates on finite differences, with no design and no model."""
        return METHODS[self.method].kind == "local"

    @property
    def on_grid(self) -> bool:
        """Whether the search works on the finite table of all the players' actions."""
        if self.options.equilibrium == "mixed":
            is_small = (self.profiles or math.inf) <= limits.MIXED_PROFILES
            is_given = all(player.actions is not None for player in self.game.players)
            return self.at is None and not self.structure and (is_small or is_given)
        return METHODS[self.method].kind == "grid" or self.bargains

    def keeps_to_actions(self, player: Player) -> bool:
        """Return whether the player may take only its listed or counted actions.

        Off a grid, a count of actions is a limit only with roles, a leader or mixing.
        """
        if self.uses_differences:
            return False
        is_plain = self.as_nash.options.equilibrium == "nash" and self.structure in (None, "sweep")
        return self.on_grid or is_restricted(player) or not (is_plain or player.actions is None)

    @property
    def bargains(self) -> bool:
        """Whether the concept is a bargaining solution, such as Kalai-Smorodinsky."""
        return self.concept.solver.startswith("solver.finite_games.bargains")

    @property
    def profiles(self) -> int | None:
        """The size of the grid, or None if some player's actions are a continuum."""
        counts = [action_count(mover) for mover in self.game.movers]
        return None if None in counts else math.prod(count or 1 for count in counts)

    @property
    def initial(self) -> int:
        """The initial design's size. The default ignores the budget, so that a run can extend."""
        d = self.searched.game.space.free
        # Among many variables, calls near an estimate soon tell more than spread-out ones.
        return self.options.initial or (2 * d + 2 if self.on_grid else min(2 * d + 2, 8 + d // 2))

    @property
    def most_calls(self) -> int:
        """The greatest budget that is allowed."""
        has_few_points = self.uses_differences or (
            self.on_grid and (self.profiles or 1) <= limits.POINTS
        )
        most = limits.CALLS if has_few_points else limits.POINTS * self.options.replicates
        return min(most, limits.CALLS)

    @property
    def at_once(self) -> int:
        """The number of points whose calls may run at the same time."""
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

    @property
    def may_be_any_table(self) -> bool:
        """Whether irregular costs are taken for the game itself, and not for a scatter."""
        return self.on_grid or (self.game.space.size or np.inf) <= _ANY_TABLE

    @property
    def needs_repeat(self) -> bool:
        """Whether to repeat a call, since calls are assumed exact and no model would test that."""
        is_assumed = self.options.noise is None and not any(sd is None for sd in self.noise)
        return is_assumed and self.may_be_any_table and self.options.surrogate != "paper"

    def rng(self, stream: str, *step: int) -> np.random.Generator:
        """Return a generator that depends only on the run's seed, the stream and the step."""
        return np.random.default_rng([self.options.seed, _STREAMS.index(stream), *step])

    def seed(self, number: int, data_key: int | None = None) -> int:
        """Return the simulator's seed for the call of this number, counted from 1.

        The seed also depends on `data_key`, the digest of imported data, by default the plan's.
        """
        step = [number]
        if self.options.common_seeds:
            # A run of points that can give every player's slope shares one seed a replicate.
            point, replicate = divmod(number - 1, self.options.replicates)
            step = [0, point // (2 * self.searched.game.space.free), replicate + 1]
        if data_key is None:
            data_key = self.data_key
        if data_key:
            step.append(data_key)
        return int(self.rng("call", *step).integers(1, 2**31 - 1))

    @cached_property
    def actions(self) -> list[Array]:
        """The codes of each player's actions on this run's grid."""
        return [action_codes(p, self.rng("actions", i)) for i, p in enumerate(self.game.players)]

    @cached_property
    def grid(self) -> Grid:
        pairs = zip(self.game.spaces, self.actions, strict=True)
        return Grid([space.encode(codes) for space, codes in pairs])

    @cached_property
    def box(self) -> Box:
        """The valid values of each seat. Actions that are to be verified join any listed ones."""
        listed: list[Array | None] = []
        places = consecutive([len(player.variables) for player in self.game.players])
        for i, player in enumerate(self.game.players):
            if not self.keeps_to_actions(player):
                listed.append(None)
                continue
            actions = [action_codes(player, self.rng("actions", i))]
            if self.at is not None:
                actions.append(self.at[places[i]])
            if self.given:
                actions.append(self.given.actions[i])
            listed.append(distinct_rows(np.vstack(actions)))
        listed = [listed[i] for i in self.game.seats[: len(self.game.movers)]]
        if sweep := self.game.sweep:
            listed.append(sweep.rows if self.row is None else sweep.rows[[self.row]])
        return Box(self.game, listed, self.rng("actions"))

    def _within(self, constraints: list[Constraint]) -> FeasibleSet:
        """Return the points of the box that meet the given constraints, learnt ones apart."""
        boundaries = [KnownBoundary(c, self.game.space) for c in constraints if not c.outputs]
        return FeasibleSet.within(self.box, boundaries)

    @cached_property
    def known(self) -> FeasibleSet:
        """The points that meet every constraint which names variables only."""
        return self._within(self.game.all_constraints)

    @cached_property
    def allowed(self) -> FeasibleSet:
        """The points at which calls may be made."""
        return self._within(self.game.on_calls)

    @cached_property
    def allowed_profiles(self) -> Array | None:
        """The flat positions of the profiles that may be called, if a constraint rules out any."""
        return self.allowed.profiles(self.grid) if self.game.on_calls else None

    def may_call(self, call: Call) -> bool:
        """Return whether an earlier call's point is within the present bounds and constraints."""
        if call.excess or not self.searched.game.on_calls:
            return not call.excess
        if self.inner is self:
            return bool(self.allowed.contains(call.point[None])[0])
        (call,) = self.inner.game.reduced_calls(Calls(self.game.space, [call])).all
        return not call.is_approximate and self.inner.may_call(call)

    def verifying(self, x: Any) -> "Plan":
        """Return the plan that verifies a user's point or, for `mixed`, a user's strategies."""
        if self.options.equilibrium != "mixed":
            return replace(self, at=self.game.space.read(x))
        given = read_mixture(x, self.game)
        return replace(self, at=given.likeliest, given=given)

    def with_simulator(self, takes_seed: bool, settings: Mapping[str, Any]) -> "Plan":
        """Return the plan for a run in which nashbo calls the simulator itself."""
        if self.options.common_seeds and not takes_seed:
            raise NashboError(
                "common_seeds: the simulator takes no seed. Give the function an `rng` parameter, "
                "or put {seed} in the command."
            )
        return replace(self, takes_seed=takes_seed, has_simulator=True, settings=settings)
