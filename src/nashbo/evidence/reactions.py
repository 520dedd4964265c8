"""The followers' equilibrium after a move of the leader, and how far it is in doubt.

It can be wrong in two ways. An error in a follower's slope shifts it, which is linear in that
follower's cost. And a follower may do better at some distant move, to which it would jump.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from nashbo.base.arrays import Array
from nashbo.evidence.deviations import DRAWS, error_law
from nashbo.gp.linalg import pivoted_root
from nashbo.problem.box import Box
from nashbo.surrogate.surrogate import Surrogate

SLOPE_STEP = 0.01  # of the box, each way: the difference that stands for a slope
NEGLIGIBLE_RISK = 0.01  # of a jump
_MOST_JUMPS = 2  # from one reaction
_UNTHINKABLE = 12.0  # standard deviations


class Jump(NamedTuple):
    follower: int
    point: Array  # after its move
    is_optimum: bool  # a rival optimum under the mean, and not just any distant move


@dataclass
class Reaction:
    point: Array
    regret: float  # the greatest of the followers' under the mean, each in its own units
    cost: float  # the leader's, standardised, with the risk that a follower jumps
    shifts: Array  # d × d: of the point, for each unit of error in each slope
    jumps: list[Jump]
    multipliers: Array


class Differences:
    """Y(ahead_k) - Y(behind_k), for one player's cost."""

    def __init__(self, model: Surrogate, player: int, ahead: Array, behind: Array) -> None:
        self.player, self.ahead, self.behind = player, ahead, behind
        self._posterior = posterior = model.costs[player].posterior
        self.means = model.mean(player, ahead) - model.mean(player, behind)
        self._explained = posterior.cross_covariance(ahead) - posterior.cross_covariance(behind)
        self._covariance = self._prior(ahead) - self._prior(behind)
        self._covariance -= self._explained @ self._explained.T
        self.sds = np.sqrt(np.maximum(self._covariance.diagonal(), 0) + posterior.nugget)

    def _prior(self, points: Array) -> Array:
        kernel = self._posterior.kernel.covariance
        return kernel(self.ahead, points) - kernel(self.behind, points)

    def covariance(self, points: Array, explained: Array) -> Array:
        return self._prior(points) - self._explained @ explained.T

    def root(self) -> Array:
        return pivoted_root(self._covariance, self._posterior.nugget / 10)[0]

    def errors(self, rng: np.random.Generator) -> Array:
        """Gaussian draws: draws × rows."""
        root = self.root()
        return rng.standard_normal((DRAWS, root.shape[1])) @ root.T


def indifference(model: Surrogate, box: Box, follower: int) -> float:
    """The gain for which a follower does not jump. A leader with a real variable can break ties."""
    assert box.leader is not None
    return 0.0 if box.real[box.columns[box.leader]].any() else model.resolutions[follower]


def jump_chance(model: Surrogate, box: Box, point: Array, jump: Jump) -> float:
    gain = Differences(model, jump.follower, point[None], jump.point[None])
    widening, freedom = error_law(model, jump.follower, point, True)
    excess = gain.means.item() - indifference(model, box, jump.follower)
    return float(stdtr(freedom, excess / (widening * gain.sds.item())))


def plausible_jumps(model: Surrogate, reactions: list[Reaction]) -> list[tuple[int, Jump]]:
    """The likeliest few from each reaction, with that reaction's number."""
    pairs = [(k, jump) for k, reaction in enumerate(reactions) for jump in reaction.jumps]
    scores, origins = np.empty(len(pairs)), np.array([k for k, _ in pairs])
    for follower in {jump.follower for _, jump in pairs}:
        rows = [r for r, (_, jump) in enumerate(pairs) if jump.follower == follower]
        posterior, sums = model.costs[follower].posterior, []
        for points in ([r.point for r in reactions], [pairs[r][1].point for r in rows]):
            variances = posterior.variance(np.array(points)) + posterior.nugget
            sums.append(np.array([model.mean(follower, np.array(points)), variances]))
        (here, here_variance), (there, variance) = sums[0][:, origins[rows]], sums[1]
        scores[rows] = (there - here) / np.sqrt(here_variance + variance)
    kept, counts = [], np.zeros(len(reactions), int)
    for r in np.argsort(scores)[: np.sum(scores < _UNTHINKABLE)]:
        counts[origins[r]] += 1
        kept += [pairs[r]] * int(counts[origins[r]] <= _MOST_JUMPS)
    return kept


def drifts(
    model: Surrogate, box: Box, reactions: list[Reaction], readouts: Array
) -> list[tuple[Differences, Array]]:
    """The error in readouts_k · point_k is Σ_followers factor_k × the error of difference k."""
    points = np.array([reaction.point for reaction in reactions])
    adjoints = np.array([c @ r.shifts for c, r in zip(readouts, reactions, strict=True)])
    terms = []
    for follower in set(box.players) - {box.leader}:
        own = adjoints * box.owned([follower])
        if (sizes := np.linalg.norm(own, axis=1)).any():
            steps = SLOPE_STEP * own / np.maximum(sizes, 1e-300)[:, None]
            differences = Differences(model, follower, points + steps, points - steps)
            terms.append((differences, sizes / (2 * SLOPE_STEP)))
    return terms


def leader_slopes(model: Surrogate, box: Box, reactions: list[Reaction]) -> Array:
    """Of its cost, in the coordinates that are not its own: reactions × d."""
    assert box.leader is not None
    posterior = model.costs[box.leader].posterior
    return np.array(
        [posterior.mean.derivatives(r.point[None])[0][0] for r in reactions]
    ) * ~box.owned([box.leader])


def drift_limits(points: Array, slopes: Array) -> tuple[Array, Array]:
    """The least and the most that the leader's cost can change by: no follower leaves the box."""
    ends = slopes * np.array([-points, 1 - points])
    return ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1)
