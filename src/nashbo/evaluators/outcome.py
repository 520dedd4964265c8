"""What a call comes to: its outputs, or the cause of its failure as text."""

import errno
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, quote
from nashbo.base.labels import by_label, find_label, is_for, numbered
from nashbo.problem.calls import Extras
from nashbo.problem.variables import is_number

DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_LONGEST_TEXT = 1000
_LONGEST_LIST = 32  # values of one output: more are a field, which belongs in the call's folder


@dataclass(frozen=True)
class Outputs:
    costs: Array  # in the user's signs
    extras: Extras = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


Outcome = Outputs | str


@dataclass(frozen=True)
class Wanted:
    """The players, and the name of the output that is each one's cost."""

    players: list[str]
    costs: list[str]

    @property
    def all_labels(self) -> list[str]:
        return [name for player in range(len(self.players)) for name in self.labels(player)]

    def labels(self, player: int) -> list[str]:
        """Under which its cost may come, the first best."""
        name, cost = self.players[player], self.costs[player]
        return [cost, f"cost_{name}"]


def disk_full() -> NashboError:
    """Not a fault of the point, so the call stays pending instead of counting as failed."""
    return NashboError(
        "The disk filled up during a call. The calls before it are safe. Make room, and run the "
        "same command to resume."
    )


def _flattened(name: str, value: Any, depth: int = 3) -> Extras:
    """Numbers, truth values and text. A nested name is joined with a dot, and a place with _."""
    value = (
        value.tolist()
        if isinstance(value, np.ndarray | np.generic) and value.size <= _LONGEST_LIST
        else value
    )
    if value is None or isinstance(value, bool):
        return {name: value}
    if isinstance(value, str):
        return {name: value[:_LONGEST_TEXT]}
    if isinstance(value, int | float):
        return {name: value if is_number(value) else None}
    parts = {f"{name}.{key}": item for key, item in (by_label(value) or {}).items()}
    if not parts and isinstance(value, list | tuple) and len(value) <= _LONGEST_LIST:
        parts = {f"{name}_{k}": item for k, item in enumerate(value, 1)}
    return {
        k: v for pair in parts.items() if depth for k, v in _flattened(*pair, depth - 1).items()
    }


def _costs(values: Any, count: int) -> Array | None:
    try:
        costs = np.array([]) if np.iscomplexobj(values) else np.array(values, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError):
        return None
    return costs if len(costs) == count else None


def _by_member(labels: dict[str, Any], wanted: Wanted) -> dict[str, Any]:
    """A list under a role's name holds its players' costs, in order."""
    spread, costs = dict[str, Any](), {name.casefold() for name in wanted.all_labels}
    for label, value in labels.items():
        is_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
        names = numbered(label, len(value)) if is_list and label else []
        if not names or names[0].casefold() not in costs or names[0] in labels:
            spread[label] = value
        elif names[-1].casefold() in costs:
            spread |= zip(names, value, strict=True)
        else:
            raise NashboError(f"{quote(label)} has {len(names)} values, more than it has players")
    return spread


def read_outputs(returned: Any, wanted: Wanted) -> Outputs:
    """By name if it is labelled, and else in the players' order. The costs may not be finite."""
    count, given, values = len(wanted.players), by_label(returned), returned
    extras, warnings = Extras(), list[str]()
    labels = None if given is None else _by_member(given, wanted)
    if labels is not None and is_for(returned, labels, [*wanted.players, *wanted.all_labels]):
        used = [find_label(labels, wanted.labels(i)) for i in range(count)]
        for cost, label in zip(wanted.costs, used, strict=True):
            if label is None:
                if role := next((n for n in labels if n and numbered(n, 1) == [cost]), None):
                    raise NashboError(
                        f"{quote(role)} should be a list, with a cost for each player"
                    )
                has = f"The outputs are {quote(list(labels))}."
                raise NashboError(
                    f"no output is named {quote(cost)}. {has} Rename one, or set `cost`"
                )
        values = [labels[str(label)] for label in used]
        # A cost with a name of its own stays an output too, unless a whole role has it.
        named = (
            set(wanted.costs) - set(wanted.players) if list(labels) == list(given or ()) else set()
        )
        own = set(used) - named
        for name in filter(lambda name: name not in own, labels):
            extras |= _flattened(name, labels[name])
    elif labels is not None:
        values = list(labels.values())
        warnings.append(
            f"The outputs {quote(list(labels))} are named for no player, so they are read in "
            "order. Give each player its `cost` to read them by name."
        )
    if (costs := _costs(values, count)) is None:
        raise NashboError(
            f"expected {count} real numbers, one for each player, not {quote(returned)}"
        )
    return Outputs(costs, dict(list(extras.items())[: limits.OUTPUTS]), tuple(warnings))


def unless_infinite(outputs: Outputs) -> Outcome:
    if np.isfinite(outputs.costs).all():
        return outputs
    return f"a cost is NaN or infinite: {outputs.costs.tolist()}"


def as_outcome(returned: Any, wanted: Wanted) -> Outcome:
    try:
        return unless_infinite(read_outputs(returned, wanted))
    except NashboError as error:
        return str(error)


def as_record(outcome: Outcome, players: list[str]) -> dict[str, Any]:
    """As JSON holds it."""
    if isinstance(outcome, str):
        return {"error": outcome}
    costs = dict(zip(players, outcome.costs.tolist(), strict=True))
    return {"costs": costs, **({"outputs": outcome.extras} if outcome.extras else {})}


def from_record(record: dict[str, Any], players: list[str]) -> Outcome:
    if record.get("error") is not None:
        return str(record["error"])
    return Outputs(np.array([record["costs"][name] for name in players]), record.get("outputs", {}))
