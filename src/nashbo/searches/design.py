"""Space-filling designs."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist

from nashbo.base.arrays import Array
from nashbo.planning.plan import Plan

_AROUND = 0.3  # of each range: the width of a design about a start


def _is_plain(plan: Plan) -> bool:
    """The paper's design is one Latin hypercube as drawn: its model has no trend to pin down."""
    return plan.options.surrogate == "paper"


def _toward_bounds(points: Array) -> Array:
    """Space points like Chebyshev nodes: the edges pin down a trend, and hold many best replies."""
    return np.sin(points * np.pi / 2) ** 2


def initial_design(plan: Plan, draw: Callable[[], Array]) -> Array:
    """Of several random designs, the one whose closest two points are farthest apart."""
    tries = 1 if _is_plain(plan) else int(np.clip(300 // plan.initial, 1, 30))
    return max((draw() for _ in range(tries)), key=lambda design: pdist(design).min(initial=np.inf))


def around_start(plan: Plan, design: Array) -> Array:
    """The user's start, and then the design. Off a grid, that is drawn in toward the start."""
    start, rest = plan.start_point, design[:-1]
    if not plan.on_grid:
        rest = plan.allowed.nearest(np.where(plan.box.real, start + _AROUND * (rest - start), rest))
    return np.vstack([start, rest])


def on_grid(plan: Plan, count: int, rng: np.random.Generator) -> Array:
    """A Latin hypercube moved onto the grid, using no action more often than it must."""
    parts = []
    for space, actions in zip(plan.game.spaces, plan.grid.actions, strict=True):
        wanted = space.encode(space.latin_hypercube(count, rng))
        wanted = wanted if _is_plain(plan) else _toward_bounds(wanted)
        actions = rng.permutation(actions)[: max(count, 1000)]
        offered = np.tile(actions, (-(-count // len(actions)), 1))
        parts.append(offered[linear_sum_assignment(cdist(wanted, offered, "sqeuclidean"))[1]])
    return np.hstack(parts)


def farthest(candidates: Array, taken: Array) -> Array:
    return candidates[cdist(candidates, taken).min(axis=1, initial=np.inf).argmax()]
