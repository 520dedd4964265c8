"""The outline that every search with a surrogate follows: design, fit, judge, choose."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from nashbo.acquisition.coverage import untested_move
from nashbo.arrays import Array
from nashbo.estimate import Estimate
from nashbo.game.rows import distinct_rows
from nashbo.history import History
from nashbo.searches.critic import Critic
from nashbo.searches.design import farthest, most_spread
from nashbo.searches.plan import Plan
from nashbo.searches.search import Round, Search, Visited, among
from nashbo.surrogate.model import Model, Modeller


@dataclass
class Belief:
    """A model and its estimate. Each search adds what it needs to choose the next point."""

    model: Model
    estimate: Estimate
    point: Array


OwnBelief = TypeVar("OwnBelief", bound=Belief)


class SequentialSearch(Search, Generic[OwnBelief]):
    probes = True  # whether untested deviations go before the criterion's choice

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.modeller = Modeller(plan.game, plan.noise, plan.initial, plan.options.replicates)
        self.critic = Critic(plan)
        self.least_uncertainty = np.inf  # set by a `choose` that measures it

    @abstractmethod
    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        """A random space-filling design."""

    @abstractmethod
    def codes(self, point: Array) -> Array:
        """The codes of a point that this search chose."""

    @abstractmethod
    def believe(self, model: Model, rng: np.random.Generator) -> OwnBelief:
        """Estimate the solution, and judge the estimate."""

    @abstractmethod
    def choose(self, belief: OwnBelief, visited: Visited, rng: np.random.Generator) -> Array | None:
        """The next point, or None if the criterion has no preference."""

    @abstractmethod
    def moves(self, point: Array, player: int) -> Array:
        """The player's moves from the point, or a fixed sample of them."""

    def lines(self, model: Model, point: Array) -> list[Array]:
        """Each player's moves, as far as they can be simulated."""
        return [model.without_hazards(self.moves(point, i)) for i in self.players]

    def finer_probe(self, belief: OwnBelief) -> Array | None:
        """With calls to spare, look for wells narrower than a claim has to rule out."""
        lines = self.lines(belief.model, belief.point)
        return untested_move(lines, self.game.columns, belief.model.tried, gap=0.04)

    def complete(self, belief: OwnBelief, rng: np.random.Generator) -> None:
        """Add to the estimate what only a final answer needs."""

    def untried(self, visited: Visited, rng: np.random.Generator) -> Array:
        """Some open points, and none only if there are none."""
        points = self.scatter(512, rng)
        return points[~among(points, visited.closed)]

    def ask(self, history: History, count: int | None = None) -> Round:
        everywhere = distinct_rows(self.points(history.calls))
        design = self._design[~among(self._design, everywhere)]
        design = design[: max(0, self.plan.initial - len(everywhere))]
        count = count or len(design) or self.options.batch
        chosen = list(design[:count])
        belief = None
        if len(chosen) < count and len(distinct_rows(self.points(history.succeeded))) > 1:
            belief = self.belief(history)
        estimate = belief.estimate if belief else None
        if belief and self.critic.is_enough(belief.estimate, history):
            return Round([], estimate, "the stopping rule was met")

        visited = Visited(everywhere, self._closed(history, belief))
        for point in chosen:
            visited = visited.plus(point)
        rng = self.plan.rng("ask", len(history.calls))
        while len(chosen) < count:
            under_way = np.vstack([distinct_rows(self.points(history.pending)), *chosen])
            point = self._next(belief, under_way, visited, rng)
            if point is None:
                break
            if not len(under_way) and self.least_uncertainty <= self._enough_uncertainty:
                return Round([], estimate, "the stopping rule was met")
            chosen.append(point)
            visited = visited.plus(point)
        stop = "" if chosen else "every profile has been tried"
        return Round([self._exact_codes(point, history) for point in chosen], estimate, stop)

    def conclude(self, history: History) -> tuple[Estimate, Model]:
        belief = self.belief(history)
        if self.critic.has_evidence(history):
            self.complete(belief, self.plan.rng("estimate", history.spent, 1))
        return belief.estimate, belief.model

    def _next(
        self, belief: OwnBelief | None, under_way: Array, visited: Visited, rng: np.random.Generator
    ) -> Array | None:
        self.least_uncertainty = np.inf
        if belief is not None:
            if len(under_way):
                belief = self.believe(
                    belief.model.expecting(under_way, self.options.replicates), rng
                )
            with self.stopwatch.phase("criterion"):
                point = belief.estimate.untested if self.probes else None
                point = self.choose(belief, visited, rng) if point is None else point
            if point is None and self.probes:
                point = self.finer_probe(belief)
            if point is not None:
                return point
        untried = self.untried(visited, rng)
        if not len(untried):
            return None
        if belief is not None:
            safety = belief.model.safety(untried)
            untried = untried[safety >= safety.max() / 2]
        return farthest(untried, visited.everywhere)

    def _exact_codes(self, point: Array, history: History) -> Array:
        """A replicate repeats the earlier call's values to the last digit."""
        same = np.flatnonzero((self.points(history.calls) == point).all(axis=1))
        return history.calls[same[0]].codes if len(same) else self.codes(point)

    @cached_property
    def _design(self) -> Array:
        rng, count = self.plan.rng("design"), self.plan.initial
        design = distinct_rows(most_spread(lambda: self.scatter(count, rng), count))
        while len(design) < count and len(untried := self.untried(Visited(design, design), rng)):
            design = np.vstack([design, farthest(untried, design)])
        return design

    def _closed(self, history: History, belief: OwnBelief | None) -> Array:
        failed = self.points(history.failed)
        closed = [self.points(history.pending)]
        if belief is None or not belief.model.noisy:
            closed.append(self.points(history.succeeded))
        if belief is not None:
            # A lone failure at the estimate may have been chance, so it gets a second try.
            at_estimate = among(failed, belief.point[None])
            failed = failed[~at_estimate] if at_estimate.sum() == 1 else failed
        return np.vstack([*closed, failed])

    def belief(self, history: History) -> OwnBelief:
        with self.stopwatch.phase("fit"):
            model = self.modeller(history)
        with self.stopwatch.phase("predict"):
            belief = self.believe(model, self.plan.rng("estimate", history.spent))
        self.critic.temper(belief.estimate, model, belief.point, history)
        return belief

    @property
    def _enough_uncertainty(self) -> float:
        return -1.0 if self.options.stop_uncertainty is None else self.options.stop_uncertainty
