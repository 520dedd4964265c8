"""What the methods on finite differences share: an iteration that waits for its calls."""

from abc import abstractmethod
from collections.abc import Generator
from itertools import takewhile

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.calls import Calls
from nashbo.game.plan import Plan
from nashbo.model.surrogate import Surrogate
from nashbo.solver.evidence import notes
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.evidence.verdict import UNCERTAIN, Reason
from nashbo.solver.searches.baselines.random import RandomSearch
from nashbo.solver.searches.fallback import numerical_failures
from nashbo.solver.searches.search import Round, Search

_MODELLED = 300  # calls that the final check reads
_SAME_STENCIL = 1e-4  # of the box: calls nearer than this add nothing to it


class LocalMethod(Search):
    """An iteration from one point, which is `start` or else random. The iteration is local, so a
    surrogate of its calls judges the point where it ends."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._surrogate = RandomSearch(plan)
        self._known: dict[bytes, list[Array | None]] = {}  # by codes: costs, or None for a failure
        self._read = 0  # how many calls have been read
        self._steps = self._iterate()
        self._wanted: list[Array] = []  # the codes of the calls that the iteration waits for
        # The present iterate, and the latest point that was tried as the next.
        self._point = self._next = self._first_point() if plan.start is None else plan.start_point

    def _first_point(self) -> Array:
        return self._surrogate.box.sample(1, self.plan.rng("design"))[0]

    @abstractmethod
    def _iterate(self) -> Generator[list[Array], None, None]:
        """Move `_point` until the iteration ends, yielding the codes of the calls that it lacks."""

    def ask(self, calls: Calls, count: int | None = None) -> Round:
        """Return the calls that the iteration needs, with an estimate if one is the next
        iterate."""
        self._catch_up(calls)
        waiting = {call.codes.tobytes() for call in calls.pending}
        codes = [codes for codes in self._wanted if codes.tobytes() not in waiting][:count]
        estimate = self._unjudged()
        begins_step = any((wanted == estimate.codes).all() for wanted in codes)
        stop = "" if self._wanted else "the iteration ended"
        return Round(codes, estimate if begins_step else None, stop)

    def conclude(self, calls: Calls) -> tuple[Estimate, Surrogate]:
        """Judge the last iterate by a model of the calls. Its costs are the called ones, if any."""
        self._catch_up(calls)
        estimate, model = self._surrogate.conclude_at(self._thinned(calls), self._point)
        estimate.costs = self._costs(self._codes(self._point), estimate.costs)
        if not self._wanted and estimate.status == UNCERTAIN:
            estimate.checks[Reason.ITERATION_ENDED] = notes.ITERATION_ENDED
        return estimate, model

    def _unjudged(self) -> Estimate:
        """Return an estimate at the next iterate, with NaN for all that only a model could say."""
        nan = np.full(len(self.players), np.nan)
        codes = self._codes(self._next)
        return Estimate(codes, nan, regret=nan, bound=nan, local_bound=nan, probability=np.nan)

    def _catch_up(self, calls: Calls) -> None:
        """Read the calls up to the first pending one, and iterate until more calls are needed."""
        for call in takewhile(lambda call: not call.pending, calls.all[self._read :]):
            if call.ended:
                self._known.setdefault(call.place, []).append(call.costs)
            self._read += 1
        self._wanted = [codes for codes in self._wanted if not self._is_known(codes)]
        with numerical_failures("a step", "The iteration ends where it is."):
            while not self._wanted and (wanted := next(self._steps, None)):
                self._wanted = wanted

    def _codes(self, point: Array) -> Array:
        return self.plan.keeping_start(point, self.game.space.decode(point[None])[0])

    def _is_known(self, codes: Array) -> bool:
        return len(self._known.get(codes.tobytes(), [])) >= self.options.replicates

    def _costs(self, codes: Array, otherwise: Array) -> Array:
        """Return the mean costs of the calls that succeeded at these codes, or `otherwise`."""
        costs = [costs for costs in self._known.get(codes.tobytes(), []) if costs is not None]
        return np.mean(costs, axis=0) if costs else otherwise

    def _working_start(self) -> Generator[list[Array], None, None]:
        """Move the start at random until a call there succeeds."""
        rng = self.plan.rng("design", 1)
        while not (yield from self._works(self._point)):
            self._point = self._surrogate.box.sample(1, rng)[0]

    def _works(self, point: Array) -> Generator[list[Array], None, bool]:
        """Return whether a call at the point succeeds, after yielding its codes if it is new."""
        codes = self._codes(point)
        if not self._is_known(codes):
            self._next = point
            yield [codes]
        return any(costs is not None for costs in self._known[codes.tobytes()])

    def _thinned(self, calls: Calls) -> Calls:
        """Return a spread-out subset of the successful calls: the nearest to the final point, and
        then each time the farthest from the calls already chosen."""
        succeeded = calls.evidence().succeeded
        points = calls.points(succeeded)
        chosen = [int(np.linalg.norm(points - self._point, axis=1).argmin())]
        gaps = np.linalg.norm(points - points[chosen[0]], axis=1)
        while len(chosen) < _MODELLED and gaps.max() > _SAME_STENCIL:
            chosen.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))
        return Calls(calls.space, [succeeded[k] for k in chosen], left_out=calls.spent)
