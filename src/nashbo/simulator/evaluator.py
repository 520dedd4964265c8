"""What every evaluator is given and offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nashbo.base.arrays import Array
from nashbo.simulator.outcome import Outcome
from nashbo.simulator.returned import Wanted
from nashbo.simulator.signature import Inputs


class Stopped(Exception):
    """The call was ended from outside, so it neither finished nor failed."""


@dataclass(frozen=True)
class Job:
    """All that an evaluator needs to make one call."""

    number: int
    inputs: Inputs
    codes: Array  # the point, with one code for each variable of `inputs.space`
    wanted: Wanted
    seed: int
    folder: Path  # where the call may work, if it needs to; it does not exist yet
    shared: Path | None = None  # the folder of locks for calls that run side by side
    receipt: Path | None = None  # where a call in another process can leave its outcome


class Evaluator(ABC):
    takes_seed: bool
    settings: Mapping[str, Any] = {}  # as `Plan.settings`
    facts: Mapping[str, Any] = {}  # how the variables are passed, for the simulator's fingerprint
    is_remote = False  # whether calls go to an executor, where they may outlive nashbo

    @abstractmethod
    def __call__(self, job: Job) -> Outcome:
        """Make the call and wait for its outcome. Several threads may do so at once."""

    def read_again(self, job: Job) -> Outcome | None:
        """Return a past call's outcome from the files that the call left, or None without files."""
        return None

    def isolated(self) -> "Evaluator | None":
        """Return a version that calls in other processes, or None if needless or impossible."""
        return None

    def stop(self) -> None:  # noqa: B027
        """End the calls under way, if they can be ended, and free the evaluator's resources."""
