"""The profiles that no bargain may use. A bargain binds everyone, so each is closed to all."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.problem.grid import Grid
from nashbo.surrogate.learnt import LearntBoundary
from nashbo.surrogate.model import OUT_OF_BOUNDS, Model


def _fails(model: Model, grid: Grid) -> Array:
    return model.failing.table(grid).ravel() if model.failing else np.zeros(grid.size, bool)


def is_closed(model: Model, grid: Grid) -> Array:
    """Whether each profile fails, or breaks a constraint under the mean."""
    return _fails(model, grid) | model.infeasible(grid).any(axis=0).ravel()


def drawn_penalties(
    model: Model, grid: Grid, count: int, rng: np.random.Generator, exact: Grid | None = None
) -> Array:
    """What closed profiles add to each of so many simulated games: count × 1 × profiles."""
    closed = _fails(model, grid)[None]
    for b in model.boundaries:
        if isinstance(b, LearntBoundary):
            closed = closed | ~b.table_draws(grid, count, rng, exact)
        else:
            closed = closed | ~b.table(grid).ravel()
    return np.broadcast_to(OUT_OF_BOUNDS * closed[:, None], (count, 1, grid.size))
