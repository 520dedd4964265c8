"""A game's constraints, read and checked against its variables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, faults_in, listing, quote, suggest
from nashbo.game.calls import Call, Calls
from nashbo.game.expressions import Expression, parse
from nashbo.game.scope import Scope
from nashbo.game.space import Space
from nashbo.game.variables import Choice

_UNDEFINED = 1e300


@dataclass(frozen=True)
class Constraint:
    """g ≤ 0, or g = 0. It is known if g names only variables, and learnt if it names an output."""

    text: str
    g: Expression
    is_equality: bool
    is_strict: bool  # g < 0, which differs where values are whole or an output is a count
    owner: int | None  # the player whose moves it limits; None limits everyone's
    outputs: list[str]
    binds_calls: bool  # a move may break another player's own constraint, so a call may too
    constants: list[str]  # that it names

    def limits(self, player: int) -> bool:
        return self.owner in (None, player)

    def renamed(self, names: Mapping[str, str], owner: int | None) -> "Constraint":
        outputs = [names.get(name, name) for name in self.outputs]
        return replace(self, g=self.g.renamed(names), owner=owner, outputs=outputs)

    def meets(self, g: Array) -> Array:
        """For values that calls gave, which have no rounding of nashbo's."""
        return g < 0 if self.is_strict else g <= 0

    def value(self, values: Mapping[str, Any]) -> Any:
        """Where g is undefined, it counts as broken."""
        with np.errstate(all="ignore"):
            return np.maximum(np.fmin(self.g(values), _UNDEFINED), -_UNDEFINED)


def read_constraints(
    texts: Iterable[str], scope: Scope, space: Space, spaces: Sequence[Space], costs: list[str]
) -> list[Constraint]:
    """`costs` are the names that stand for the players' costs."""
    constraints, owner = [], scope.owner
    variables = dict(zip(space.names, space.variables, strict=True))
    for text in texts:
        with faults_in(f"constraint {quote(text)}"):
            for parsed, is_equality, is_strict in parse(
                text, scope.groups, scope.lone, scope.members
            ):
                parsed = parsed.renamed(scope.own) if scope.own else parsed
                for name in filter(scope.faults.__contains__, parsed.names):
                    raise NashboError(scope.faults[name])
                g = parsed.resolved([*space.names, *costs], scope.groups)
                outputs = [name for name in g.names if name not in variables]
                for name in g.names:
                    if isinstance(v := variables.get(name), Choice) and not v.numeric:
                        raise NashboError(f"{name} is a choice among texts, and has no number.")
                if is_equality and outputs:
                    raise NashboError(
                        f"an equality may name only variables, and {quote(outputs[0])} is none. "
                        f"{suggest(outputs[0], variables)} For an output, use two inequalities."
                    )
                if is_equality and g.degree > 1:
                    raise NashboError("an equality must be linear. Use two inequalities instead.")
                named = set(g.names)
                movers = [i for i, own in enumerate(spaces) if not named.isdisjoint(own.names)]
                if owner is not None and owner not in movers and not outputs:
                    raise NashboError(
                        "it names none of this player's variables. Move it to the game."
                    )
                binds_calls = not outputs and (owner is None or movers == [owner])
                constants = [name for name in parsed.names if name not in named]
                parts = is_equality, is_strict, owner, outputs, binds_calls, constants
                constraints.append(Constraint(" ".join(text.split()), g, *parts))
    return constraints


def name_hint(name: str, space: Space, outputs: Iterable[str] = ()) -> str:
    """What may have been meant by a name that is no variable, or nothing."""
    if name == "e":
        return "For Euler's number, write exp(1), and exp(x) for e^x."
    for group, members in space.groups.items():
        if re.fullmatch(rf"{re.escape(group)}_?\d+", name):
            return f"{group} has {members[0]} to {members[-1]}."
    hint = suggest(name, [*space.names, *outputs])
    return hint * hint.startswith("Did")


def observed_values(
    constraint: Constraint, players: list[str], signs: Array, calls: Calls
) -> tuple[list[Call], Array]:
    """The calls that gave all the outputs that it names, and its g at each."""
    having, values = [], []
    for call in calls.succeeded:
        assert call.costs is not None
        outputs = {**dict(zip(players, call.costs * signs, strict=True)), **call.extras}
        if all(name in outputs for name in constraint.outputs) and not call.is_approximate:
            named = outputs | calls.space.values(call.codes)
            having.append(call)
            values.append(
                constraint.value({n: np.array(named[n], float) for n in constraint.g.names})
            )
    if not having:
        raise NashboError(
            f"constraint {quote(constraint.text)}: no call has given {listing(constraint.outputs)} "
            "yet, so there is no estimate. Make more calls."
        )
    # Where g is undefined, a value far above the rest makes the model close a region.
    g = np.array(values)
    largest = np.abs(g[g < _UNDEFINED]).max(initial=0) or 1.0
    return having, np.where(g < _UNDEFINED, g, 100 * largest)
