"""A sweep's equilibria as a curve over its parameters, so that nearby values can share tests.

A row of the sweep is one combination of the swept parameters' values.
"""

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
from nashbo.solver.searches.continuous.row_scales import model_of_row
from nashbo.solver.views import View

_OUTSIDE = 2.0  # a coordinate that lies outside the unit cube
_HALVINGS = 5  # of the gap between two rows: a long step that survives them is a jump


def branches(count: int, joined: Array) -> Array:
    """Return a label for each of `count` rows, shared by rows that the `joined` pairs connect."""
    graph = coo_array((np.ones(len(joined)), tuple(joined.T)), (count, count))
    return connected_components(graph, directed=False)[1]


class EquilibriumPath:
    """The estimated equilibrium at each row (combination of parameter values) of a sweep.

    `last` has each row's last estimate (rows × d, or NaN), and `points` has it solved again under
    the present model, if that moves it little. `doubts` has each row's last `Assessment.doubt`, or
    ∞ if it was never assessed. `values` has each row's coordinates in the `swept` columns.
    """

    def __init__(self, plan: Plan, view: View) -> None:
        assert plan.game.sweep
        self.plan = plan
        self.model = view.model
        self.sweep = plan.game.sweep
        self.swept = plan.game.columns[-1]
        self.values = self.sweep.points
        self.last = np.full((len(self.values), len(view.source)), np.nan)
        self.doubts = np.full(len(self.values), np.inf)
        for point, doubt in self.model.last.rows:
            gap, row = nearest_rows(point[None, self.swept], self.values)
            if gap <= SAME_POINT:
                self.last[row] = point
                self.doubts[row] = doubt
        self.points = self.last.copy()
        known = np.flatnonzero(np.isfinite(self.doubts))
        if len(known):
            units = np.ones(len(self.model.costs))
            solved = Stationarity(view, range(len(units)), units).solve(self.last[known])
            is_near = np.abs(solved.points - self.last[known]).max(axis=1) <= NEAR
            self.points[known[is_near]] = solved.points[is_near]
        pairs = self.sweep.neighbours()
        steps = np.abs(self.points[pairs[:, 0]] - self.points[pairs[:, 1]])
        is_joined = steps.max(axis=1) <= NEAR + steps[:, self.swept].max(axis=1)
        self._branches = branches(len(self.values), pairs[is_joined])
        self._parts: dict[int, EquilibriumPath] = {}  # by the id of a group of rows' model

    def for_row(self, row: int) -> "EquilibriumPath":
        """Return the equilibria under the model that serves this row of the sweep.

        Where costs differ much in size, `RowScales` fits further models to groups of rows. Each
        gets its own cached `EquilibriumPath`, which shares `last` so that all see new estimates.
        """
        model = model_of_row(self.model, row)
        if model is self.model:
            return self
        if id(model) not in self._parts:
            self._parts[id(model)] = EquilibriumPath(self.plan, View(model, self.plan.game.seats))
            self._parts[id(model)].last = self.last
        return self._parts[id(model)]

    def rows_of(self, points: Array) -> Array:
        return nearest_rows(points[:, self.swept], self.values)[1]

    def start(self, row: int) -> Array | None:
        """Return the last estimate of the nearest row that has one, at this row's parameters."""
        known = np.flatnonzero(np.isfinite(self.last[:, 0]))
        start = self.model.last.point
        if len(known):
            _, nearest = nearest_rows(self.values[[row]], self.values[known])
            start = self.last[known[nearest[0]]]
        if start is not None:
            start = start.copy()
            start[self.swept] = self.values[row]
        return start

    def carried(self, points: Array, row: int) -> Array:
        """Return the points of n calls (n × d), moved to where they count as tests for this row.

        A call at nearby parameter values, with no jump of the equilibrium between, takes this row's
        values. A player near the equilibrium there keeps its offset from the equilibrium here.

        A distant move tests for a minimum that may exist at some values only. So it counts only for
        much nearer rows, and not across a parameter that is at an end of its range in this row. A
        call that does not count is put outside the unit cube.
        """
        rows = self.rows_of(points)
        offsets = points - self.points[rows]
        is_distant = np.abs(np.delete(offsets, self.swept, axis=1)).max(axis=1) > NEAR
        is_at_end = self.sweep.is_at_end(row)
        reach = np.where(
            is_distant[:, None], THRESHOLDS.distant_reach * ~is_at_end, THRESHOLDS.shared_reach
        )
        gaps = np.abs(points[:, self.swept] - self.values[row])
        is_shared = (gaps <= reach + SAME_POINT).all(axis=1)
        is_shared &= (self._branches[rows] == self._branches[row]) & (rows != row)
        carried = points.copy()
        shifted = (self.points[row] + offsets).clip(0, 1)
        for columns in self.plan.game.columns[:-1]:
            is_near = is_shared & (np.abs(offsets[:, columns]).max(axis=1, initial=0) <= NEAR)
            carried[is_near, columns] = shifted[is_near, columns]
        carried[is_shared, self.swept] = self.values[row]
        carried[~is_shared & (rows != row), self.swept] = _OUTSIDE
        return carried

    def model_for(self, row: int, plan: Plan) -> Surrogate:
        """Return the model for one row of the sweep and its `plan`. The posterior is unchanged, but
        the calls count as tests where `carried` puts them."""
        model = self.model.with_evidence_moved(partial(self.carried, row=row))
        return replace(
            model,
            feasible=replace(model.feasible, box=plan.box),
            last=replace(model.last, point=self.start(row)),
        )


def is_continuous(concept: Nash, ends: Array, swept: slice) -> bool:
    """Return whether the mean game's equilibrium moves without a jump between two `ends` (2 × d).

    The equilibrium is followed from both ends to the middle of their parameters, and then within
    the half over which it moves farther. It jumps if it vanishes, arrives at two places, or keeps a
    long step.
    """

    def step(ends: Array) -> float:
        return float(np.abs(np.delete(ends[0] - ends[1], swept)).max())

    first = step(ends)
    for _ in range(_HALVINGS):
        if step(ends) <= max(first / 4, DISTINCT / 4):
            return True
        starts = ends.copy()
        starts[:, swept] = ends[:, swept].mean(axis=0)
        solved = concept.equilibria(starts, restarts=0)
        middles = solved.points[solved.regrets <= THRESHOLDS.stable]
        if not len(middles) or step(middles[[0, -1]]) > DISTINCT:
            return False
        ends = max((np.array([end, middles[0]]) for end in ends), key=step)
    return False
