"""Searching at the scale of the answer, however generous the bounds are."""

from collections.abc import Callable
from dataclasses import replace

from nashbo.game.calls import Calls
from nashbo.game.plan import Plan
from nashbo.model.surrogate import Surrogate
from nashbo.model.zooming import Zooming
from nashbo.solver.evidence.estimate import Estimate
from nashbo.solver.searches.fallback import numerical_failures
from nashbo.solver.searches.search import Round, Search


class ZoomedSearch(Search):
    """Runs another search in the coordinates that suit the calls so far.

    That search's model, and every distance by which it places a call or tests a claim, follow the
    coordinates. Its calls and estimates are in the user's values, and need no conversion.
    """

    def __init__(self, plan: Plan, search_for: Callable[[Plan], Search]) -> None:
        super().__init__(plan)
        self._search_for = search_for
        self._zooming = Zooming(plan)
        self._coordinates = self._zooming(Calls(self.game.space))
        self.inner = search_for(plan.zoomed(self._coordinates.zooms))

    def _follow(self, calls: Calls) -> Calls:
        """Move `inner` to the coordinates that the calls lead to, and return the calls in them."""
        remedy = "They stay as they were."
        with numerical_failures("choosing the coordinates", remedy), self.stopwatch.phase("fit"):
            coordinates = self._zooming(calls.evidence())
            if coordinates != self._coordinates:
                plan = replace(self.plan.zoomed(coordinates.zooms), first_fit=coordinates.since)
                self.inner = self._search_for(plan)
                self._coordinates = coordinates
        self.inner.stopwatch = self.stopwatch
        self.inner.tests_moves = self.tests_moves
        return calls.zoomed(self.inner.game.space)

    def ask(self, calls: Calls, count: int | None = None) -> Round:
        zoomed = self._follow(calls)
        return self.inner.ask(zoomed, count)

    def conclude(self, calls: Calls) -> tuple[Estimate, Surrogate]:
        """Conclude in the present coordinates, or in the user's if no call lies near those."""
        zoomed = self._follow(calls)
        if not zoomed.evidence().succeeded:
            return self._search_for(self.plan).conclude(calls)
        return self.inner.conclude(zoomed)
