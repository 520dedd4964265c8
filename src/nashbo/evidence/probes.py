"""The calls that must test a point before it is claimed."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.evidence.gains import NEAR
from nashbo.evidence.moves import Moves
from nashbo.evidence.scales import Scales
from nashbo.evidence.verdict import THRESHOLDS
from nashbo.problem.grid import SAME_POINT
from nashbo.problem.mixture import Mixture
from nashbo.surrogate.views import Fitted

_PLAYED = 8  # the likeliest profiles of a mixture, which stand for it
_LENGTHS = np.geomspace(1e-5, NEAR, 28)  # of the steps from which a claim's are chosen
_SAFE_ENOUGH = 0.2  # the least safety at which a move has to be tested


class Probes:
    """For a point, or a mixture of which it is the likeliest, and each player's moves from it."""

    def __init__(
        self, view: Fitted, point: Array, moves: list[Moves], mixture: Mixture | None = None
    ) -> None:
        self.view = view
        self.model = view.model
        self.point = point
        self.moves = moves
        self.mixture = mixture
        played = mixture.profiles(_PLAYED) if mixture else (point[None], np.ones(1))
        self.scales = Scales(self.model, point, moves, played)

    def lines(self) -> list[Array]:
        """Each player's moves, as far as they are open to it and can be simulated."""
        lines = (own.open(own.line(self.point)) for own in self.moves)
        return [line[self.model.feasible.failures.safety(line) >= _SAFE_ENOUGH] for line in lines]

    def _step_sizes(self, moves: Moves, tolerance: float) -> Array:
        """Along each real coordinate, the least step that would cost the player a few tolerances,
        and would stand out from the noise."""
        real, noise_sd = self.view.box.real[moves.own], self.scales.noise_sds[moves.player]
        steps = np.multiply.outer(np.outer([1, -1], _LENGTHS), np.diag(real))
        points = moves.stepped(self.point, steps.reshape(-1, len(real)))
        rises = self.scales.changes(moves.player, self.point, points)
        enough = rises.reshape(steps.shape[:3]).max(axis=0) >= max(
            THRESHOLDS.rise * tolerance, noise_sd
        )
        longest = NEAR if noise_sd else THRESHOLDS.longest_exact_step
        return np.where(enough, _LENGTHS[:, None], NEAR).min(axis=0, initial=longest) * real

    def uncalled(self, tolerances: Array) -> list[Array]:
        """Those that lack a call, of the profiles that a mixture plays, or else of the point and a
        short move each way for each player."""
        real = self.view.box.real
        if self.mixture:
            return self._lacking(self.scales.played[0], THRESHOLDS.longest_exact_step * real)
        sizes = np.zeros(len(self.point))
        for moves in filter(lambda moves: real[moves.own].any(), self.moves):
            sizes[moves.own] = self._step_sizes(moves, tolerances[moves.player])
        lacking = self._lacking(self.point[None], (sizes := self.view.profile(sizes)) / 2)
        for moves in self.moves:
            inward = sizes[moves.own] * np.where(self.point[moves.own] > 0.5, -1, 1)
            reach = sizes.copy()
            if moves.equalities.boundaries:  # a budget that sums to one allows no move of all alike
                inward = sizes[moves.own] * (-1) ** np.arange(len(inward))
            steps = np.array([inward, -inward])
            points = (
                moves.stepped(self.point, steps) if inward.any() else moves.shortest(self.point)
            )
            reach[moves.own] /= 2
            lacking += self._lacking(moves.open(moves.feasible.project(points)), reach)
        return lacking

    def _lacking(self, points: Array, reach: Array) -> list[Array]:
        """Those with no call within the reach, in every coordinate."""
        is_near = np.abs(self.model.tried - points[:, None]) <= np.maximum(reach, SAME_POINT)
        return list(points[~is_near.all(axis=2).any(axis=1)])
