"""A game: its players, in order."""

import copy
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array, consecutive
from nashbo.base.errors import NashboError, quote
from nashbo.base.labels import find_label
from nashbo.base.values import flattened, plain, unwrapped
from nashbo.game.calls import Calls
from nashbo.game.constraints import Constraint, read_constraints
from nashbo.game.expressions import as_texts, count_comparisons
from nashbo.game.player import Player, members
from nashbo.game.scope import scope_of
from nashbo.game.space import Space
from nashbo.game.sweep import Sweep
from nashbo.game.variables import Variable
from nashbo.game.zoom import Zoom


class Game:
    """Players who each control their own variables. A simulator returns one cost for each.

    `constraints` are shared: they limit everyone's moves. `sweep` names up to three parameters that
    no player owns, and the game is solved for each combination of their values. The simulator gets
    them after the players' variables.
    """

    def __init__(
        self,
        players: Iterable[Player],
        constraints: Sequence[str] | None = None,
        *,
        sweep: Mapping[str, Variable] | None = None,
    ) -> None:
        self.sweep = None if sweep is None else Sweep(sweep)
        self.roles = tuple(players) if isinstance(players, Iterable) else ()
        self._check_roles()
        self.has_roles = any(role.count for role in self.roles)
        self.role_slices = consecutive([role.count or 1 for role in self.roles])  # of the players
        self._lay_out([player for role in self.roles for player in members(role)], crowds=[])
        self.constraints = as_texts(constraints)
        self._read_constraints()

    def _check_roles(self) -> None:
        """Raise unless the players make a game that is within the limits of size."""
        counts = [role.count or 1 for role in self.roles if isinstance(role, Player)]
        if sum(counts) < 2 or len(counts) < len(self.roles):
            raise NashboError("A game needs a list of two or more players, or one with a count.")
        remedy = "Merge or drop some, or give identical players as one with a count."
        limits.enforce(len(counts), limits.PLAYERS, "players", remedy)
        limits.enforce(sum(counts), limits.PLAYERS_IN_ROLES, "players", "Lower the counts.")
        pairs = list(zip(self.roles, counts, strict=True))
        # The search sees at most two moves of a role: one player's, and that of all the others.
        width = sum(role._space.width * min(count, 2) for role, count in pairs)
        if not width:
            raise NashboError("No variable of the game can vary. Give one a range of values.")
        width += self.sweep.space.width if self.sweep else 0
        remedy = "Use fewer variables; a choice among texts counts once for each text."
        limits.enforce(width, limits.DIMENSIONS, "dimensions", remedy)
        variables = sum(len(role.variables) * count for role, count in pairs)
        limits.enforce(variables, limits.VARIABLES, "variables", "Lower the counts.")
        if sum(role.leads for role in self.roles) > 1:
            raise NashboError("A game has one leader at most. Keep `leads` for one player.")

    def _lay_out(self, players: list[Player], crowds: list[tuple[int, Player]]) -> None:
        """Set the layout of a point's coordinates, and the arrays with an entry for each player.

        A seat is a block of coordinates. The players' seats come first, then the crowds', then one
        for any swept parameters. A crowd stands for a player's identical rivals, has no cost, and
        is given with that player's number. `seats` says whose strategy fills each seat.
        """
        crowd_movers = [crowd for _, crowd in crowds]
        self.players = tuple(players)
        self.movers = (*players, *crowd_movers)
        self.has_crowds = bool(crowds)
        self.seats = (*range(len(players)), *(player for player, _ in crowds))
        self.spaces = [mover._space for mover in self.movers]
        parts = [(role._space, role.count) for role in (*self.roles, *crowd_movers)]
        if self.sweep:
            self.seats += (len(self.movers),)  # the parameters fill their seat themselves
            self.spaces.append(self.sweep.space)
            parts.append((self.sweep.space, None))
        self.names = [player.name for player in self.players]
        self.cost_names = [player.cost for player in self.players]  # among a call's outputs
        self.leader = next((i for i, player in enumerate(players) if player.leads), None)
        self._check_names()
        self.space = Space.joined(parts)
        self.columns = consecutive([space.width for space in self.spaces])
        # Inside the solver everyone minimises.
        self.signs = np.array([1.0 if p.goal == "minimize" else -1.0 for p in self.players])
        self.counts = [1] * len(players)  # of the identical players for whom each one stands
        self.weights = np.array([player.weight for player in self.players])
        self.targets = np.array([p.target for p in self.players], float)  # NaN without one

    def _check_names(self) -> None:
        """Raise if two players or variables share a name, or a role with a count shares a cost."""
        counted_roles = [role for role in self.roles if role.count]
        _refuse_repeats([*self.names, *(role.name for role in counted_roles)], "Two players")
        costs = [role.cost for role in self.roles]
        if role := next((role for role in counted_roles if costs.count(role.cost) > 1), None):
            raise NashboError(f"{quote(role.name)} has a count, so it needs a `cost` of its own.")
        names = [name for space in self.spaces for name in [*space.names, *space.groups]]
        names += [name for role in counted_roles for name in role._space.declared]
        _refuse_repeats(names, "Two variables")

    def _read_constraints(self) -> None:
        """Parse the shared constraints and each role's, and list the outputs that they name."""
        by_owner = [(None, self.constraints), *enumerate(role.constraints for role in self.roles)]
        all_texts = [text for _, texts in by_owner for text in texts]
        limits.enforce(len(all_texts), limits.CONSTRAINTS, "constraints", "Use fewer.")
        comparisons = sum(count_comparisons(text) for text in all_texts)
        limits.enforce(comparisons, limits.COMPARISONS, "comparisons in constraints", "Use fewer.")
        costs = [*self.names, *self.cost_names]
        spaces = self.spaces[: len(self.players)]
        self.all_constraints = list[Constraint]()
        for role, texts in by_owner:
            if texts:
                scope = scope_of(role, self.roles, self.space)
                self.all_constraints += read_constraints(texts, scope, self.space, spaces, costs)
        named = [name for constraint in self.all_constraints for name in constraint.outputs]
        self.needed_outputs = [name for name in dict.fromkeys(named) if name not in self.names]
        self.on_calls = [c for c in self.all_constraints if c.binds_calls]

    @classmethod
    def shared(
        cls,
        variables: Mapping[str, Variable],
        *,
        objectives: Mapping[str, str | Mapping[str, float]],
        candidates: Any,
        constraints: Sequence[str] | None = None,
    ) -> "Game":
        """Return a game of objectives that share all variables, for `ks` and `copula_ks`.

        `objectives` maps each name to its goal, or to {"target": value}. `candidates` is a count or
        an array of rows.
        """
        if not isinstance(objectives, Mapping) or len(objectives) < 2:
            raise NashboError("objectives must map two or more names to minimize or maximize.")
        (first, aim), *others = ((name, _aim(name, goal)) for name, goal in objectives.items())
        owner = Player(first, variables, candidates, **aim)
        return cls([owner, *(Player(name, {}, **aim) for name, aim in others)], constraints)

    def read_start(self, x: Any) -> Array:
        """Return the codes of a user's point. Swept parameters default to their middle values."""
        if self.sweep is None:
            return self.space.read(x)
        middle = self.sweep.space.values(self.sweep.rows[self.sweep.middle])
        given = unwrapped(plain(x))
        if isinstance(given, dict):
            lacking = {name: v for name, v in middle.items() if not find_label(given, [name])}
            return self.space.read(lacking | given)
        values = flattened(given)
        if len(values) + len(middle) == len(self.space.names):
            values += middle.values()
        return self.space.read(values)

    def costs_of(self, outputs: Array) -> Array:
        """Return the costs, given each player's output on the last axis.

        A cost is the output itself, or (output − target)² for a player with a target.
        """
        return np.where(np.isnan(self.targets), outputs, (outputs - self.targets) ** 2)

    def by_role(self, row: Array, widths: list[int]) -> list[Array]:
        """Split a row with `widths[i]` entries for player i into players × entries by role."""
        counts = [players.stop - players.start for players in self.role_slices]
        parts = consecutive([sum(widths[players]) for players in self.role_slices])
        return [row[part].reshape(count, -1) for part, count in zip(parts, counts, strict=True)]

    def moves(self, codes: Array) -> list[Array]:
        """Split a profile's codes into an array of players × variables for each role."""
        return self.by_role(codes, [len(space.names) for space in self.spaces])

    def zoomed(self, zooms: Mapping[str, Zoom]) -> Self:
        """Return the same game with zooms on the named variables, and on crowds' copies of them."""
        by_seat = {
            name: zooms[followed]
            for space, player in zip(self.spaces, self.seats, strict=True)
            for name, followed in zip(space.names, self.spaces[player].names, strict=True)
            if followed in zooms
        }
        game = copy.copy(self)
        game.spaces = [space.zoomed(by_seat) for space in self.spaces]
        game.space = self.space.zoomed(by_seat)
        return game

    def reduced_calls(self, calls: Calls) -> Calls:
        """Return the simulator's calls in this game's terms. Only a reduced game changes them."""
        return calls

    def __repr__(self) -> str:
        constraints = f", {list(self.constraints)}" if self.constraints else ""
        sweep = f", sweep={self.sweep.space.declared}" if self.sweep else ""
        return f"Game({list(self.roles)}{constraints}{sweep})"


def _aim(name: str, goal: Any) -> dict[str, Any]:
    """Return the keyword of `Player`, goal or target, that states an objective's aim."""
    if not isinstance(goal, Mapping):
        return {"goal": goal}
    if list(goal) != ["target"] or goal["target"] is None:
        raise NashboError(
            f"The objective {quote(name)} must be minimize, maximize or a target, such as "
            f"{{'target': 3.2}}, not {quote(goal)}."
        )
    return dict(goal)


def _refuse_repeats(names: list[str], subject: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise NashboError(f"{subject} are named {quote(name)}. Rename one.")
