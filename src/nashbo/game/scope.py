"""What names mean in the constraints of one player, or in the shared ones."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from nashbo.base.errors import NashboError, quote
from nashbo.base.labels import numbered
from nashbo.game.expressions import Expression
from nashbo.game.player import Player, members
from nashbo.game.space import Space


class Scope(NamedTuple):
    """The meaning of names in the constraints of one `owner`, which is None for the shared ones."""

    owner: int | None
    groups: dict[str, list[str]]  # the members for which a name stands in sum, min and max
    lone: dict[str, list[str]]  # likewise, but only where the name is the sole argument
    of_first_player: dict[str, str]  # from the names of the owner's role to its first player's
    unwritable: dict[str, str]  # names that the text may not have, each with the reason
    faults: dict[str, str]  # likewise, for names that remain once groups have been spelt out

    def add(self, role: Player, is_owner: bool) -> None:
        """Enter the names of a role with a count: those of its variables, players and costs."""
        players, costs = zip(*((p.name, p.cost) for p in members(role)), strict=True)
        whose = f"the players of {quote(role.name)}"
        names = {name: numbered(name, len(players)) for name in role.variables}
        for name in (*names, *role._space.groups):
            self.faults[name] = f"each of {whose} has its own {name}. Use sum({name}), min or max."
        names[role.name] = names[role.cost] = list(players)
        rivals = players[1:] if is_owner else players
        for name in (role.name, role.cost, *rivals):
            self.faults[name] = (
                f"the cost of one of {whose} can be limited only in its own constraints, and "
                "outside sum, min and max. Return what is to be limited as an output."
            )
        for name in chain(costs, *names.values()):
            self.unwritable[name] = f"{name} singles out one of {whose}. List them one by one."
        self.lone.update(names)
        if is_owner:
            for name, numbered_names in names.items():
                self.of_first_player[name] = numbered_names[0]
                self.groups.pop(name, None)
            self.groups.update(role._space.groups)

    def applied(self, g: Expression) -> Expression:
        """Return g as the first player of the owner's role reads it. Raise at a faulty name."""
        if self.of_first_player:
            g = g.renamed(self.of_first_player)
        for name in g.names:
            if name in self.faults:
                raise NashboError(self.faults[name])
        return g


def scope_of(owner: int | None, roles: Sequence[Player], space: Space) -> Scope:
    """Return the scope of the constraints of role number `owner`, or of the shared ones for None.

    A role's constraints are read for its first player, and must treat the other players alike.
    """
    first = None if owner is None else sum(role.count or 1 for role in roles[:owner])
    scope = Scope(first, dict(space.groups), lone={}, of_first_player={}, unwritable={}, faults={})
    for k, role in enumerate(roles):
        if role.count:
            scope.add(role, is_owner=k == owner)
    return scope
