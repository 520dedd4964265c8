"""The calls that must test a point before it is claimed."""

import math
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.grid import SAME_POINT
from nashbo.game.mixture import Mixture
from nashbo.model.quantity import NEAR
from nashbo.solver.evidence.basins import Basin
from nashbo.solver.evidence.coverage import Coverage
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.scales import Scales
from nashbo.solver.evidence.verdict import THRESHOLDS
from nashbo.solver.views import View

_PLAYED = 8  # the likeliest profiles of a mixture, which stand for it
_LENGTHS = np.geomspace(1e-5, NEAR, 7)  # trial steps, between which a test's length is interpolated
_SURROUNDING = NEAR * 2 / 3  # so that moves from a third of `NEAR` to all of it count
_LATEST = 64  # short moves among the calls, which are searched for tests
_NEW_DIRECTION = 0.5  # the least sine of a test's angle to the span of the other tests
_OPPOSITE = -0.3  # the greatest cosine between two tests that lie on either side of the point


def _spanning_directions(directions: Array, called: int) -> list[int]:
    """Return which of m × w unit directions (by index) must still be called to test a gradient.

    The first `called` directions have calls. ⌈√w⌉ independent directions are chosen greedily,
    called ones first and then those that oppose a chosen one. If no two tests are opposed, one more
    is added.
    """

    def opposes(rows: list[int]) -> Array:
        return np.asarray((directions @ directions[rows].T < _OPPOSITE).any(axis=1))

    chosen = list[int]()
    residuals = directions.copy()  # the parts that are orthogonal to the chosen directions
    for _ in range(math.ceil(math.sqrt(directions.shape[1]))):
        sines = np.linalg.norm(residuals, axis=1)
        new = np.flatnonzero(sines >= _NEW_DIRECTION)
        if not len(new):
            break
        row = int(new[np.argmax(2 * (new < called) + opposes(chosen)[new])])
        chosen.append(row)
        residuals -= np.outer(residuals @ residuals[row], residuals[row]) / sines[row] ** 2
    chosen.extend(range(called))
    is_opposite = opposes(chosen)
    if is_opposite.any() and not is_opposite[chosen].any():
        chosen.append(int(is_opposite.argmax()))
    return [row for row in chosen if row >= called]


