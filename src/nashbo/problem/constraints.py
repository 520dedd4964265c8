"""A game's constraints, read and checked against its variables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, faults_in, quote, suggest
from nashbo.problem.calls import Call, Calls
from nashbo.problem.expressions import Expression, parse
from nashbo.problem.space import Space
from nashbo.problem.variables import Choice

_UNDEFINED = 1e300


@dataclass(frozen=True)
class Constraint:
    """g ≤ 0, or g = 0. It is known if g names only variables, and learnt if it names an output."""

    text: str
    g: Expression
    is_equality: bool
    owner: int | None  # the player whose moves it limits; None limits everyone's
    outputs: list[str]
    binds_calls: bool  # a move may break another player's own constraint, so a call may too

    def limits(self, player: int) -> bool:
        return self.owner in (None, player)

    def value(self, values: Mapping[str, Any]) -> Any:
        """Where g is undefined, it counts as broken."""
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                self.g(values), nan=_UNDEFINED, posinf=_UNDEFINED, neginf=-_UNDEFINED
            )


def as_texts(given: object) -> tuple[str, ...]:
    texts = [] if given is None else [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise NashboError(f"constraints must be a list such as ['x + y <= 1'], not {quote(given)}.")
    return tuple(texts)


def read_constraints(
    texts: Iterable[str], owner: int | None, space: Space, spaces: Sequence[Space]
) -> list[Constraint]:
    constraints = []
    variables = dict(zip(space.names, space.variables, strict=True))
    for text in texts:
        with faults_in(f"constraint {quote(text)}"):
            for parsed, is_equality in parse(text, space.groups):
                g = parsed.resolved(space.names, space.groups)
                outputs = [name for name in g.names if name not in variables]
                for name in g.names:
                    if isinstance(v := variables.get(name), Choice) and not v.numeric:
                        raise NashboError(f"{name} is a choice among texts, and has no number.")
                if is_equality and outputs:
                    raise NashboError(
                        f"an equality may name only variables, and {quote(outputs[0])} is none. "
                        f"{suggest(outputs[0], variables)} For an output, use two inequalities."
                    )
                if is_equality and not g.is_linear:
                    raise NashboError("an equality must be linear. Use two inequalities instead.")
                movers = [i for i, own in enumerate(spaces) if set(own.names) & set(g.names)]
                if owner is not None and owner not in movers and not outputs:
                    raise NashboError(
                        "it names none of this player's variables. Move it to the game."
                    )
                binds_calls = not outputs and (owner is None or movers == [owner])
                constraints.append(
                    Constraint(" ".join(text.split()), g, is_equality, owner, outputs, binds_calls)
                )
    return constraints


def observed_values(
    constraint: Constraint, players: list[str], signs: Array, calls: Calls
) -> tuple[list[Call], Array]:
    """The calls that gave all the outputs that it names, and its g at each."""
    having, values, seen = [], [], dict[str, object]()
    for call in calls.succeeded:
        assert call.costs is not None
        outputs = {**dict(zip(players, call.costs * signs, strict=True)), **call.extras}
        seen |= (numbers := {k: v for k, v in outputs.items() if not isinstance(v, str)})
        if all(name in numbers for name in constraint.outputs):
            named = numbers | calls.space.values(call.codes)
            having.append(call)
            values.append(
                constraint.value({n: np.array(named[n], float) for n in constraint.g.names})
            )
    if not having:
        name = next((n for n in constraint.outputs if n not in seen), constraint.outputs[0])
        raise NashboError(
            f"constraint {quote(constraint.text)}: {quote(name)} is no variable, and no call has "
            f"returned a number of that name. {suggest(name, [*calls.space.names, *seen])} The "
            "calls are kept: correct it, and run again with --keep."
        )
    # Where g is undefined, a value far above the rest makes the model close a region.
    g = np.array(values)
    largest = np.abs(g[g < _UNDEFINED]).max(initial=0) or 1.0
    return having, np.where(g < _UNDEFINED, g, 100 * largest)
