"""The moves from a point that are weighed as a player's deviations."""

import numpy as np

from nashbo.base.arrays import Array, distinct_rows
from nashbo.evidence.gains import likeliest_gains
from nashbo.feasibility.box import Box
from nashbo.gp.linalg import square_root
from nashbo.problem.grid import SAME_POINT
from nashbo.surrogate.surrogate import Surrogate


def jittered(points: Array, smallest: float, largest: float, rng: np.random.Generator) -> Array:
    """Each point moved in a random direction, by a distance that is uniform in its logarithm."""
    radii = np.exp(rng.uniform(np.log(smallest), np.log(largest), (len(points), 1)))
    return points + radii * rng.standard_normal(points.shape) / max(points.shape[1], 1) ** 0.5


def sample_deviations(
    model: Surrogate, point: Array, reply: Array, player: int, rng: np.random.Generator
) -> Array:
    """The point, and a sample of the player's moves from it at every scale."""
    feasible, box = model.feasible.of(player), model.feasible.box
    own, listed = box.columns[player], box.listed[player]
    count = 128 * min(own.stop - own.start, 8) if listed is None else len(listed)
    anywhere = feasible.known.project(
        box.moved(point, player, box.sample_actions(player, count or 1, rng))
    )
    far = anywhere[likeliest_gains(model, player, anywhere, 64)]
    centres = np.repeat([point[own], reply[own], *far[:16, own]], [24, 8] + [1] * len(far[:16]), 0)
    astray = np.abs(np.delete(model.tried - point, own, axis=1)).max(axis=1, initial=0)
    near = [
        jittered(centres[:16], 1e-7, 1e-3, rng),
        jittered(centres, 1e-3, 0.5, rng),
        _steps(model, box, player, point, rng),
        model.tried[astray <= SAME_POINT, own][-64:],
    ]
    moves = box.moved(point, player, box.snap_actions(player, np.vstack(near)))
    steps = box.neighbours(point[None], player)[0]
    moves = np.vstack([reply, steps, feasible.known.project(moves), far])
    if feasible.learnt:  # the best moves lie along a learnt boundary, on either side of it
        moves = np.vstack([moves, feasible.project(moves[::2])])
    return distinct_rows(np.vstack([point, moves[feasible.may_contain(moves)]]))


def _steps(
    model: Surrogate, box: Box, player: int, point: Array, rng: np.random.Generator
) -> Array:
    """Where the player's nearest optimum would lie, under draws of the cost's gradient.

    Random moves alone would miss the few directions that gain in a space of many variables.
    """
    posterior, own = model.costs[player].posterior, box.columns[player]
    width, h = own.stop - own.start, 0.01
    stencil = point[own] + h * np.vstack([np.eye(width), -np.eye(width)])
    difference = np.hstack([np.eye(width), -np.eye(width)]) / (2 * h)
    covariance = posterior.covariance(box.moved(point, player, stencil))
    root = square_root(difference @ covariance @ difference.T, posterior.nugget)
    gradient, hessian = (a[0] for a in posterior.mean.derivatives(point[None]))
    count = 24 * min(width, 8)
    slopes = rng.standard_normal((count, width)) @ root.T * rng.uniform(0.5, 4, (count, 1))
    slopes += gradient[own]
    # A coordinate that is pressed against its bound stays there.
    free = ~(((point[own] <= 0) & (gradient[own] > 0)) | ((point[own] >= 1) & (gradient[own] < 0)))
    free &= box.real[own]
    slopes *= box.real[own]
    coupled = np.outer(free, free) | np.eye(width, dtype=bool)
    curvatures, axes = np.linalg.eigh(hessian[own, own] * coupled)
    return point[own] - (slopes @ axes / np.maximum(np.abs(curvatures), 1e-6)) @ axes.T
