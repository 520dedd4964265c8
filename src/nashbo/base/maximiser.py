"""Maximising a function that has kinks, jumps or whole numbers, by an evolution strategy."""

from collections.abc import Callable

import numpy as np

from nashbo.base.arrays import Array

_SHORTEST, _LONGEST = np.log(0.15), np.log(2.5)  # factors on a step
_FRESH = 0.3  # of a step, in a new direction, so that the steps never collapse onto a line


def maximise(
    evaluate: Callable[[Array], tuple[Array, Array]],
    starts: Array,
    radii: Array,
    rng: np.random.Generator,
    rounds: int,
    size: int = 16,
    precision: float = 0.0,
) -> tuple[Array, Array]:
    """The best point found from each start (k × d), and its score.

    `evaluate` moves rows to valid points, and returns those and their scores. The first steps have
    about the `radii`, which broadcast to k × d, and a coordinate with none stays still. Each round
    tries `size` random combinations of the best quarter of the steps before, so that the steps grow
    on a slope, follow a ridge and shrink at a peak, until they are shorter than `precision`.
    """
    (best, scores), (k, d) = evaluate(starts), starts.shape
    moving, rows = np.broadcast_to(radii, (k, d)).any(axis=0), np.arange(k)
    steps = (np.broadcast_to(radii, (k, d))[:, None] * np.eye(d))[:, moving]
    for _ in range(rounds if moving.any() else 0):
        lengths = np.sqrt((steps**2).sum(axis=2).mean(axis=1))
        if not len(rows := rows[is_going := lengths > precision]):
            break
        steps, lengths = steps[is_going], lengths[is_going, None, None]
        trials = rng.normal(0, steps.shape[1] ** -0.5, (len(rows), size, steps.shape[1])) @ steps
        trials += rng.normal(0, _FRESH / moving.sum() ** 0.5, trials.shape) * moving * lengths
        trials *= np.exp(rng.uniform(_SHORTEST, _LONGEST, (len(rows), size, 1)))
        points, values = evaluate((best[rows, None] + trials).reshape(-1, d))
        points = points.reshape(trials.shape)
        taken = (points - best[rows, None]) * moving
        values = np.where(taken.any(axis=2), values.reshape(-1, size), -np.inf)
        order = np.argsort(-values, axis=1, kind="stable")[:, : size // 4]
        each = np.arange(len(rows))
        steps, first = taken[each[:, None], order], (each, order[:, 0])
        is_better = values[first] > scores[rows]
        best[rows[is_better]] = points[first][is_better]
        scores[rows[is_better]] = values[first][is_better]
    return best, scores
