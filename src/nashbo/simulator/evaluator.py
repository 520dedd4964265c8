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
    number: int
    inputs: Inputs
    codes: Array
    wanted: Wanted
    seed: int
    folder: Path  # where the call may work, if it needs to; it does not exist yet
    shared: Path | None = None  # where calls that run side by side meet
    receipt: Path | None = None  # where a call in another process can leave its outcome


class Evaluator(ABC):
    takes_seed: bool
    settings: Mapping[str, Any] = {}  # as `Plan.settings`
    facts: Mapping[str, Any] = {}  # of how it passes the variables, for the simulator's fingerprint
    is_remote = False  # whether it hands its calls to an executor, where they may outlive nashbo

    @abstractmethod
    def __call__(self, job: Job) -> Outcome:
        """Waits for the call. Several threads may do so at once."""

    def read_again(self, job: Job) -> Outcome | None:
        """The outcome of a call that has been made, from the files that it left, if it left any."""
        return None

    def isolated(self) -> "Evaluator | None":
        """One whose calls cannot bring this process down, if this one's can and there is one."""
        return None

    def stop(self) -> None:  # noqa: B027
        """End the calls under way, if they can be ended, and free what it holds."""
