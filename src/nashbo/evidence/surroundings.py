"""The moves near an estimate: what they change, and the calls among them that a claim needs."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array, least
from nashbo.evidence.deviations import NEAR
from nashbo.gp.terms.kink import Kink
from nashbo.problem.boundaries import Boundary
from nashbo.problem.box import Box
from nashbo.problem.grid import SAME_POINT, Grid
from nashbo.problem.mixture import Mixture
from nashbo.surrogate.surrogate import Surrogate

COMMITMENT_PRECISION = 1e-6  # of the box: to which a leader's best move is found
_LONGEST_EXACT_STEP = 0.03  # over a longer one, a change of curvature would bias the slope
_PLAYED = 8  # the likeliest profiles of a mixture, which stand for it
_RISE = 4.0  # tolerances: a step that costs this much brackets every point within the tolerance


class Surroundings(ABC):
    """A point's own moves, in a box or on a grid."""

    def __init__(self, model: Surrogate, point: Array) -> None:
        self.model, self.point = model, point
        self.players = range(len(model.costs))

    @abstractmethod
    def line(self, player: int) -> Array:
        """The player's moves, or a fixed sample of them."""

    @abstractmethod
    def nearby(self, player: int) -> Array:
        """Its moves by a tenth of a range, or else its shortest."""

    @abstractmethod
    def uncalled(self, tolerances: Array) -> list[Array]:
        """Of the point and of a short move each way for each player, those that lack a call."""

    def lines(self) -> list[Array]:
        """Each player's moves, as far as they are open to it and can be simulated."""
        return [self.model.likely_to_work(self._open(i, self.line(i))) for i in self.players]

    def _open(self, player: int, moves: Array) -> Array:
        return moves[self.model.is_open(player, moves)]

    def changes(self, player: int, moves: Array) -> Array:
        """What each move adds to the player's cost, in cost units, jumps and failures aside."""
        cost = self.model.costs[player]
        values = cost.posterior.mean(np.vstack([self.point, moves]))
        return -cost.prior.scaling.saving(values[0], values[0] - values[1:])

    @cached_property
    def own_effects(self) -> Array:
        """For each player, the mean size of the change that a nearby move makes."""
        changes = [np.abs(self.changes(i, self.nearby(i))) for i in self.players]
        return np.array([own.mean() if len(own) else 0.0 for own in changes])

    @cached_property
    def slopes(self) -> Array:
        """For each player, cost units per standardised unit."""
        return np.array([cost.slope(self.point) for cost in self.model.costs])

    @cached_property
    def noise_sds(self) -> Array:
        return np.array([cost.noise_sd(self.point) for cost in self.model.costs])

    @property
    def rounding_sds(self) -> Array:
        """Of the nugget, which the model cannot tell from noise. It grows with the whole spread."""
        return self.slopes * [cost.posterior.nugget**0.5 for cost in self.model.costs]

    @property
    def roughness(self) -> Array:
        """The part of the noise that the user did not declare. A move may gain as much by luck."""
        return self.noise_sds * [cost.is_rough for cost in self.model.costs]

    @cached_property
    def finest_regrets(self) -> Array:
        """The least that the model resolves: its rounding in a crease, and else its square."""
        has_kinks = [bool(cost.posterior.kernel.every(Kink)) for cost in self.model.costs]
        return np.where(has_kinks, self.rounding_sds, self.slopes * self.model.resolutions**2)

    def _lacking(self, points: Array, reaches: Array) -> list[Array]:
        """Those with no call within their reach, in every coordinate."""
        gaps = np.abs(self.model.tried - points[:, None])
        called = (gaps <= np.maximum(reaches, SAME_POINT)[:, None]).all(axis=2).any(axis=1)
        return list(points[~called])


class GridSurroundings(Surroundings):
    def __init__(self, model: Surrogate, point: Array, grid: Grid) -> None:
        super().__init__(model, point)
        self.grid = grid

    def line(self, player: int) -> Array:
        return self.grid.points(self.grid.line(self.grid.nearest(self.point[None])[0][0], player))

    def _by_distance(self, player: int) -> tuple[Array, Array]:
        line = self.line(player)
        distances = np.abs(line - self.point).max(axis=1, initial=0)
        order = least(distances, len(distances))[1:]
        return line[order], distances[order]

    def nearby(self, player: int) -> Array:
        moves, distances = self._by_distance(player)
        return moves[least(np.abs(distances - NEAR), 2)]

    def uncalled(self, tolerances: Array) -> list[Array]:
        points = np.vstack(
            [self.point, *(self._open(i, self._by_distance(i)[0])[:2] for i in self.players)]
        )
        return self._lacking(points, np.zeros(points.shape))


