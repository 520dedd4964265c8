"""Space-filling designs."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist

from nashbo.base.arrays import Array
from nashbo.game.plan import Plan

_AROUND = 0.3  # of each range: the width of a design about a start
_CENTRAL = 0.5  # and the least width of any other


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


def drawn_in(plan: Plan, design: Array) -> Array:
    """Off a grid, a design keeps near the user's start, which then comes first. One with too few
    points to show the whole box keeps nearer to its centre, unless constraints or a point to verify
    confine it."""
    if plan.start is not None:
        centre, share, design = plan.start_point, _AROUND, design[:-1]
    elif plan.game.on_calls or plan.at is not None:
        return design
    else:
        centre = design.mean(axis=0)[plan.box.source(plan.game.seats)]
        share = max(len(design) / (2 * plan.game.space.free + 2), _CENTRAL)
    if share < 1 and not plan.on_grid:
        nearer = np.where(plan.box.real, centre + share * (design - centre), design)
        design = plan.allowed.nearest(nearer)
    return design if plan.start is None else np.vstack([centre, design])


def points_lacking(plan: Plan, called: Array) -> int:
    """Of the design. With a start, only the calls around it count."""
    if plan.start is not None:
        gaps = np.abs(called - plan.start_point)[:, plan.box.real]
        called = called[gaps.max(axis=1, initial=0) <= _AROUND]
    return plan.initial - len(called)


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
