"""A game: its players, in order."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote
from nashbo.problem.boundaries import KnownBoundary, all_hold
from nashbo.problem.calls import Call
from nashbo.problem.constraints import as_texts, read_constraints
from nashbo.problem.player import Player
from nashbo.problem.space import Space, consecutive
from nashbo.problem.variables import Variable


class Game:
    """Players who each control their own variables. A simulator returns one cost for each.

    `constraints` are shared: they limit everyone's moves.
    """

    def __init__(self, players: Iterable[Player], constraints: Sequence[str] | None = None) -> None:
        self.players = tuple(players) if isinstance(players, Iterable) else ()
        if len(self.players) < 2 or not all(isinstance(p, Player) for p in self.players):
            raise NashboError("A game needs a list of two or more players.")
        limits.enforce(len(self.players), limits.PLAYERS, "players", "Merge or drop some.")
        self.spaces = [player._space for player in self.players]
        _refuse_repeats([player.name for player in self.players], "Two players")
        _refuse_repeats(
            [name for s in self.spaces for name in [*s.names, *s.groups]], "Two variables"
        )

        self.names = [player.name for player in self.players]
        self.cost_names = [player.cost for player in self.players]  # among a call's outputs
        self.space = Space({k: v for s in self.spaces for k, v in s.declared.items()})
        if not self.space.width:
            raise NashboError("No variable of the game can vary. Give one a range of values.")
        remedy = "Use fewer variables; a choice among texts counts once for each text."
        limits.enforce(self.space.width, limits.DIMENSIONS, "dimensions", remedy)
        self.columns = consecutive([space.width for space in self.spaces])
        self.constraints = as_texts(constraints)
        texts = [(None, self.constraints), *enumerate(p.constraints for p in self.players)]
        limits.enforce(
            sum(len(own) for _, own in texts), limits.CONSTRAINTS, "constraints", "Use fewer."
        )
        self.all_constraints = [
            constraint
            for owner, own in texts
            for constraint in read_constraints(own, owner, self.space, self.spaces)
        ]
        self.boundaries = [
            KnownBoundary(c, self.space) for c in self.all_constraints if not c.outputs
        ]
        named = [name for constraint in self.all_constraints for name in constraint.outputs]
        self.needed_outputs = [name for name in dict.fromkeys(named) if name not in self.names]
        self.binding = [b for b in self.boundaries if b.constraint.binds_calls]
        # Inside the solver everyone minimises.
        self.signs = np.array([1.0 if p.goal == "minimize" else -1.0 for p in self.players])

    @classmethod
    def shared(
        cls,
        variables: Mapping[str, Variable],
        *,
        objectives: Mapping[str, str],
        candidates: Any,
        constraints: Sequence[str] | None = None,
    ) -> "Game":
        """Objectives that share all variables, for the `ks` and `copula_ks` compromises.

        `objectives` maps each name to its goal. `candidates` is a count or an array of rows.
        """
        if not isinstance(objectives, Mapping) or len(objectives) < 2:
            raise NashboError("objectives must map two or more names to minimize or maximize.")
        (first, goal), *others = objectives.items()
        owner = Player(first, variables, candidates, goal)
        return cls([owner, *(Player(name, {}, goal=goal) for name, goal in others)], constraints)

    def may_call(self, call: Call) -> bool:
        """Whether an earlier call's point is within the present bounds and constraints."""
        return not call.excess and bool(all_hold(self.binding, call.point[None])[0])

    def __repr__(self) -> str:
        constraints = f", {list(self.constraints)}" if self.constraints else ""
        return f"Game({list(self.players)}{constraints})"


def _refuse_repeats(names: list[str], subject: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise NashboError(f"{subject} are named {quote(name)}. Rename one.")
