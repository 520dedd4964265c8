"""A game's constraints, read and checked against its variables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, faults_in, listing, quote, suggest
from nashbo.game.calls import Call, Calls
from nashbo.game.expressions import Comparison, Expression, parse
from nashbo.game.scope import Scope
from nashbo.game.space import Space
from nashbo.game.variables import is_text_choice

_UNDEFINED = 1e300  # stands for g where g is NaN or infinite


@dataclass(frozen=True)
class Constraint:
    """g ≤ 0, or g = 0. It is known if g names only variables, and learnt if it names an output."""

    text: str
    g: Expression
    is_equality: bool
    is_strict: bool  # g < 0, which differs where values are whole or an output is a count
    owner: int | None  # the player whose moves it limits; None limits everyone's
    outputs: list[str]
    binds_calls: bool  # whether calls must meet it; not if another player's move can break it
    constants: list[str]  # that it names

    def limits(self, player: int) -> bool:
        """Return whether the constraint limits this player's moves."""
        return self.owner in (None, player)

    def renamed(self, names: Mapping[str, str], owner: int | None) -> "Constraint":
        """Return a copy with this owner, and with variables and outputs renamed by `names`."""
        outputs = [names.get(name, name) for name in self.outputs]
        return replace(self, g=self.g.renamed(names), owner=owner, outputs=outputs)

    def meets(self, g: Array) -> Array:
        """Return whether each observed value of g meets the inequality, with no tolerance."""
        return g < 0 if self.is_strict else g <= 0

    def value(self, values: Mapping[str, Any]) -> Any:
        """Return g at the named values. An undefined g becomes huge, and so counts as broken."""
        with np.errstate(all="ignore"):
            return np.maximum(np.fmin(self.g(values), _UNDEFINED), -_UNDEFINED)


def read_constraints(
    texts: Iterable[str], scope: Scope, space: Space, spaces: Sequence[Space], costs: list[str]
) -> list[Constraint]:
    """Return a constraint for each comparison in the texts of one owner.

    `space` has all the variables, `spaces` each player's, and `costs` the names of players' costs.
    """
    constraints = []
    for text in texts:
        with faults_in(f"constraint {quote(text)}"):
            for comparison in parse(text, scope.groups, scope.lone, scope.unwritable):
                written = scope.applied(comparison.g)
                g = written.resolved([*space.names, *costs], scope.groups)
                outputs = _checked_outputs(comparison._replace(g=g), space)
                named = set(g.names)
                movers = [i for i, part in enumerate(spaces) if not named.isdisjoint(part.names)]
                if scope.owner is not None and scope.owner not in movers and not outputs:
                    raise NashboError(
                        "it names none of this player's variables. Move it to the game."
                    )
                constraint = Constraint(
                    text=" ".join(text.split()),
                    g=g,
                    is_equality=comparison.is_equality,
                    is_strict=comparison.is_strict,
                    owner=scope.owner,
                    outputs=outputs,
                    binds_calls=not outputs and (scope.owner is None or movers == [scope.owner]),
                    constants=[name for name in written.names if name not in named],
                )
                constraints.append(constraint)
    return constraints


def _checked_outputs(comparison: Comparison, space: Space) -> list[str]:
    """Return the names in a comparison that are not variables, and so must be outputs.

    Raise if it names a choice among texts, or is an equality that is not linear in variables.
    """
    variables = dict(zip(space.names, space.variables, strict=True))
    outputs = [name for name in comparison.g.names if name not in variables]
    for name in comparison.g.names:
        if is_text_choice(variables.get(name)):
            raise NashboError(f"{name} is a choice among texts, and has no number.")
    if comparison.is_equality and outputs:
        raise NashboError(
            f"an equality may name only variables, and {quote(outputs[0])} is none. "
            f"{suggest(outputs[0], variables)} For an output, use two inequalities."
        )
    if comparison.is_equality and comparison.g.degree > 1:
        raise NashboError("an equality must be linear. Use two inequalities instead.")
    return outputs


def name_hint(name: str, space: Space, outputs: Iterable[str] = ()) -> str:
    """Return a sentence on what an unknown name may have meant, or an empty text."""
    if name == "e":
        return "For Euler's number, write exp(1), and exp(x) for e^x."
    for group, members in space.groups.items():
        if re.fullmatch(rf"{re.escape(group)}_?\d+", name):
            return f"{group} has {members[0]} to {members[-1]}."
    hint = suggest(name, [*space.names, *outputs])
    return hint if hint.startswith("Did") else ""


def observed_values(
    constraint: Constraint, players: list[str], signs: Array, calls: Calls
) -> tuple[list[Call], Array]:
    """Return the calls that gave every output that the constraint names, and g at each call.

    The players' costs count as outputs, under the names in `players` and with the user's signs.
    """
    usable, values = [], []
    for call in calls.succeeded:
        assert call.costs is not None
        outputs = {**dict(zip(players, call.costs * signs, strict=True)), **call.extras}
        if all(name in outputs for name in constraint.outputs) and not call.is_approximate:
            named = outputs | calls.space.values(call.codes)
            usable.append(call)
            values.append(
                constraint.value({n: np.array(named[n], float) for n in constraint.g.names})
            )
    if not usable:
        raise NashboError(
            f"constraint {quote(constraint.text)}: no call has given {listing(constraint.outputs)} "
            "yet, so there is no estimate. Make more calls."
        )
    # Where g is undefined, a value far above the rest makes the model close a region.
    g = np.array(values)
    largest = np.abs(g[g < _UNDEFINED]).max(initial=0) or 1.0
    return usable, np.where(g < _UNDEFINED, g, 100 * largest)
