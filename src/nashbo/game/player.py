"""A player: the variables that it controls, its actions and its goal."""

import copy
import re
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array, distinct_rows
from nashbo.base.errors import NashboError, quote, suggest
from nashbo.base.labels import numbered
from nashbo.base.values import plain, table_rows
from nashbo.game.expressions import as_texts
from nashbo.game.space import Space
from nashbo.game.variables import Variable, is_number

GOALS = ("minimize", "maximize")
_LARGEST_TARGET = 1e150  # so that its square fits


def check_name(name: object, what: str) -> None:
    """Raise unless the name is one line of text with no space at either end."""
    if not isinstance(name, str) or not name.strip() or re.search(r"[\x00-\x1f\x7f-\x9f]", name):
        raise NashboError(f"{quote(name)} cannot name {what}. Use one line of text.")
    if name != name.strip():
        raise NashboError(f"The name {quote(name)} starts or ends with a space. Remove it.")


class Player:
    """One decision maker.

    `actions` is a count (evenly spaced for one variable, a Latin hypercube for several) or an
    array with one row per action. Without it, the player may take any values of its variables.
    `cost` names the output that it minimises or maximises; by default, the one with its own name.
    `constraints` limit its own moves, and may depend on the others'.
    With `count`, it is a role that so many identical players have. One who `leads` commits first,
    and the others then play their equilibrium.
    With a `target`, for bargaining, its cost is the squared distance of its output from that value.
    `weight` is the factor on its cost in the total that measures welfare.
    """

    def __init__(
        self,
        name: str,
        variables: Mapping[str, Variable],
        actions: Any = None,
        goal: str = "minimize",
        *,
        cost: str | None = None,
        constraints: Sequence[str] | None = None,
        count: int | None = None,
        leads: bool = False,
        target: float | None = None,
        weight: float = 1.0,
    ) -> None:
        check_name(name, "a player")
        self.name = name
        self.goal = goal
        self.cost = name if cost is None else cost
        try:
            if goal not in GOALS:
                raise NashboError(f"unknown goal {quote(goal)}. {suggest(goal, GOALS)}")
            check_name(self.cost, "an output")
            self.constraints = as_texts(constraints)
            self.count, self.leads = _checked_role(count, leads)
            self.target = _checked_target(target, goal)
            self.weight = _checked_weight(weight)
            self._space = Space(checked_variables(variables))
            self.variables = dict(zip(self._space.names, self._space.variables, strict=True))
            self._action_count = self._checked_action_count(actions)
            counted = actions is None or self._action_count is not None
            self._listed = None if counted else self._listed_codes(actions)
        except NashboError as error:
            raise NashboError(f"Player {quote(name)}: {error}") from None
        self.actions = actions

    def __repr__(self) -> str:
        parts = [repr(self.name), str(self.variables), quote(self.actions), repr(self.goal)]
        for key, default in {"count": None, "leads": False, "target": None, "weight": 1}.items():
            if getattr(self, key) != default:
                parts.append(f"{key}={getattr(self, key)}")
        return f"Player({', '.join(parts)})"

    @staticmethod
    def _checked_action_count(actions: Any) -> int | None:
        """Return `actions` if it is a count, or None if it is anything else."""
        if not isinstance(actions, Integral) or isinstance(actions, bool):
            return None
        if int(actions) < 1:
            raise NashboError(f"actions must be at least 1, not {actions}.")
        limits.enforce(int(actions), limits.ACTIONS, "actions", "Use fewer, or leave actions out.")
        return int(actions)

    def _listed_codes(self, actions: Any) -> Array:
        """Return the codes of the distinct actions that the user listed: actions × variables."""
        if (rows := table_rows(actions)) is None:
            raise NashboError(f"actions must be a count or a list of rows, not {quote(actions)}.")
        if not rows:
            raise NashboError("actions is empty. List at least one.")
        limits.enforce(len(rows), limits.ACTIONS, "actions", "Use fewer, or leave actions out.")
        codes = []
        for number, row in enumerate(rows, 1):
            row = plain(row)
            try:
                codes.append(self._space.read(row if isinstance(row, list | dict) else [row]))
            except NashboError as error:
                raise NashboError(f"action {number}: {error}") from None
        return distinct_rows(np.array(codes))


