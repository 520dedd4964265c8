"""What a call comes to, and how a JSON record holds that."""

import errno
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError
from nashbo.simulator.outputs import OutputFile, Outputs

DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


@dataclass(frozen=True)
class Outcome:
    """Either the costs, in the user's signs, or an error; and in both cases every other output."""

    costs: Array | None = None
    outputs: Outputs = field(default_factory=dict)
    error: str | None = None
    is_misshapen: bool = False  # whether the error is that the outputs do not fit the study
    # Each output that a constraint needed and did not get, with the cause.
    unread: dict[str, str] = field(default_factory=dict)
    # Each variable that a number format rounded, with the value that the program got.
    rounded: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def saved_in(self, folder: Path) -> "Outcome":
        """The same, with the files among its outputs on disk in a run's folder."""
        outputs = {
            name: value.saved_in(folder) if isinstance(value, OutputFile) else value
            for name, value in self.outputs.items()
        }
        return replace(self, outputs=outputs)

    def in_memory(self) -> "Outcome":
        """The same, with no need of the folder that holds its files."""
        outputs = {
            name: replace(value, source=value.content()) if isinstance(value, OutputFile) else value
            for name, value in self.outputs.items()
        }
        return replace(self, outputs=outputs)


def failure(cause: str) -> Outcome:
    return Outcome(error=cause)


def disk_full() -> NashboError:
    """Not a fault of the point, so the call stays pending instead of counting as failed."""
    return NashboError(
        "The disk filled up during a call. The calls before it are safe. Make room, and run the "
        "same command to resume."
    )


def unless_infinite(outcome: Outcome) -> Outcome:
    if outcome.costs is None or np.isfinite(outcome.costs).all():
        return outcome
    error = f"a cost is NaN or infinite: {outcome.costs.tolist()}"
    return replace(outcome, costs=None, error=error)


def as_record(outcome: Outcome, players: list[str]) -> dict[str, Any]:
    """Its parts that are not empty. A file is {"file": NAME}, relative to the run's folder."""
    record: dict[str, Any] = {"error": outcome.error}
    if outcome.costs is not None:
        record = {"costs": dict(zip(players, outcome.costs.tolist(), strict=True))}
    outputs = {
        name: {"file": value.name} if isinstance(value, OutputFile) else value
        for name, value in outcome.outputs.items()
    }
    rest = {"misshapen": outcome.is_misshapen, "outputs": outputs, "unread": outcome.unread}
    rest["rounded"] = outcome.rounded
    return record | {key: value for key, value in rest.items() if value}


def from_record(
    record: dict[str, Any], players: list[str], file_named: Callable[[str], OutputFile]
) -> Outcome:
    outputs = {
        name: file_named(value["file"]) if isinstance(value, dict) else value
        for name, value in record.get("outputs", {}).items()
    }
    error = record.get("error")
    return Outcome(
        np.array([record["costs"][name] for name in players]) if error is None else None,
        outputs,
        error,
        record.get("misshapen", False),
        record.get("unread", {}),
        record.get("rounded", {}),
    )
