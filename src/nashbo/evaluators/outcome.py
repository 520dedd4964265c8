"""What a call comes to: its outputs, or the cause of its failure as text."""

import errno
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError
from nashbo.problem.calls import Extras

DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


@dataclass(frozen=True)
class Outputs:
    """`unread` has each output that a constraint needed and did not get, with the cause."""

    costs: Array  # in the user's signs
    extras: Extras = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    unread: dict[str, str] = field(default_factory=dict)


Outcome = Outputs | str


def disk_full() -> NashboError:
    """Not a fault of the point, so the call stays pending instead of counting as failed."""
    return NashboError(
        "The disk filled up during a call. The calls before it are safe. Make room, and run the "
        "same command to resume."
    )


def unless_infinite(outputs: Outputs) -> Outcome:
    if np.isfinite(outputs.costs).all():
        return outputs
    return f"a cost is NaN or infinite: {outputs.costs.tolist()}"


def as_record(outcome: Outcome, players: list[str]) -> dict[str, Any]:
    """As JSON holds it."""
    if isinstance(outcome, str):
        return {"error": outcome}
    rest = {"outputs": outcome.extras, "unread": outcome.unread}
    costs = dict(zip(players, outcome.costs.tolist(), strict=True))
    return {"costs": costs, **{key: value for key, value in rest.items() if value}}


def from_record(record: dict[str, Any], players: list[str]) -> Outcome:
    if record.get("error") is not None:
        return str(record["error"])
    costs = np.array([record["costs"][name] for name in players])
    return Outputs(costs, record.get("outputs", {}), unread=record.get("unread", {}))
