"""Space-filling designs."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist

from nashbo.base.arrays import Array
from nashbo.game.plan import Plan

_AROUND = 0.3  # of each range: the width of a design about a start
_CENTRAL = 0.5  # of each range: the least width of a design without a start


def _is_plain(plan: Plan) -> bool:
    """Return whether to use a Latin hypercube as drawn: the paper's model has no trend to fit."""
    return plan.options.surrogate == "paper"


def _toward_bounds(points: Array) -> Array:
    """Space points like Chebyshev nodes: the edges pin down a trend, and hold many best replies."""
    return np.sin(points * np.pi / 2) ** 2


def initial_design(plan: Plan, draw: Callable[[], Array]) -> Array:
    """Draw several designs, and return the design whose closest two points are farthest apart."""
    tries = 1 if _is_plain(plan) else int(np.clip(300 // plan.initial, 1, 30))
    return max((draw() for _ in range(tries)), key=lambda design: pdist(design).min(initial=np.inf))


def contracted(plan: Plan, design: Array) -> Array:
    """Return the design (n × d), shrunk toward a centre unless the game is on a grid.

    The user's start is the centre, and becomes the first point. Without a start, a design with too
    few points to show the whole box shrinks toward its mean, unless constraints or a point to
    verify confine the design.
    """
    if plan.start is not None:
        centre = plan.start_point
        share = _AROUND
        design = design[:-1]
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
    """Return how many points the initial design lacks. Given a start, only calls near it count."""
    if plan.start is not None:
        gaps = np.abs(called - plan.start_point)[:, plan.box.real]
        called = called[gaps.max(axis=1, initial=0) <= _AROUND]
    return plan.initial - len(called)


def on_grid(plan: Plan, count: int, rng: np.random.Generator) -> Array:
    """Return a Latin hypercube moved onto the grid (count × d), with the fewest repeated
    actions."""
    parts = []
    for space, actions in zip(plan.game.spaces, plan.grid.actions, strict=True):
        wanted = space.encode(space.latin_hypercube(count, rng))
        wanted = wanted if _is_plain(plan) else _toward_bounds(wanted)
        actions = rng.permutation(actions)[: max(count, 1000)]
        offered = np.tile(actions, (math.ceil(count / len(actions)), 1))
        _, assigned = linear_sum_assignment(cdist(wanted, offered, "sqeuclidean"))
        parts.append(offered[assigned])
    return np.hstack(parts)


def farthest(candidates: Array, taken: Array) -> Array:
    """Return the candidate that is farthest from its nearest `taken` point."""
    return candidates[cdist(candidates, taken).min(axis=1, initial=np.inf).argmax()]