def _checked_role(count: Any, leads: Any) -> tuple[int | None, bool]:
    if not isinstance(leads, bool | np.bool_):
        raise NashboError(f"leads must be true or false, not {quote(leads)}.")
    if count is None:
        return None, bool(leads)
    if not isinstance(count, Integral) or isinstance(count, bool) or int(count) < 1:
        raise NashboError(f"count must be a whole number from 1, not {quote(count)}.")
    limits.enforce(int(count), limits.PLAYERS_IN_ROLES, "players", "Lower the count.")
    if leads and int(count) > 1:
        raise NashboError("a game has one leader at most. Remove count or leads.")
    return int(count), bool(leads)


def _checked_target(target: Any, goal: str) -> float | None:
    if target is None:
        return None
    if not is_number(target) or not abs(target) < _LARGEST_TARGET:
        raise NashboError(f"target must be a finite number, not {quote(target)}.")
    if goal != "minimize":
        raise NashboError("a target's distance is minimised. Remove goal or target.")
    return float(target)


def _checked_weight(weight: Any) -> float:
    if not is_number(weight) or not 0 <= weight < _LARGEST_TARGET:
        raise NashboError(f"weight must be a finite number from 0, not {quote(weight)}.")
    return float(weight)


def checked_variables(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    example = "such as {'x': nashbo.Real(0, 1)}"
    if not isinstance(variables, Mapping):
        raise NashboError(f"variables must be a dictionary, {example}.")
    for name, variable in variables.items():
        check_name(name, "a variable")
        if not isinstance(variable, Variable):
            raise NashboError(f"{quote(name)} must be a Real, an Integer or a Choice, {example}.")
    return dict(variables)


def single(role: Player, name: str, cost: str, space: Space) -> Player:
    """Return a copy of the role as one player, with this name, cost output and variables."""
    player = copy.copy(role)
    player.name, player.cost, player.count, player._space = name, cost, None, space
    player.variables = dict(zip(space.names, space.variables, strict=True))
    return player


def members(role: Player) -> list[Player]:
    """Return the players for whom a role stands, numbered from 1 if the role has a count."""
    if not role.count:
        return [role]
    names = numbered(role.name, role.count)
    costs = numbered(role.cost, role.count)
    spaces = role._space.copies(role.count)
    return [single(role, *member) for member in zip(names, costs, spaces, strict=True)]


def action_count(player: Player) -> int | None:
    """Return the most actions that the player has on a grid, or None for a continuum."""
    if player._listed is not None:
        return len(player._listed)
    return min(filter(None, (player._action_count, player._space.size)), default=None)


def is_restricted(player: Player) -> bool:
    """Return whether the player keeps to its actions even under a method that has no grid.

    Listed actions and a single action bind every method. A count above 1 only sets a grid.
    """
    return player._listed is not None or action_count(player) == 1


def action_codes(player: Player, rng: np.random.Generator) -> Array:
    """Return the codes of the player's actions on a grid: actions × variables.

    A count of actions is spaced evenly if one variable is free, and else as a Latin hypercube.
    """
    space, count = player._space, player._action_count
    if player._listed is not None:
        return player._listed
    if count is None or (space.size is not None and space.size <= count):
        return space.everything()
    if count == 1 or space.free == 1:
        axes = np.broadcast_arrays(*[variable.evenly(count) for variable in space.variables])
        return distinct_rows(np.column_stack(axes))
    actions = distinct_rows(space.latin_hypercube(count, rng))
    while len(actions) < count and space.size is not None:  # integers and choices can coincide
        actions = distinct_rows(np.vstack([actions, space.latin_hypercube(count, rng)]))
    return actions[:count]
