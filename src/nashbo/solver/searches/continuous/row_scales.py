"""Separate models for those parameter values (rows) of a sweep whose costs differ much in size.

A model resolves a fixed share of the spread of all its costs. If a swept parameter multiplies the
costs by thousands, that is too coarse for the rows at which they are small.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import compress

import numpy as np

from nashbo.base.arrays import Array, distinct_rows, nearest_rows
from nashbo.game.calls import Calls
from nashbo.game.plan import Plan
from nashbo.model.fitter import SurrogateFitter
from nashbo.model.surrogate import Surrogate

_RATIO = 30  # of two rows' spreads, up to which one model serves both
_SAMPLE = 16  # profiles, over which a row's spread is measured


class RowScales:
    """Divides the rows of a sweep by the spread of their costs, and fits a model to each part."""

    def __init__(self, plan: Plan) -> None:
        assert plan.game.sweep
        self._values = plan.game.sweep.points
        self._swept = plan.game.columns[-1]
        self._fewest = plan.game.space.free + 2  # distinct points, for a part to have a model
        self._profiles = plan.allowed.sample(_SAMPLE, plan.rng("design", 2))
        self._fitters = defaultdict[str, SurrogateFitter](lambda: SurrogateFitter(plan))

    def _spreads(self, model: Surrogate, rows: Array) -> Array:
        """Return the standard deviation of each player's mean cost in each row: rows × players."""
        points = np.tile(self._profiles, (len(rows), 1))
        points[:, self._swept] = self._values[rows].repeat(len(self._profiles), axis=0)
        costs = model.in_cost_units(np.column_stack([cost.mean(points) for cost in model.costs]))
        return np.asarray(costs.reshape(len(rows), len(self._profiles), -1).std(axis=1))

    def divided(
        self, model: Surrogate, calls: Calls, rows: Array | None = None, path: str = ""
    ) -> Surrogate:
        """Return the `model` of these `rows` (or of all), with further models in its `parts`: one
        for the rows whose costs vary far less, and one for the rest. Each is divided in turn.

        A part with too few calls gets no model. `path` is the key of a part's fitter: a letter for
        each division so far, s (small) or l (large).
        """
        rows = np.arange(len(self._values)) if rows is None else rows
        spreads = self._spreads(model, rows)
        is_small = (_RATIO * spreads < spreads.max(axis=0)).any(axis=1)
        if is_small.all() or not is_small.any():
            return model
        parts = []
        for name, part_rows in ((f"{path}s", rows[is_small]), (f"{path}l", rows[~is_small])):
            part_calls = self._within(calls, part_rows)
            if len(distinct_rows(calls.points(part_calls.succeeded))) >= self._fewest:
                part = replace(self._fitters[name](part_calls), seeds=model.seeds)
                parts.append((part_rows, self.divided(part, part_calls, part_rows, name)))
        return replace(model, parts=tuple(parts))

    def _within(self, calls: Calls, rows: Array) -> Calls:
        """Return the calls whose swept parameters are nearest to one of these rows."""
        _, nearest = nearest_rows(calls.points(calls.all)[:, self._swept], self._values)
        inside = set(compress(calls.all, np.isin(nearest, rows)))
        imported = [call for call in calls.imported if call in inside]
        asked = [call for call in calls.asked if call in inside]
        return replace(calls, imported=imported, asked=asked)


def model_of_row(model: Surrogate, row: int) -> Surrogate:
    """Return the model that was fitted to the smallest group of sweep rows with this row in it."""
    parts = (model_of_row(part, row) for rows, part in model.parts if row in rows)
    return next(parts, model)
