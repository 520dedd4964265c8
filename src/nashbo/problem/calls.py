"""The simulator calls of a run: all that a search may know of the costs."""

from dataclasses import dataclass, field

import numpy as np

from nashbo.base.arrays import Array
from nashbo.problem.space import Space


@dataclass
class Call:
    """One simulator call. It is pending until it has costs or an error."""

    number: int  # from 1; 0 for an imported evaluation
    codes: Array
    point: Array
    costs: Array | None = None  # with the signs that make every player a minimiser
    error: str | None = None
    seed: int | None = None  # that the simulator was given, where the journal has it

    @property
    def pending(self) -> bool:
        return self.costs is None and self.error is None


@dataclass
class Calls:
    """Calls in the order in which they were asked for, whichever finished first."""

    space: Space
    imported: list[Call] = field(default_factory=list)
    asked: list[Call] = field(default_factory=list)

    @property
    def all(self) -> list[Call]:
        return self.imported + self.asked

    @property
    def pending(self) -> list[Call]:
        return [call for call in self.asked if call.pending]

    @property
    def succeeded(self) -> list[Call]:
        return [call for call in self.all if call.costs is not None]

    @property
    def failed(self) -> list[Call]:
        return [call for call in self.all if call.error is not None]

    @property
    def spent(self) -> int:
        return sum(not call.pending for call in self.asked)

    def points(self, some: list[Call]) -> Array:
        """Where these calls were made: calls × coordinates."""
        return np.array([call.point for call in some]).reshape(len(some), self.space.width)