class BoxSurroundings(Surroundings):
    lengths = np.geomspace(1e-5, NEAR, 28)  # of the steps from which a claim's are chosen

    def __init__(self, model: Surrogate, point: Array, box: Box) -> None:
        super().__init__(model, point)
        self.box = box

    def line(self, player: int) -> Array:
        moves = self.box.moved(self.point, player, self.box.spread_actions[player])
        return self.box.onto(self.model.limits(player), moves, player)

    def _stepped(self, player: int, steps: Array) -> Array:
        """No call is made off an equality, so the model says nothing there."""
        own = self.point[self.box.columns[player]]
        moves = self.box.moved(self.point, player, self.box.snap_actions(player, own + steps))
        return self.box.onto(self._equalities(player), moves, player)

    def _equalities(self, player: int) -> list[Boundary]:
        return [limit for limit in self.model.limits(player) if limit.constraint.is_equality]

    def _shortest(self, player: int) -> Array:
        """Its two nearest other actions, for a player with no real variable."""
        moves = np.vstack([self.box.neighbours(self.point, player), self.line(player)])
        moves = np.unique(self._open(player, moves[(moves != self.point).any(axis=1)]), axis=0)
        return moves[least(np.linalg.norm(moves - self.point, axis=1), 2)]

    def nearby(self, player: int) -> Array:
        axes = NEAR * np.diag(self.box.ordered[self.box.columns[player]])
        moves = self._stepped(player, np.vstack([axes, -axes]))
        moves = moves[np.abs(moves - self.point).max(axis=1, initial=0) > NEAR / 2]
        return moves if len(moves) else self._shortest(player)

    def _step_sizes(self, player: int, tolerance: float) -> Array:
        """Along each real coordinate, the least step that would cost the player a few tolerances,
        and would stand out from the noise."""
        real = self.box.real[self.box.columns[player]]
        steps = np.multiply.outer(np.outer([1, -1], self.lengths), np.diag(real))
        rises = self.changes(player, self._stepped(player, steps.reshape(-1, len(real))))
        enough = rises.reshape(steps.shape[:3]).max(axis=0) >= max(
            _RISE * tolerance, self.noise_sds[player]
        )
        longest = NEAR if self.noise_sds[player] else _LONGEST_EXACT_STEP
        return np.where(enough, self.lengths[:, None], NEAR).min(axis=0, initial=longest) * real

    def uncalled(self, tolerances: Array) -> list[Array]:
        sizes, points, reaches = np.zeros(len(self.point)), [self.point], []
        for i, own in zip(self.players, self.box.columns, strict=False):
            if self.box.real[own].any():
                sizes[own] = self._step_sizes(i, tolerances[i])
        sizes = self.box.copied(sizes)
        reaches.append(sizes / 2)
        for i, own in zip(self.players, self.box.columns, strict=False):
            inward = sizes[own] * np.where(self.point[own] > 0.5, -1, 1)
            if self._equalities(i):  # a budget that sums to one allows no move of all alike
                inward = sizes[own] * (-1) ** np.arange(len(inward))
            moves = (
                self._stepped(i, np.array([inward, -inward])) if inward.any() else self._shortest(i)
            )
            moves = self._open(i, self.box.onto(self.model.limits(i), moves, i))
            reach = sizes.copy()
            reach[own] /= 2
            points, reaches = [*points, *moves], reaches + [reach] * len(moves)
        return self._lacking(np.array(points), np.array(reaches))


def played_effects(mixture: Mixture, around: Callable[[Array], Surroundings]) -> Array:
    """`own_effects` over the profiles that are played: the likeliest may lie where all is flat."""
    points, chances = mixture.profiles(_PLAYED)
    return np.average([around(point).own_effects for point in points], axis=0, weights=chances)


class MixedSurroundings(BoxSurroundings):
    def __init__(self, model: Surrogate, mixture: Mixture, box: Box) -> None:
        super().__init__(model, mixture.likeliest, box)
        self.mixture = mixture
        self.own_effects = played_effects(mixture, lambda at: BoxSurroundings(model, at, box))

    def uncalled(self, tolerances: Array) -> list[Array]:
        """The profiles that are played."""
        points = self.mixture.profiles(_PLAYED)[0]
        return self._lacking(points, np.tile(_LONGEST_EXACT_STEP * self.box.real, (len(points), 1)))


class LedSurroundings(BoxSurroundings):
    """The followers react to each move of the leader, as `reacted` says. `curve` has a sample."""

    lengths = BoxSurroundings.lengths[9::2]  # each costs a search for the reaction

    def __init__(
        self,
        model: Surrogate,
        point: Array,
        box: Box,
        curve: Array,
        reacted: Callable[[Array], Array],
    ) -> None:
        super().__init__(model, point, box)
        self.curve, self.reacted = curve, reacted

    def line(self, player: int) -> Array:
        return self.curve if player == self.box.leader else super().line(player)

    def _stepped(self, player: int, steps: Array) -> Array:
        moves = super()._stepped(player, steps)
        return self.reacted(moves) if player == self.box.leader else moves

    @cached_property
    def finest_regrets(self) -> Array:
        """The leader's best move may be at an edge, where a small miss costs it in proportion."""
        assert self.box.leader is not None
        finest, leader = super().finest_regrets, self.box.leader
        for axis in np.diag(self.box.real[self.box.columns[leader]]):
            moves = self._stepped(leader, 5 * COMMITMENT_PRECISION * np.outer([1, -1], axis))
            changes = np.abs(self.changes(leader, moves[(moves != self.point).any(axis=1)]))
            finest[leader] += changes.min() if len(changes) else 0
        return finest

    def _shortest(self, player: int) -> Array:
        if player != self.box.leader:
            return super()._shortest(player)
        gaps = np.linalg.norm((self.curve - self.point)[:, self.box.columns[player]], axis=1)
        return self.curve[gaps > 0][least(gaps[gaps > 0], 2)]
