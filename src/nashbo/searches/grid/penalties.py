"""What each player pays for a profile that fails, or that breaks a constraint on it."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.problem.grid import Grid
from nashbo.surrogate.learnt import LearntBoundary
from nashbo.surrogate.surrogate import OUT_OF_BOUNDS, Surrogate


def _fails(model: Surrogate, grid: Grid) -> Array:
    return model.failing.table(grid).ravel() if model.failing else np.zeros(grid.size, bool)


def mean_penalties(model: Surrogate, grid: Grid) -> Array:
    """Under the mean: 1 × players × profiles."""
    closed = _fails(model, grid) | model.infeasible(grid).reshape(1, -1, grid.size)
    return OUT_OF_BOUNDS * closed


def drawn_penalties(
    model: Surrogate, grid: Grid, count: int, rng: np.random.Generator, exact: Grid | None = None
) -> Array:
    """In each of so many simulated games: count × players × profiles."""
    closed = np.tile(_fails(model, grid), (count if model.learnt else 1, len(model.costs), 1))
    for b in model.boundaries:
        if isinstance(b, LearntBoundary):
            holds = b.table_draws(grid, count, rng, exact)
        else:
            holds = b.table(grid).ravel()
        for player in filter(b.constraint.limits, range(len(model.costs))):
            closed[:, player] |= ~holds
    return np.broadcast_to(OUT_OF_BOUNDS * closed, (count, *closed.shape[1:]))
