"""What the searches of a continuous game share: the estimate, and the deviations that test it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from nashbo.base.arrays import Array, distinct_rows
from nashbo.evidence.claims import NEGLIGIBLE
from nashbo.evidence.deviations import Deviations, likeliest_gains, pure_deviations
from nashbo.evidence.estimate import Estimate
from nashbo.problem.box import Box
from nashbo.problem.calls import Calls
from nashbo.problem.plan import Plan
from nashbo.searches.continuous.mean_game import Candidate, MeanGame
from nashbo.searches.sequential import Belief, SequentialSearch
from nashbo.surrogate.linalg import square_root
from nashbo.surrogate.model import Model

_JUDGED = 4  # equilibria of the mean whose deviations are drawn
_PLAUSIBLE = 0.05  # the bound, in standardised costs, under which another equilibrium is listed


@dataclass
class Assessment:
    """A possible equilibrium, with each player's possible deviations from it."""

    candidate: Candidate
    deviations: list[Deviations]

    @property
    def bound(self) -> float:
        return max(player.bound for player in self.deviations)

    @property
    def is_refuted(self) -> bool:
        """Whether some player gains by moving in nearly every draw."""
        floors = [np.quantile(player.regrets, 0.1) for player in self.deviations]
        return self.candidate.regret > NEGLIGIBLE and max(floors) > self.candidate.regret / 2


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
        self.box = Box(plan.game, plan.rng("actions"), free=plan.method == "fixed_point")
        self._sampled_actions = [
            self.box.sample_actions(i, 64, plan.rng("design", i)) for i in self.players
        ]

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        return self.box.sample(count, rng)

    def codes(self, point: Array) -> Array:
        return self.box.codes(point[None])[0]

    def believe(self, model: Model, rng: np.random.Generator) -> BoxBelief:
        mean_game = MeanGame(model, self.box, rng)
        candidates = mean_game.candidates()
        stable = [candidate for candidate in candidates if candidate.regret <= NEGLIGIBLE]
        assessments = [self.assess(model, c, rng) for c in stable[:_JUDGED] or candidates[:1]]
        assessments.sort(key=lambda assessment: assessment.bound)
        point = assessments[0].candidate.point
        return BoxBelief(model, self.estimate(model, assessments[0]), point, mean_game, assessments)

    def conclude_at(self, calls: Calls, point: Array) -> tuple[Estimate, Model]:
        """Judge a point that another method arrived at."""
        model, rng = self.modeller(calls), self.plan.rng("estimate")
        candidate = MeanGame(model, self.box, rng).candidate(point)
        estimate = self.estimate(model, self.assess(model, candidate, rng))
        self.claims.require_support(estimate, model, point, calls)
        return estimate, model

    def estimate(self, model: Model, assessment: Assessment) -> Estimate:
        point, deviations = assessment.candidate.point, assessment.deviations
        estimate = self.claims.estimate(model, self.codes(point), deviations)
        # No sample of a continuum can show that a regret is exactly nil.
        moves_freely = [self.box.real[own].any() for own in self.box.columns]
        estimate.bound = np.maximum(
            estimate.bound, model.scales * model.resolutions**2 * moves_freely
        )
        return self.claims.require_coverage(
            estimate, model, deviations, partial(self.lines, model, point)
        )

    def moves(self, point: Array, player: int) -> Array:
        return self.box.moved(point, player, self._sampled_actions[player])

    def complete(self, belief: BoxBelief, rng: np.random.Generator) -> None:
        best, *others = belief.assessments
        plausible = [other for other in others if other.bound <= _PLAUSIBLE]
        belief.estimate.others = [self.estimate(belief.model, other) for other in plausible]
        if best.is_refuted and not belief.estimate.note:
            belief.estimate.note = (
                "A player is seen to gain by leaving even the best point, so the game may have no"
                " pure equilibrium. To look for a mixed one, give the players actions and ask for"
                " `equilibrium: mixed`."
            )

    def assess(
        self, model: Model, candidate: Candidate, rng: np.random.Generator, reach: float = 1.0
    ) -> Assessment:
        """Weigh each player's deviations, as far as `reach` from the candidate."""
        point, deviations = candidate.point, []
        for i, own in enumerate(self.box.columns):
            width = min(own.stop - own.start, 8)
            reply = candidate.replies[i]
            anywhere = self.box.moved(point, i, self.box.sample_actions(i, 128 * width or 1, rng))
            far = anywhere[likeliest_gains(model, i, anywhere, 64)]
            around = np.repeat(
                [point[own], reply[own], *far[:16, own]], [24, 8] + [1] * len(far[:16]), 0
            )
            near = np.vstack([jittered(around, 1e-3, 0.5, rng), self._steps(model, i, point, rng)])
            near = self.box.moved(point, i, self.box.snap_actions(i, near))
            options = np.vstack([point, reply, self.box.neighbours(point, i), near, far])
            options = options[np.abs(options - point).max(axis=1, initial=0) <= reach]
            deviations.append(pure_deviations(model, i, distinct_rows(options), rng))
        return Assessment(candidate, deviations)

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
