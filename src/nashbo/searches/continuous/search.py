"""What the searches of a continuous game share: the estimate, and the deviations that test it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array
from nashbo.evidence import notes
from nashbo.evidence.deviations import Deviations
from nashbo.evidence.estimate import FOUND, LIKELY, Estimate
from nashbo.evidence.surroundings import BoxSurroundings
from nashbo.evidence.tolerance import exact_tolerances
from nashbo.problem.calls import Calls
from nashbo.problem.plan import Plan
from nashbo.searches.continuous.led_game import LedGame
from nashbo.searches.continuous.mean_game import STABLE, Candidate, MeanGame
from nashbo.searches.continuous.mixed_game import MixedGame
from nashbo.searches.sequential import Belief, SequentialSearch
from nashbo.surrogate.surrogate import Surrogate

_ASSESSED = 4  # equilibria of the mean whose deviations are drawn
_PLAUSIBLE = 0.05  # in a player's units: the bound under which another equilibrium is listed
_BINDING = 0.01  # of the box: a constraint that is farther off has no price


@dataclass
class Assessment:
    """A possible equilibrium, with each player's possible deviations from it."""

    candidate: Candidate
    around: BoxSurroundings
    deviations: list[Deviations]
    estimate: Estimate
    wanted: Array  # each player's regret below which there is little more to gain from calls

    def relative(self, regrets: Iterable[float]) -> float:
        """The greatest of the players' regrets, each over what is wanted of it."""
        return float((np.fromiter(regrets, float) / self.wanted).max())

    @property
    def excess(self) -> float:
        return self.relative(player.bound for player in self.deviations)

    @property
    def rank(self) -> tuple[float, bool, bool, float]:
        """Feasible first, then unrefuted, variational if constraints are shared, and by bound."""
        shares = any(b.constraint.owner is None for b in self.around.model.boundaries)
        is_variational = self.candidate.multipliers is not None and self.candidate.regret <= STABLE
        return (
            -min(self.estimate.feasibility, LIKELY),
            self.is_refuted,
            shares and not is_variational,
            self.excess,
        )

    @property
    def is_refuted(self) -> bool:
        """Whether some player gains by moving in nearly every draw."""
        gains = (d.least > d.gain / 2 > 0 for d in self.deviations)
        return self.candidate.regret > STABLE and any(gains)


@dataclass
class BoxBelief(Belief):
    mean_game: MeanGame
    assessments: list[Assessment]  # the estimate first


class BoxSearch(SequentialSearch[BoxBelief]):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.box = plan.box

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        """With roles, the first point is symmetric, which tests that their players are alike."""
        points = self.box.sample(count, rng)
        points[0] = self.box.copied(points[0])
        return points

    def codes(self, point: Array) -> Array:
        return self.box.codes(point[None])[0]

    def around(self, belief: BoxBelief) -> BoxSurroundings:
        return belief.assessments[0].around

    def mean_game(self, model: Surrogate, rng: np.random.Generator) -> MeanGame:
        """It knows what a solution is in this kind of game, and what a deviation from one is."""
        if self.options.equilibrium == "mixed":
            return MixedGame(model, self.box, rng)
        return (MeanGame if self.game.leader is None else LedGame)(model, self.box, rng)

    def believe(self, model: Surrogate, rng: np.random.Generator) -> BoxBelief:
        mean_game = self.mean_game(model, rng)
        candidates = mean_game.candidates()
        stable = [candidate for candidate in candidates if candidate.regret <= STABLE]
        chosen = stable[:_ASSESSED] or candidates[:1]
        # A well that the model only guesses at must not drive the estimate from the calls.
        known = min(candidates, key=lambda c: np.abs(c.point - mean_game.focus).max(initial=0))
        chosen += [] if any(known is c for c in chosen) else [known]
        assessments = [self.assess(mean_game, mean_game.backed_off(c)) for c in chosen]
        assessments.sort(key=lambda assessment: assessment.rank)
        best = assessments[0]
        return BoxBelief(model, self.claim(best), best.candidate.point, mean_game, assessments)

    def conclude_at(self, calls: Calls, point: Array) -> tuple[Estimate, Surrogate]:
        """Judge a point that another method arrived at."""
        calls = calls.evidence()
        model, rng = self.fit_surrogate(calls), self.plan.rng("estimate")
        mean_game = self.mean_game(model, rng)
        estimate = self.claim(assessment := self.assess(mean_game, mean_game.candidate(point)))
        self.claims.require_support(estimate, model, point, calls)
        self.claims.explain(estimate, assessment.around, calls)
        return estimate, model

    def claim(self, assessment: Assessment) -> Estimate:
        estimate = self.claims.require_calls(
            assessment.estimate, assessment.around, assessment.deviations
        )
        if assessment.candidate.regret > STABLE and estimate.status == FOUND:
            estimate.withhold(notes.no_equilibrium_seen(self.plan))
        return estimate

    def complete(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        best, *others = belief.assessments
        for other in others:
            if (
                other.estimate.bound <= _PLAUSIBLE * belief.mean_game.units * other.around.slopes
            ).all():
                belief.estimate.others.append(self.claim(other))
        if best.is_refuted and not (belief.estimate.note or belief.estimate.untested):
            belief.estimate.withhold(notes.no_equilibrium_seen(self.plan))
        belief.mean_game.describe(best.candidate, belief.estimate)

    def assess(self, mean_game: MeanGame, candidate: Candidate) -> Assessment:
        deviations = [mean_game.deviations(candidate, i) for i in self.players]
        model, around = mean_game.model, mean_game.surroundings(candidate)
        # No sample of a continuum can show that a regret is exactly nil.
        moves_freely = [self.box.real[self.box.columns[i]].any() for i in self.players]
        least = np.maximum(around.finest_regrets * moves_freely, around.roughness)
        estimate = self.claims.estimate(around, deviations, least)
        estimate.multipliers = self._prices(candidate, model, estimate.slacks)
        if mixture := candidate.mixture:
            estimate.mixed = mixture.chances
            estimate.actions = [*map(self.box.action_codes, self.players, mixture.actions)]
        wanted = np.maximum(self.wanted(estimate, around, deviations), around.finest_regrets)
        for player, urgency in zip(deviations, around.slopes / wanted, strict=True):
            player.urgency = urgency
        return Assessment(candidate, around, deviations, estimate, wanted)

    def _prices(self, candidate: Candidate, model: Surrogate, slacks: Array) -> Array:
        """No call shows the slope across an equality, and a whole number cannot move a little."""
        prices = np.full(len(slacks), np.nan)
        for k, boundary in enumerate(model.boundaries):
            price = np.nan if candidate.multipliers is None else candidate.multipliers[k]
            if boundary.constraint.is_equality:
                continue
            if price == 0 or (boundary.has_units and any(self.box.real[boundary.coordinates])):
                prices[k] = price
            reach = _BINDING * np.linalg.norm(boundary.gradients(candidate.point[None]))
            if np.isnan(price) and boundary.has_units and slacks[k] > reach:
                prices[k] = 0.0
        return prices

    def wanted(
        self, estimate: Estimate, around: BoxSurroundings, deviations: list[Deviations]
    ) -> Array:
        """Without a tolerance of the user's, noise is no reason to stop sharpening."""
        if self.options.tolerance is None or estimate.tolerance is None:
            return exact_tolerances(around)
        return estimate.tolerance
