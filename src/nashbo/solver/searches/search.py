"""What every search offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from nashbo.base.arrays import Array
from nashbo.base.timing import Stopwatch
from nashbo.game.calls import Calls
from nashbo.game.grid import SAME_POINT
from nashbo.game.plan import Plan
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence.estimate import Estimate


@dataclass
class Round:
    """One step of a search: the points to call next (none, to stop), and the estimate so far."""

    codes: list[Array] = field(default_factory=list)
    estimate: Estimate | None = None
    stop: str = ""  # the reason to stop, if any
    fallback: str = ""  # the numerical error, if one forced space-filling points


class Proposal(NamedTuple):
    """The point that a criterion would call next."""

    point: Array | None = None  # None if the criterion has no preference
    uncertainty: float = np.inf  # the least spread that SUR expects, for `stop_uncertainty`


def among(points: Array, others: Array) -> Array:
    """Return whether each of the m points coincides with any of `others`: m."""
    return cdist(points, others, "chebyshev").min(axis=1, initial=np.inf) <= SAME_POINT


@dataclass(frozen=True)
class Visited:
    """Where calls have been made or are under way."""

    everywhere: Array
    closed: Array  # where another call would tell nothing

    def plus(self, point: Array) -> "Visited":
        return Visited(np.vstack([self.everywhere, point]), np.vstack([self.closed, point]))


class Search(ABC):
    """Chooses calls, and concludes from them. Any state it keeps can be rebuilt from the calls."""

    tests_moves = True  # whether the calls that a claim needs go before the criterion's choice

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.game = plan.game
        self.options = plan.options
        self.stopwatch = Stopwatch()
        self.players = range(len(plan.game.players))

    @abstractmethod
    def ask(self, calls: Calls, count: int | None = None) -> Round:
        """Return `count` points to call, or by default as many as the next round needs."""

    @abstractmethod
    def conclude(self, calls: Calls) -> tuple[Estimate, Surrogate]:
        """Return the final estimate, with its status and any other equilibria, and its model."""
