"""What every search offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.arrays import Array
from nashbo.estimate import Estimate
from nashbo.game.grid import SAME_POINT
from nashbo.history import Call, History, codes_of
from nashbo.searches.plan import Plan
from nashbo.surrogate.model import Model
from nashbo.timing import Stopwatch


@dataclass
class Round:
    """The points to call next (none, to stop), and the estimate that led to them."""

    codes: list[Array] = field(default_factory=list)
    estimate: Estimate | None = None
    stop: str = ""


def among(points: Array, others: Array) -> Array:
    """Whether each point is one of the others."""
    return cdist(points, others, "chebyshev").min(axis=1, initial=np.inf) <= SAME_POINT


@dataclass(frozen=True)
class Visited:
    """Where calls have been made or are under way."""

    everywhere: Array
    closed: Array  # where another call would tell nothing

    def plus(self, point: Array) -> "Visited":
        return Visited(np.vstack([self.everywhere, point]), np.vstack([self.closed, point]))


class Search(ABC):
    """Ask and tell, with the telling done through the history."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.game = plan.game
        self.options = plan.options
        self.stopwatch = Stopwatch()
        self.players = range(len(plan.game.players))

    @abstractmethod
    def ask(self, history: History, count: int | None = None) -> Round:
        """That many points, or by default the next round's."""

    @abstractmethod
    def conclude(self, history: History) -> tuple[Estimate, Model]:
        """The estimate, with its status and any other equilibria, and the model behind it."""

    def points(self, calls: list[Call]) -> Array:
        return self.game.space.encode(codes_of(calls, len(self.game.space.names)))
