"""The equilibria of a sweep as a curve, along which calls count as evidence for other rows."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from nashbo.base.arrays import Array, nearest_rows
from nashbo.game.grid import SAME_POINT
from nashbo.game.plan import Plan
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate
from nashbo.solver.concepts.concept import DISTINCT
from nashbo.solver.concepts.nash import Nash
from nashbo.solver.concepts.stationarity import Stationarity
from nashbo.solver.evidence.verdict import THRESHOLDS
from nashbo.solver.views import View

_OUTSIDE = 2.0  # a coordinate
_HALVINGS = 5  # of the step between two rows, after which a move that is left is a jump


def branches(count: int, joined: Array) -> Array:
    """A number for each of so many rows, which is the same for rows that these pairs connect."""
    graph = coo_array((np.ones(len(joined)), tuple(joined.T)), (count, count))
    return connected_components(graph, directed=False)[1]


class EquilibriumPath:
    """Each row's last estimate, followed to where the present model has it: rows × d.

    `doubts` are those of the rows when they were last assessed, or ∞ if they never were.
    """

    def __init__(self, plan: Plan, view: View) -> None:
        assert plan.game.sweep
        self.model, self.sweep, self.columns = view.model, plan.game.sweep, plan.game.columns
        self.swept, self.values = self.columns[-1], self.sweep.space.encode(self.sweep.rows)
        model, count = self.model, len(self.values)
        self.last, self.doubts = np.full((count, len(view.source)), np.nan), np.full(count, np.inf)
        for point, doubt in model.last.rows:
            if (nearest := nearest_rows(point[None, self.swept], self.values))[0] <= SAME_POINT:
                self.last[nearest[1]], self.doubts[nearest[1]] = point, doubt
        self.points, known = self.last.copy(), np.flatnonzero(np.isfinite(self.doubts))
        if len(known):
            units = np.ones(len(model.costs))
            solved = Stationarity(view, range(len(units)), units).solve(self.last[known])
            is_near = np.abs(solved.points - self.last[known]).max(axis=1) <= NEAR
            self.points[known[is_near]] = solved.points[is_near]
        pairs = self.sweep.neighbours()
        steps = np.abs(self.points[pairs[:, 0]] - self.points[pairs[:, 1]])
        is_joined = steps.max(axis=1) <= NEAR + steps[:, self.swept].max(axis=1)
        self._branches = branches(count, pairs[is_joined])

    def rows_of(self, points: Array) -> Array:
        return nearest_rows(points[:, self.swept], self.values)[1]

    def start(self, row: int) -> Array | None:
        """The last estimate of the row, or else that of the nearest row which has one."""
        known = np.flatnonzero(np.isfinite(self.last[:, 0]))
        start = self.model.last.point
        if len(known):
            start = self.last[known[nearest_rows(self.values[[row]], self.values[known])[1][0]]]
        if start is not None:
            (start := start.copy())[self.swept] = self.values[row]
        return start

    def carried(self, points: Array, row: int) -> Array:
        """The calls as they count for this row.

        One that was made for a row not far off, with no jump between, takes this row's parameters.
        A player who was near that row's equilibrium is put as near to this one's.

        A distant move tests for a minimum, which may be there at some values only. So it counts for
        much nearer rows alone, and not for a row at an end, which has no neighbour beyond it. A
        call that does not count is put outside the box.
        """
        rows, carried = self.rows_of(points), points.copy()
        offsets = points - self.points[rows]
        is_distant = np.abs(np.delete(offsets, self.swept, axis=1)).max(axis=1) > NEAR
        is_at_end = self.sweep.is_at_end(row)
        reach = np.where(
            is_distant[:, None], THRESHOLDS.distant_reach * ~is_at_end, THRESHOLDS.shared_reach
        )
        is_shared = (np.abs(points[:, self.swept] - self.values[row]) <= reach + SAME_POINT).all(
            axis=1
        )
        is_shared &= (self._branches[rows] == self._branches[row]) & (rows != row)
        for own in self.columns[:-1]:
            is_near = is_shared & (np.abs(offsets[:, own]).max(axis=1, initial=0) <= NEAR)
            carried[is_near, own] = (self.points[row, own] + offsets[is_near, own]).clip(0, 1)
        carried[is_shared, self.swept] = self.values[row]
        carried[~is_shared & (rows != row), self.swept] = _OUTSIDE
        return carried

    def model_for(self, row: int, plan: Plan) -> Surrogate:
        """As the row's own plan sees it."""
        model = self.model.with_evidence_moved(partial(self.carried, row=row))
        return replace(
            model,
            feasible=replace(model.feasible, box=plan.box),
            last=replace(model.last, point=self.start(row)),
        )


def is_continuous(concept: Nash, ends: Array, swept: slice) -> bool:
    """Whether the mean game's equilibrium moves without a jump from one of two points to the other.

    It is followed from both to the middle of their parameters, and then within the half over which
    it moves farther. There is a jump if it vanishes, arrives at two places, or keeps a long step.
    """

    def step(ends: Array) -> float:
        return float(np.abs(np.delete(ends[0] - ends[1], swept)).max())

    first = step(ends)
    for _ in range(_HALVINGS):
        if step(ends) <= max(first / 4, DISTINCT / 4):
            return True
        (starts := ends.copy())[:, swept] = ends[:, swept].mean(axis=0)
        found = concept.equilibria(starts, 0)
        middles = found.points[found.regrets <= THRESHOLDS.stable]
        if not len(middles) or step(middles[[0, -1]]) > DISTINCT:
            return False
        ends = max((np.array([end, middles[0]]) for end in ends), key=step)
    return False
