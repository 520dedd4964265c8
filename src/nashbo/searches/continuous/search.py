"""What the searches of a continuous game share: the estimate, and the deviations that test it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nashbo.base.arrays import Array, distinct_rows
from nashbo.evidence import notes
from nashbo.evidence.deviations import Deviations, likeliest_gains, pure_deviations
from nashbo.evidence.estimate import FOUND, LIKELY, Estimate
from nashbo.evidence.surroundings import BoxSurroundings
from nashbo.evidence.tolerance import exact_tolerances
from nashbo.problem.calls import Calls
from nashbo.problem.grid import SAME_POINT
from nashbo.problem.plan import Plan
from nashbo.searches.continuous.mean_game import Candidate, MeanGame
from nashbo.searches.sequential import Belief, SequentialSearch
from nashbo.surrogate.linalg import square_root
from nashbo.surrogate.model import Model

_ASSESSED = 4  # equilibria of the mean whose deviations are drawn
# Shares of what a player's moves typically change, under the mean.
_STABLE = 1e-3  # a gain that leaves a point an equilibrium of the model
_PLAUSIBLE = 0.05  # the bound under which another equilibrium is listed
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
        is_variational = self.candidate.multipliers is not None and self.candidate.regret <= _STABLE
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
        return self.candidate.regret > _STABLE and any(gains)


@dataclass
class BoxBelief(Belief):
    mean_game: MeanGame
    assessments: list[Assessment]  # the estimate first


def jittered(points: Array, smallest: float, largest: float, rng: np.random.Generator) -> Array:
    """Each point moved in a random direction, by a distance that is uniform in its logarithm."""
    radii = np.exp(rng.uniform(np.log(smallest), np.log(largest), (len(points), 1)))
    return points + radii * rng.standard_normal(points.shape) / max(points.shape[1], 1) ** 0.5


class BoxSearch(SequentialSearch[BoxBelief]):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.box = plan.box

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        return self.box.sample(count, rng)

    def codes(self, point: Array) -> Array:
        return self.box.codes(point[None])[0]

    def surroundings(self, model: Model, point: Array) -> BoxSurroundings:
        return BoxSurroundings(model, point, self.box)

    def believe(self, model: Model, rng: np.random.Generator) -> BoxBelief:
        mean_game = MeanGame(model, self.box, rng)
        candidates = mean_game.candidates()
        stable = [candidate for candidate in candidates if candidate.regret <= _STABLE]
        chosen = stable[:_ASSESSED] or candidates[:1]
        # A well that the model only guesses at must not drive the estimate from the calls.
        known = min(candidates, key=lambda c: np.abs(c.point - mean_game.focus).max(initial=0))
        chosen += [] if any(known is c for c in chosen) else [known]
        assessments = [self.assess(model, mean_game.backed_off(c), rng) for c in chosen]
        assessments.sort(key=lambda assessment: assessment.rank)
        best = assessments[0]
        return BoxBelief(model, self.claim(best), best.candidate.point, mean_game, assessments)

    def conclude_at(self, calls: Calls, point: Array) -> tuple[Estimate, Model]:
        """Judge a point that another method arrived at."""
        calls = calls.evidence()
        model, rng = self.modeller(calls), self.plan.rng("estimate")
        estimate = self.claim(
            self.assess(model, MeanGame(model, self.box, rng).candidate(point), rng)
        )
        self.claims.require_support(estimate, model, point, calls)
        self.claims.explain(estimate, self.surroundings(model, point), calls)
        return estimate, model

    def claim(self, assessment: Assessment) -> Estimate:
        estimate = self.claims.require_calls(
            assessment.estimate, assessment.around, assessment.deviations
        )
        if assessment.candidate.regret > _STABLE and estimate.status == FOUND:
            estimate.withhold(notes.NO_EQUILIBRIUM_SEEN)
        return estimate

    def complete(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        best, *others = belief.assessments
        for other in others:
            if (
                other.estimate.bound <= _PLAUSIBLE * belief.mean_game.units * other.around.slopes
            ).all():
                belief.estimate.others.append(self.claim(other))
        if best.is_refuted and not (belief.estimate.note or belief.estimate.untested):
            belief.estimate.withhold(notes.NO_EQUILIBRIUM_SEEN)

    def assess(self, model: Model, candidate: Candidate, rng: np.random.Generator) -> Assessment:
        deviations = [
            pure_deviations(model, i, self._options(model, candidate, i, rng), rng)
            for i in self.players
        ]
        around = self.surroundings(model, candidate.point)
        # No sample of a continuum can show that a regret is exactly nil.
        moves_freely = [self.box.real[own].any() for own in self.box.columns]
        least = np.maximum(around.finest_regrets * moves_freely, around.roughness)
        estimate = self.claims.estimate(around, deviations, least)
        estimate.multipliers = self._prices(candidate, model, estimate.slacks)
        wanted = np.maximum(self.wanted(estimate, around, deviations), around.finest_regrets)
        for player, urgency in zip(deviations, around.slopes / wanted, strict=True):
            player.urgency = urgency
        return Assessment(candidate, around, deviations, estimate, wanted)

    def _prices(self, candidate: Candidate, model: Model, slacks: Array) -> Array:
        """No call shows the slope across an equality, and a whole number cannot move a little."""
        prices = np.full(len(slacks), np.nan)
        for k, boundary in enumerate(model.boundaries):
            price = np.nan if candidate.multipliers is None else candidate.multipliers[k]
            if boundary.constraint.is_equality:
                continue
            if price == 0 or any(self.box.real[boundary.coordinates]):
                prices[k] = price
            reach = _BINDING * np.linalg.norm(boundary.gradients(candidate.point[None]))
            if np.isnan(price) and slacks[k] > reach:
                prices[k] = 0.0
        return prices

    def wanted(
        self, estimate: Estimate, around: BoxSurroundings, deviations: list[Deviations]
    ) -> Array:
        """Without a tolerance of the user's, noise is no reason to stop sharpening."""
        if self.options.tolerance is None or estimate.tolerance is None:
            return exact_tolerances(around)
        return estimate.tolerance

    def _options(
        self, model: Model, candidate: Candidate, player: int, rng: np.random.Generator
    ) -> Array:
        """The point, and a sample of the player's moves from it at every scale."""
        box, point, reply = self.box, candidate.point, candidate.replies[player]
        own, listed = box.columns[player], box.listed[player]
        count = 128 * min(own.stop - own.start, 8) if listed is None else len(listed)
        anywhere = box.moved(point, player, box.sample_actions(player, count or 1, rng))
        limits = model.limits(player)
        known = [limit for limit in limits if not limit.constraint.outputs]
        anywhere = box.onto(known, anywhere, player)
        far = anywhere[likeliest_gains(model, player, anywhere, 64)]
        centres = np.repeat(
            [point[own], reply[own], *far[:16, own]], [24, 8] + [1] * len(far[:16]), 0
        )
        astray = np.abs(np.delete(model.tried - point, own, axis=1)).max(axis=1, initial=0)
        near = [
            jittered(centres[:16], 1e-7, 1e-3, rng),
            jittered(centres, 1e-3, 0.5, rng),
            self._steps(model, player, point, rng),
            model.tried[astray <= SAME_POINT, own][-64:],
        ]
        moves = box.moved(point, player, box.snap_actions(player, np.vstack(near)))
        moves = np.vstack(
            [reply, box.neighbours(point, player), box.onto(known, moves, player), far]
        )
        if limits != known:  # the best moves lie along a learnt boundary, on either side of it
            moves = np.vstack([moves, box.onto(limits, moves[::2], player)])
        return distinct_rows(np.vstack([point, moves[model.may_be_open(player, moves)]]))

    def _steps(self, model: Model, player: int, point: Array, rng: np.random.Generator) -> Array:
        """Where the player's nearest optimum would lie, under draws of the cost's gradient.

        Random moves alone would miss the few directions that gain in a space of many variables.
        """
        posterior, own = model.costs[player].posterior, self.box.columns[player]
        width, h = own.stop - own.start, 0.01
        stencil = point[own] + h * np.vstack([np.eye(width), -np.eye(width)])
        difference = np.hstack([np.eye(width), -np.eye(width)]) / (2 * h)
        covariance = posterior.covariance(self.box.moved(point, player, stencil))
        root = square_root(difference @ covariance @ difference.T, posterior.nugget)
        gradient, hessian = posterior.derivatives(point)
        count = 24 * min(width, 8)
        slopes = rng.standard_normal((count, width)) @ root.T * rng.uniform(0.5, 4, (count, 1))
        slopes += gradient[own]
        # A coordinate that is pressed against its bound stays there.
        free = ~(
            ((point[own] <= 0) & (gradient[own] > 0)) | ((point[own] >= 1) & (gradient[own] < 0))
        )
        free &= self.box.real[own]
        slopes *= self.box.real[own]
        coupled = np.outer(free, free) | np.eye(width, dtype=bool)
        curvatures, axes = np.linalg.eigh(hessian[own, own] * coupled)
        return point[own] - (slopes @ axes / np.maximum(np.abs(curvatures), 1e-6)) @ axes.T
