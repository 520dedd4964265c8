"""Building the model of the calls so far, and checking its latest predictions."""

from collections import defaultdict

import numpy as np

from nashbo.base.arrays import Array, distinct_rows
from nashbo.base.threads import MANY_POINTS, in_threads
from nashbo.problem.calls import Calls
from nashbo.problem.plan import Plan
from nashbo.surrogate.fitting import Freedom
from nashbo.surrogate.model import OUT_OF_BOUNDS, Checks, Cost, Model
from nashbo.surrogate.noise import FittedNoise
from nashbo.surrogate.refitting import Observed, Refitter
from nashbo.surrogate.regions import Region
from nashbo.surrogate.samples import Samples
from nashbo.surrogate.ties import tie_planes

_GREATEST_JUMP = OUT_OF_BOUNDS / 2
_ANY_TABLE = 10_000  # profiles up to which irregular costs are the game itself, and not a scatter
_ROUNDING = 1e-6  # of a cost's range: repeated calls that differ by more are noisy


def _key(*arrays: Array) -> int:
    return hash(b"".join(array.tobytes() for array in arrays))


def _disagree(points: Array, costs: Array) -> bool:
    """Whether repeated calls show that the cost is noisy."""
    return bool(np.sqrt(Samples.pooled(points, costs).scatter.max()) > _ROUNDING * np.ptp(costs))


def _freedom(plan: Plan, player: int) -> Freedom:
    if plan.on_grid:
        return Freedom(warp=plan.options.equilibrium == "nash")
    own, ties = plan.game.columns[player], tie_planes(plan.game, player)
    return Freedom(True, own, ties, floor=(plan.game.space.size or np.inf) > _ANY_TABLE)


class Modeller:
    """It keeps fits and checks only to save time: each follows from the calls before it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._design_calls = plan.initial * plan.options.replicates
        self._refitters = [Refitter(_freedom(plan, i)) for i in range(len(plan.game.players))]
        # Noise that varied would explain a region of 1s away.
        even = Freedom(even_noise=True)
        self._labels: dict[object, Refitter] = defaultdict(lambda: Refitter(even))
        self._first_fit = self._design_calls
        self._latest: dict[int, list[Cost]] = {}
        self._errors: dict[int, list[tuple[float, float]]] = {}

    def __call__(self, calls: Calls) -> Model:
        succeeded = calls.succeeded
        points = calls.points(succeeded)
        costs = np.clip([call.costs for call in succeeded], -1e150, 1e150)  # squares fit
        seeds = np.array([call.seed or -k for k, call in enumerate(succeeded, 1)])
        self._first_fit = max(self._design_calls, len(calls.imported))
        checks = self._checks(points, costs, seeds)
        fitted = self._costs(points, costs, seeds)
        noisy = any(
            not cost.is_rough and cost.posterior.noise.max() > cost.posterior.resolution**2
            for cost, declared in zip(fitted, self.plan.noise, strict=True)
            if declared != 0 or isinstance(cost.prior.noise, FittedNoise)
        )
        repeatable = None
        if len(distinct_rows(points)) < len(points):
            repeatable = not any(_disagree(points, own) for own in costs.T)
        risky = failing = None
        if calls.failed:
            done = [call for call in calls.all if not call.pending]
            points, failed = calls.points(done), np.array([c.error is not None for c in done])
            risky = self._region("failures", points, failed)
            if not risky.is_scattered:
                failing = risky.confirmed(Samples.pooled(points, failed * 1.0))
        first = calls.spent + calls.left_out + 1
        return Model(
            fitted,
            noisy,
            points,
            risky,
            failing,
            repeatable,
            checks,
            lambda k: self.plan.seed(first + k),
        )

    def _checks(self, points: Array, costs: Array, seeds: Array) -> Checks:
        """Of twice as many calls as a claim needs around its estimate, the design aside."""
        first = max(self._design_calls, 2, len(points) - 2 * (2 * costs.shape[1] + 1))
        earlier, self._errors, errors = self._errors, {}, []
        for k in range(first, len(points)):
            key = _key(points[: k + 1], costs[: k + 1]) + self._first_fit
            if key not in earlier:
                before = zip(self._costs(points[:k], costs[:k], seeds[:k]), costs[k], strict=True)
                earlier[key] = [cost.error(points[k], y, seeds[k]) for cost, y in before]
            errors.append(self._errors.setdefault(key, earlier[key]))
        return Checks(
            points[first:], *np.moveaxis(np.reshape(errors, (-1, costs.shape[1], 2)), 2, 0)
        )

    def _costs(self, points: Array, costs: Array, seeds: Array) -> list[Cost]:
        if (key := _key(points, costs) + self._first_fit) not in self._latest:
            fitted = in_threads(
                lambda player: self._cost(player, points, costs[:, player].copy(), seeds),
                range(costs.shape[1]),
                heavy=len(points) >= MANY_POINTS,
            )
            self._latest = {key: fitted}
        return self._latest[key]

    def _cost(self, player: int, points: Array, costs: Array, seeds: Array) -> Cost:
        common = seeds if self.plan.options.common_seeds else None
        noise_sd = self.plan.noise[player]
        if noise_sd == 0 and _disagree(points, costs):
            noise_sd = None
        observed = Observed(points, costs, noise_sd, common)
        prior, posterior, sides = self._refitters[player](observed, self._first_fit)
        smooth, is_rough = sides == 0, noise_sd == 0 and isinstance(prior.noise, FittedNoise)
        if smooth.all():
            return Cost(prior, posterior, is_rough=is_rough)
        values = np.clip(prior.scaling.forward(costs), -_GREATEST_JUMP, _GREATEST_JUMP)
        values[smooth] = posterior.mean(points[smooth])
        jumps = []
        for side in np.unique(sides[~smooth]):
            region = self._region((player, side), points, sides == side)
            jumps.append((region, float(np.median(values[sides == side]))))
        return Cost(prior, posterior, jumps, Samples.pooled(points, values), is_rough)

    def _region(self, name: object, points: Array, inside: Array) -> Region:
        return Region(*self._labels[name](Observed(points, inside.astype(float), None), 1)[:2])
