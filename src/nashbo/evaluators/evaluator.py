"""What every evaluator is given and offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nashbo.base.arrays import Array
from nashbo.evaluators.outcome import Outcome


@dataclass(frozen=True)
class Job:
    x: Array
    values: dict[str, Any]
    players: list[str]
    seed: int
    folder: Path | None  # where the call may work, if it needs to


class Evaluator(ABC):
    takes_seed: bool

    @abstractmethod
    def __call__(self, job: Job) -> Outcome: ...

    def isolated(self) -> "Evaluator | None":
        """One whose calls cannot bring this process down, if this one's can and there is one."""
        return None

    def stop(self) -> None:  # noqa: B027
        """End the calls under way, if they can be ended."""
