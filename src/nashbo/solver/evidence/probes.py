"""The calls that must test a point before it is claimed."""

import math
from functools import cached_property

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.grid import SAME_POINT
from nashbo.game.mixture import Mixture
from nashbo.model.quantity import NEAR
from nashbo.solver.evidence.basins import Basin
from nashbo.solver.evidence.moves import Moves
from nashbo.solver.evidence.scales import Scales
from nashbo.solver.evidence.verdict import THRESHOLDS
from nashbo.solver.views import View

_PLAYED = 8  # the likeliest profiles of a mixture, which stand for it
_LENGTHS = np.geomspace(1e-5, NEAR, 7)  # of the steps between which a claim's are interpolated
_SURROUNDING = NEAR * 2 / 3  # so that moves from a third of `NEAR` to all of it count
_ALONG = 0.5, 0.75  # of a ray's length
_NEW_DIRECTION = 0.5  # the least sine of its angle to those that have been tested
_OPPOSITE = -0.3  # the greatest cosine between two tests that lie on either side of the point


class Probes:
    """For a point, or a mixture of which it is the likeliest, and each player's moves from it."""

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
        """Each player's moves, as far as they are open to it and can be simulated."""
        return [own.testable(own.line(self.point)) for own in self.moves]

    @cached_property
    def basins(self) -> list[Basin]:
        """Of the players who move alone from a pure profile, off a grid."""
        pairs = zip(self.moves, self.lines, strict=True)
        alone = (pair for pair in pairs if pair[0].has_rays and not self.mixture)
        return [Basin(self.model, own, self.point, line) for own, line in alone]

    def uncalled_minima(self) -> list[Array]:
        """The other minima that the model shows and that no call has come near. The descent to
        each tells how deep it is."""
        return [
            minimum
            for own in self.moves
            for minimum in self._lacking(own.testable(own.minima(self.point)), NEAR / 2)
        ]

    def uncalled_rays(self) -> list[Array]:
        """For each cost that is taken to be convex, a call at the end of a ray that may not be, or
        else the calls along a long ray."""
        lacking = list[Array]()
        for basin in (basin for basin in self.basins if basin.probability <= THRESHOLDS.risk):
            doubtful = self._lacking(basin.moves.testable(basin.doubtful), NEAR / 2)
            lacking += doubtful[:1] or self._uncalled_along(basin.moves)
        return lacking

    def _uncalled_along(self, moves: Moves) -> list[Array]:
        """Among several variables no three calls lie on one ray, so the model's trend would hide a
        cost that levels off. One of the longest rays that end at a call needs two more on it."""
        if self.view.box.real[moves.columns].sum() < 3:
            return []
        steps = self.model.answered - self.point
        is_alone = (
            np.abs(np.delete(steps, moves.columns, 1)).max(axis=1, initial=0) <= THRESHOLDS.off_line
        )
        steps = steps[is_alone, moves.columns]
        lengths = np.linalg.norm(steps, axis=1)
        rays = (
            moves.stepped(self.point, np.outer(_ALONG, step))
            for step in steps[lengths >= 0.8 * lengths.max(initial=0)]
        )
        return min(
            (self._lacking(moves.testable(ray), NEAR / 2) for ray in rays), key=len, default=[]
        )

    def uncalled_surroundings(self) -> list[Array]:
        """The further calls by which w real variables have √w moves about as long as local ones may
        be. Shorter steps show a slope, but no bend or second minimum between them and that."""
        lacking, real = list[Array](), self.view.box.real
        for moves in self.moves:
            if (width := real[moves.columns].sum()) < 2 or not moves.has_rays or self.mixture:
                continue
            sizes = np.where(real, _SURROUNDING, 0)
            offered = self._least_known(moves, sizes, tested := self._tested(moves, sizes))
            offered = offered[self._directions(moves, offered, sizes)[0]]
            new = self._lacking(moves.testable(offered), NEAR / 10)
            lacking += new[: max(math.ceil(width**0.5) - len(tested), 0)]
        return lacking

    def _step_sizes(self, moves: Moves, tolerance: float) -> Array:
        """Along each real coordinate, the least step that would cost the player a few tolerances,
        and would stand out from the noise."""
        real, noise_sd = self.view.box.real[moves.columns], self.scales.noise_sds[moves.player]
        steps = np.multiply.outer(np.outer([1, -1], _LENGTHS), np.diag(real))
        points = moves.stepped(self.point, steps.reshape(-1, len(real)))
        rises = self.scales.changes(moves.player, self.point, points).reshape(steps.shape[:3])
        wanted = max(THRESHOLDS.rise * tolerance, noise_sd, 1e-300)
        # Between two lengths, a rise is taken to be a power of the length.
        rises = np.maximum.accumulate(np.log(rises.max(axis=0).clip(wanted / 1000)))
        sizes = np.exp([np.interp(np.log(wanted), own, np.log(_LENGTHS)) for own in rises.T])
        return np.minimum(sizes, NEAR if noise_sd else THRESHOLDS.longest_exact_step) * real

    def uncalled(self, tolerances: Array) -> list[Array]:
        """Those that lack a call, of the profiles that a mixture plays, or else of the point and
        the short moves that test each player's slopes."""
        # A failure at the answer itself holds a claim back in another way.
        real, tried = self.view.box.real, self.model.tried
        if self.mixture:
            return self._lacking(self.scales.played[0], THRESHOLDS.longest_exact_step * real, tried)
        sizes = np.zeros(len(self.point))
        for moves in filter(lambda moves: real[moves.columns].any(), self.moves):
            sizes[moves.columns] = self._step_sizes(moves, tolerances[moves.player])
        lacking = self._lacking(self.point[None], (sizes := self.view.profile(sizes)) / 2, tried)
        for moves in self.moves:
            if sizes[moves.columns].any():
                lacking += self._slope_tests(moves, sizes)
            if not real[moves.columns].all() or not sizes[moves.columns].any():
                lacking += self._lacking(moves.open(moves.shortest(self.point)), sizes)
        return lacking + self.uncalled_surroundings()

    def _directions(self, moves: Moves, points: Array, sizes: Array) -> tuple[Array, Array]:
        """Of the points that are a short move of this player, the rows and the unit directions.

        A move is measured in the `sizes`, and must be within half of one of them.
        """
        steps, own = (points - self.point)[:, moves.columns], sizes[moves.columns]
        is_short = np.abs(steps) <= 1.5 * own + SAME_POINT
        scaled = steps[:, own > 0] / own[own > 0]
        lengths = np.linalg.norm(scaled, axis=1)
        rows = np.flatnonzero(is_short.all(axis=1) & (lengths >= 0.5))
        return rows, scaled[rows] / lengths[rows, None]

    def _tested(self, moves: Moves, sizes: Array) -> Array:
        """The directions of the calls that moved this player a little, and the others hardly."""
        rows, directions = self._directions(moves, answered := self.model.answered, sizes)
        calls, directions = answered[rows[-64:]], directions[-64:]
        if not len(calls):
            return directions
        expected = moves.stepped(self.point, (calls - self.point)[:, moves.columns])
        return directions[(np.abs(calls - expected) <= sizes + SAME_POINT).all(axis=1)]

    def _least_known(self, moves: Moves, sizes: Array, tested: Array) -> Array:
        """Short moves each way along the principal axes of the doubt about the player's gradient,
        the widest first. The last few lean away from a `tested` direction, or else from the first,
        so that one call tests both a new direction and the other side."""
        axes = np.diag(own := sizes[moves.columns])[own > 0]
        pairs = moves.stepped(self.point, np.vstack([axes, -axes])).reshape(2, len(axes), -1)
        root = self.model.costs[moves.player].differences(*pairs).root
        units = np.linalg.eigh(root @ root.T)[1].T[::-1]
        units = np.stack([units, -units], axis=1).reshape(-1, len(axes))
        leaning = (units[:4] - np.vstack([tested, units])[0]) / 2**0.5
        steps = np.vstack([units, leaning[: 4 * (len(axes) > 1)]]) @ axes
        return moves.open(moves.feasible.project(moves.stepped(self.point, steps)))

    def _slope_tests(self, moves: Moves, sizes: Array) -> list[Array]:
        """The further calls by which w variables have tests in √w directions, two of them on either
        side of the point, as far as the bounds and constraints allow."""
        points = self._least_known(moves, sizes, tested := self._tested(moves, sizes))
        rows, offered = self._directions(moves, points, sizes)
        directions, chosen = np.vstack([tested, offered]), list[int]()
        left, is_called = directions.copy(), np.arange(len(directions)) < len(tested)
        for _ in range(math.ceil(math.sqrt(directions.shape[1]))):
            sines = np.linalg.norm(left, axis=1)
            faces = (directions @ directions[chosen].T < _OPPOSITE).any(axis=1)
            if not len(new := np.flatnonzero(sines >= _NEW_DIRECTION)):
                break
            chosen.append(k := int(new[np.argmax(2 * is_called[new] + faces[new])]))
            left -= np.outer(left @ left[k], left[k]) / sines[k] ** 2
        chosen += [*range(len(tested))]
        faces = (directions @ directions[chosen].T < _OPPOSITE).any(axis=1)
        chosen += [] if faces[chosen].any() else np.flatnonzero(faces)[:1].tolist()
        return [points[rows[k - len(tested)]] for k in chosen if not is_called[k]]

    def _lacking(
        self, points: Array, reach: Array | float, calls: Array | None = None
    ) -> list[Array]:
        """Those with no answered call, or none of these, within the reach in every coordinate."""
        gaps = np.abs((self.model.answered if calls is None else calls) - points[:, None])
        return list(points[~(gaps <= np.maximum(reach, SAME_POINT)).all(axis=2).any(axis=1)])
