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
        """Save the files among the outputs in a run's folder, and return an outcome using them."""
        outputs = {
            name: value.saved_in(folder) if isinstance(value, OutputFile) else value
            for name, value in self.outputs.items()
        }
        return replace(self, outputs=outputs)

    def in_memory(self) -> "Outcome":
        """Return a copy that holds its files' contents, and so does not need their folder."""
        outputs = {
            name: replace(value, source=value.content()) if isinstance(value, OutputFile) else value
            for name, value in self.outputs.items()
        }
        return replace(self, outputs=outputs)


def failure(cause: str) -> Outcome:
    return Outcome(error=cause)


def disk_full() -> NashboError:
    """Return the error for a full disk. The point is not at fault, so the call stays pending."""
    return NashboError(
        "The disk filled up during a call. The calls before it are safe. Make room, and run the "
        "same command to resume."
    )


def unless_infinite(outcome: Outcome) -> Outcome:
    """Return the outcome, as a failure if any cost is NaN or infinite."""
    if outcome.costs is None or np.isfinite(outcome.costs).all():
        return outcome
    error = f"a cost is NaN or infinite: {outcome.costs.tolist()}"
    return replace(outcome, costs=None, error=error)


def as_record(outcome: Outcome, players: list[str]) -> dict[str, Any]:
    """Return the outcome's non-empty fields as JSON data. A file becomes {"file": NAME}."""
    record: dict[str, Any] = {"error": outcome.error}
    if outcome.costs is not None:
        record = {"costs": dict(zip(players, outcome.costs.tolist(), strict=True))}
    outputs = {
        name: {"file": value.name} if isinstance(value, OutputFile) else value
        for name, value in outcome.outputs.items()
    }
    optional = {
        "misshapen": outcome.is_misshapen,
        "outputs": outputs,
        "unread": outcome.unread,
        "rounded": outcome.rounded,
    }
    return record | {key: value for key, value in optional.items() if value}


def from_record(
    record: dict[str, Any], players: list[str], file_named: Callable[[str], OutputFile]
) -> Outcome:
    """Invert `as_record`. `file_named` finds a file by its name relative to the run's folder."""
    outputs = {
        name: file_named(value["file"]) if isinstance(value, dict) else value
        for name, value in record.get("outputs", {}).items()
    }
    error = record.get("error")
    return Outcome(
        costs=np.array([record["costs"][name] for name in players]) if error is None else None,
        outputs=outputs,
        error=error,
        is_misshapen=record.get("misshapen", False),
        unread=record.get("unread", {}),
        rounded=record.get("rounded", {}),
    )
