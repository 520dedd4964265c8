"""What every evaluator is given and offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

from nashbo.base.arrays import Array
from nashbo.evaluators.outcome import Outcome
from nashbo.evaluators.returned import Wanted
from nashbo.problem.space import Space


class Stopped(Exception):
    """The call was ended from outside, so it neither finished nor failed."""


@dataclass(frozen=True)
class Job:
    number: int
    space: Space
    codes: Array
    wanted: Wanted
    seed: int
    folder: Path  # where the call may work, if it needs to; it does not exist yet
    shared: Path | None = None  # where calls that run side by side meet
    receipt: Path | None = None  # where a call in another process can leave its outcome


class Evaluator(ABC):
    takes_seed: bool
    is_remote = False  # whether it hands its calls to an executor, where they may outlive nashbo

    @abstractmethod
    def __call__(self, job: Job) -> Outcome:
        """Waits for the call. Several threads may do so at once."""

    def isolated(self) -> "Evaluator | None":
        """One whose calls cannot bring this process down, if this one's can and there is one."""
        return None

    def stop(self) -> None:  # noqa: B027
        """End the calls under way, if they can be ended, and free what it holds."""
