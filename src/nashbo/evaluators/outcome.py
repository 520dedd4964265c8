"""What a call comes to: its outputs, or the cause of its failure as text."""

import errno
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, quote
from nashbo.base.labels import by_label, find_label, is_for
from nashbo.base.number_text import parse_number
from nashbo.problem.calls import Extras
from nashbo.problem.game import Game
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


class Wanted:
    """The players, and the name of the output that is each one's cost."""

    def __init__(self, game: Game) -> None:
        self.players, self.costs = game.names, game.cost_names
        self._roles = {
            label.casefold(): [f"cost_{name}" for name in game.names[own]]
            for role, own in zip(game.roles, game.role_slices, strict=True)
            for label in (role.cost, f"cost_{role.name}")
            if role.count
        }

    def labels(self, player: int) -> list[str]:
        """Under which its cost may come, the first best."""
        name, cost = self.players[player], self.costs[player]
        return [cost, f"cost_{name}"]

    def by_player(self, outputs: dict[str, Any]) -> dict[str, Any]:
        """A role's output holds its players' costs in order, as a list or between spaces."""
        spread = dict[str, Any]()
        for label, value in outputs.items():
            if not (players := self._roles.get(label.casefold())):
                spread[label] = value
                continue
            listed = (
                [*map(parse_number, re.findall(r"[^\s,;]+", value))]
                if isinstance(value, str)
                else value
            )
            if (costs := _costs(listed, len(players))) is None:
                raise NashboError(
                    f"{quote(label)} should be a list of {len(players)} costs, one for each "
                    f"player, not {quote(value)}"
                )
            spread |= zip(players, costs, strict=True)
        return spread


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


def read_outputs(returned: Any, wanted: Wanted) -> Outputs:
    """By name if it is labelled, and else in the players' order. The costs may not be finite."""
    count, labels, values = len(wanted.players), by_label(returned), returned
    extras, warnings = Extras(), list[str]()
    labels = labels and wanted.by_player(labels)
    if labels is not None and is_for(
        returned, labels, [*wanted.players, *wanted.costs, *(f"cost_{p}" for p in wanted.players)]
    ):
        used = [find_label(labels, wanted.labels(i)) for i in range(count)]
        for cost, label in zip(wanted.costs, used, strict=True):
            if label is None:
                has = f"The outputs are {quote(list(labels))}."
                raise NashboError(
                    f"no output is named {quote(cost)}. {has} Rename one, or set `cost`"
                )
        values = [labels[str(label)] for label in used]
        own = set(used) - (set(wanted.costs) - set(wanted.players))  # a cost with a name stays too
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