class Probes:
    """Finds the calls that must still test a point, which for a mixture is its likeliest."""

    def __init__(
        self, view: View, point: Array, moves: list[Moves], mixture: Mixture | None = None
    ) -> None:
        self.view = view
        self.model = view.model
        self.point = point
        self.moves = moves
        self.mixture = mixture
        played = mixture.profiles(_PLAYED) if mixture else (point[None], np.ones(1))
        self.scales = Scales(self.model, point, moves, played)

    @cached_property
    def lines(self) -> list[Array]:
        """For each player, feasible moves over its whole space, where calls may succeed: m × d."""
        return [moves.testable(moves.line(self.point)) for moves in self.moves]

    @cached_property
    def basins(self) -> list[Basin]:
        """The basin of the point, for each player who moves alone from a pure profile.
        On a grid there is none."""
        return [
            Basin(self.model, moves, self.point, line)
            for moves, line in zip(self.moves, self.lines, strict=True)
            if moves.has_rays and not self.mixture
        ]

    def uncalled_minima(self) -> list[Array]:
        """Return the other minima of the players' mean costs that no call has come near."""
        lacking = list[Array]()
        for moves in self.moves:
            lacking += self._lacking(moves.testable(moves.minima(self.point)), NEAR / 2)
        return lacking

    def uncalled_surroundings(self) -> list[Array]:
        """Return the calls still needed for each player with w ≥ 2 real variables to have been
        moved in ⌈√w⌉ directions, by between a third of `NEAR` and all of it."""
        # Shorter steps show a slope, but no bend or second minimum within the local range.
        lacking = list[Array]()
        sizes = np.where(self.view.box.real, _SURROUNDING, 0)
        for moves in self.moves:
            width = self.view.box.real[moves.columns].sum()
            if width < 2 or not moves.has_rays or self.mixture:
                continue
            tested = self._tested_directions(moves, sizes)
            candidates = self._least_known_moves(moves, sizes, tested)
            rows, _ = self._directions(moves, candidates, sizes)
            new = self._lacking(moves.testable(candidates[rows]), NEAR / 10)
            lacking += new[: max(math.ceil(width**0.5) - len(tested), 0)]
        return lacking

    def _step_sizes(self, moves: Moves, tolerance: float) -> Array:
        """Return the length of a test in each of a player's w coordinates, or 0 if it is not real.

        That is the least step, up to a limit, that costs a few tolerances and exceeds the noise.
        """
        is_real = self.view.box.real[moves.columns]
        noise_sd = self.scales.noise_sds[moves.player]
        # The axes are sign × length × the coordinate that moves × w.
        steps = np.multiply.outer(np.outer([1, -1], _LENGTHS), np.diag(is_real))
        points = moves.stepped(self.point, steps.reshape(-1, len(is_real)))
        rises = self.scales.changes(moves.player, self.point, points).reshape(steps.shape[:3])
        wanted = max(THRESHOLDS.rise * tolerance, noise_sd, 1e-300)
        # Between two lengths, a rise is taken to be a power of the length.
        log_rises = np.maximum.accumulate(np.log(rises.max(axis=0).clip(wanted / 1000)))
        log_sizes = [np.interp(np.log(wanted), curve, np.log(_LENGTHS)) for curve in log_rises.T]
        longest = NEAR if noise_sd else THRESHOLDS.longest_exact_step
        return np.minimum(np.exp(log_sizes), longest) * is_real

    def uncalled(self, tolerances: Array) -> list[Array]:
        """Return the points that a local claim with these tolerances still needs calls at.

        For a mixture, they are among its likeliest profiles. Otherwise they are among the point
        itself, short moves that test each player's slopes, and the nearest discrete moves.
        """
        real = self.view.box.real
        # At the answer itself a failed call counts too, since it holds a claim back in another way.
        tried = self.model.tried
        if self.mixture:
            return self._lacking(self.scales.played[0], THRESHOLDS.longest_exact_step * real, tried)
        sizes = np.zeros(len(self.point))
        for moves in self.moves:
            if real[moves.columns].any():
                sizes[moves.columns] = self._step_sizes(moves, tolerances[moves.player])
        sizes = self.view.profile(sizes)
        lacking = self._lacking(self.point[None], sizes / 2, tried)
        for moves in self.moves:
            has_slopes = sizes[moves.columns].any()
            if has_slopes:
                lacking += self._slope_tests(moves, sizes)
            if not (has_slopes and real[moves.columns].all()):
                lacking += self._lacking(moves.open(moves.shortest(self.point)), sizes)
        return lacking + self.uncalled_surroundings() + self._uncovered_local_moves()

    def _uncovered_local_moves(self) -> list[Array]:
        """Return calls that cover the local moves, which under a zoom reach far beyond `NEAR`."""
        if not self.model.zooms:
            return []
        pairs = zip(self.moves, self.lines, strict=True)
        lines = [line[~moves.are_distant(self.point, line)] for moves, line in pairs]
        called = np.vstack([self.point, self.model.answered])
        box = self.view.box
        return Coverage(box.columns, THRESHOLDS.claim_gap, zoom=box.zoom).lacking(lines, called)[:1]

    def _directions(self, moves: Moves, points: Array, sizes: Array) -> tuple[Array, Array]:
        """Return the indices and unit directions of the points that are a player's short move.

        Steps are measured in `sizes` (d), and directions leave out coordinates whose size is 0. A
        short move is at least 0.5 long, and at most 1.5 in each coordinate.
        """
        steps = (points - self.point)[:, moves.columns]
        sizes = sizes[moves.columns]
        is_short = np.abs(steps) <= 1.5 * sizes + SAME_POINT
        scaled = steps[:, sizes > 0] / sizes[sizes > 0]
        lengths = np.linalg.norm(scaled, axis=1)
        rows = np.flatnonzero(is_short.all(axis=1) & (lengths >= 0.5))
        return rows, scaled[rows] / lengths[rows, None]

    def _tested_directions(self, moves: Moves, sizes: Array) -> Array:
        """Return the unit directions in which calls have moved a player by about `sizes` (d).

        In such a call, the other players are within `sizes` of where that move would leave them.
        """
        answered = self.model.answered
        rows, directions = self._directions(moves, answered, sizes)
        calls, directions = answered[rows[-_LATEST:]], directions[-_LATEST:]
        if not len(calls):
            return directions
        expected = moves.stepped(self.point, (calls - self.point)[:, moves.columns])
        return directions[(np.abs(calls - expected) <= sizes + SAME_POINT).all(axis=1)]

    def _least_known_moves(self, moves: Moves, sizes: Array, tested: Array) -> Array:
        """Return feasible moves by `sizes` (d) along the principal axes of the gradient's error.

        Each axis is taken both ways, the widest first. The last few moves lean away from the first
        `tested` direction, or else the first axis, to test a new direction and the other side.
        """
        sizes = sizes[moves.columns]
        axes = np.diag(sizes)[sizes > 0]
        up, down = moves.stepped(self.point, np.vstack([axes, -axes])).reshape(2, len(axes), -1)
        root = self.model.costs[moves.player].differences(up, down).root
        principal = np.linalg.eigh(root @ root.T)[1].T[::-1]
        directions = np.stack([principal, -principal], axis=1).reshape(-1, len(axes))
        if len(axes) > 1:
            first = tested[0] if len(tested) else directions[0]
            directions = np.vstack([directions, (directions[:4] - first) / 2**0.5])
        return moves.open(moves.feasible.project(moves.stepped(self.point, directions @ axes)))

    def _slope_tests(self, moves: Moves, sizes: Array) -> list[Array]:
        """Return the moves by `sizes` (d) that still need calls to test a player's gradient.

        w real variables need ⌈√w⌉ directions and two opposed tests, as far as constraints allow.
        """
        tested = self._tested_directions(moves, sizes)
        candidates = self._least_known_moves(moves, sizes, tested)
        rows, offered = self._directions(moves, candidates, sizes)
        chosen = _spanning_directions(np.vstack([tested, offered]), called=len(tested))
        return [candidates[rows[k - len(tested)]] for k in chosen]

    def _lacking(
        self, points: Array, reach: Array | float, calls: Array | None = None
    ) -> list[Array]:
        """Return the points with no call within `reach`. By default only answered calls count."""
        calls = self.model.answered if calls is None else calls
        is_within = np.abs(calls - points[:, None]) <= np.maximum(reach, SAME_POINT)
        return list(points[~is_within.all(axis=2).any(axis=1)])
