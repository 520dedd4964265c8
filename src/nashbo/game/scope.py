"""What names mean in the constraints of one player, or in the shared ones."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from nashbo.base.errors import quote
from nashbo.base.labels import numbered
from nashbo.game.player import Player, members
from nashbo.game.space import Space


class Scope(NamedTuple):
    """`groups` and `lone` are as `parse` takes them.

    `own` turns the names of a role's variables and cost into those of its first player. `members`
    are the names that may not be written, and `faults` those that may not be left once groups have
    been spelt out, each with the reason.
    """

    owner: int | None
    groups: dict[str, list[str]]
    lone: dict[str, list[str]]
    own: dict[str, str]
    members: dict[str, str]
    faults: dict[str, str]

    def add(self, role: Player, is_owner: bool) -> None:
        """The names of a role with a count."""
        players, costs = zip(*((p.name, p.cost) for p in members(role)), strict=True)
        whose = f"the players of {quote(role.name)}"
        names = {name: numbered(name, len(players)) for name in role.variables}
        for name in (*names, *role._space.groups):
            self.faults[name] = f"each of {whose} has its own {name}. Use sum({name}), min or max."
        names[role.name] = names[role.cost] = list(players)
        for name in (role.name, role.cost, *players[is_owner:]):
            self.faults[name] = (
                f"the cost of one of {whose} can be limited only in its own constraints, and "
                "outside sum, min and max. Return what is to be limited as an output."
            )
        for name in chain(costs, *names.values()):
            self.members[name] = f"{name} singles out one of {whose}. List them one by one."
        self.lone.update(names)
        if is_owner:
            for name, each in names.items():
                self.own[name] = each[0]
                self.groups.pop(name, None)
            self.groups.update(role._space.groups)


def scope_of(owner: int | None, roles: Sequence[Player], space: Space) -> Scope:
    """A role's constraints are read for its first player, and must treat the rest alike."""
    first = None if owner is None else sum(role.count or 1 for role in roles[:owner])
    scope = Scope(first, dict(space.groups), {}, {}, {}, {})
    for k, role in enumerate(roles):
        if role.count:
            scope.add(role, k == owner)
    return scope
