"""Maximising a function that has kinks, jumps or whole numbers, by an evolution strategy."""

from collections.abc import Callable

import numpy as np

from nashbo.base.arrays import Array

_SHORTEST, _LONGEST = np.log(0.15), np.log(2.5)  # the range of the log of a step's random factor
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
    """Return the best point found from each of the k starts (k × d), and its score (k).

    `evaluate` moves rows to valid points, and returns the points and their scores. The first steps
    are about the `radii`, which broadcast to k × d. A coordinate of radius 0 stays still. A round
    tries `size` random combinations of the best quarter of the steps before, so that the steps grow
    on a slope, follow a ridge and shrink at a peak, until they are shorter than `precision`.
    """
    best, scores = evaluate(starts)
    k, d = starts.shape
    radii = np.broadcast_to(radii, (k, d))
    moving = radii.any(axis=0)
    if not moving.any():
        return best, scores
    rows = np.arange(k)  # the starts whose search goes on
    steps = (radii[:, None] * np.eye(d))[:, moving]  # rows × steps × d
    for _ in range(rounds):
        lengths = np.sqrt((steps**2).sum(axis=2).mean(axis=1))
        is_going = lengths > precision
        if not is_going.any():
            break
        rows, steps, lengths = rows[is_going], steps[is_going], lengths[is_going, None, None]
        trials = rng.normal(0, steps.shape[1] ** -0.5, (len(rows), size, steps.shape[1])) @ steps
        trials += rng.normal(0, _FRESH / moving.sum() ** 0.5, trials.shape) * moving * lengths
        trials *= np.exp(rng.uniform(_SHORTEST, _LONGEST, (len(rows), size, 1)))
        points, values = evaluate((best[rows, None] + trials).reshape(-1, d))
        points = points.reshape(trials.shape)
        taken = (points - best[rows, None]) * moving
        values = np.where(taken.any(axis=2), values.reshape(-1, size), -np.inf)
        best_quarter = np.argsort(-values, axis=1, kind="stable")[:, : size // 4]
        steps = taken[np.arange(len(rows))[:, None], best_quarter]
        best_trial = np.arange(len(rows)), best_quarter[:, 0]
        is_better = values[best_trial] > scores[rows]
        best[rows[is_better]] = points[best_trial][is_better]
        scores[rows[is_better]] = values[best_trial][is_better]
    return best, scores
