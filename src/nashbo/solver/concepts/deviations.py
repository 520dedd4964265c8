"""The moves from a point that are weighed as a player's deviations."""

import numpy as np

from nashbo.base.arrays import Array, apart, distinct_rows
from nashbo.base.maximiser import maximise
from nashbo.game.feasibility.feasible_set import OUT_OF_BOUNDS
from nashbo.game.grid import SAME_POINT
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate
from nashbo.solver.concepts.ascent import ContinuumGains, Neighbourhood
from nashbo.solver.evidence.gains import GainSamples, likeliest_gains, pure_gains

_OPTIMISM = 4.0  # standard deviations below the mean, in a lower confidence bound on a cost
_OPTIMISTIC_STARTS = 3  # of the search for that bound's minima


def jittered(points: Array, smallest: float, largest: float, rng: np.random.Generator) -> Array:
    """Return each point moved in a random direction, by about a log-uniform distance."""
    radii = np.exp(rng.uniform(np.log(smallest), np.log(largest), (len(points), 1)))
    return points + radii * rng.standard_normal(points.shape) / max(points.shape[1], 1) ** 0.5


def _optimistic_moves(
    model: Surrogate, point: Array, player: int, starts: Array, rng: np.random.Generator
) -> Array:
    """Return a few of the player's moves far from the point that minimise a lower confidence bound
    on its cost, each sought from one of the `starts`: m × d.

    Among three real variables or more, a sample alone would find such moves after one call and miss
    them after the next. With fewer variables, none is returned.
    """
    box = model.feasible.box
    feasible = model.feasible.of(player)
    moving = box.owned([player]) & box.real

    def is_distant(moves: Array) -> Array:
        return np.asarray(np.abs(moves - point).max(axis=1) > 2 * NEAR)

    def evaluate(moves: Array) -> tuple[Array, Array]:
        moves = feasible.known.project(np.where(moving, moves.clip(0, 1), moves))
        mean, sd = model.prediction(player, moves)
        scores = _OPTIMISM * sd - mean - OUT_OF_BOUNDS * ~feasible.contains(moves)
        return moves, np.where(is_distant(moves), scores, -np.inf)

    if moving.sum() < 3 or not is_distant(starts).any():
        return starts[:0]
    starts = starts[is_distant(starts)]
    starts = starts[apart(starts, distance=0.5, count=model.affordable(_OPTIMISTIC_STARTS))]
    return maximise(evaluate, starts, 0.3 * moving, rng, rounds=4)[0]


def _sampled_moves(
    model: Surrogate, point: Array, promising: Array, player: int, rng: np.random.Generator
) -> Array:
    """Return a sample of the player's moves from the point: m × d.

    The sample has the `promising` moves, discrete steps, distant moves at which a gain is likely,
    random moves of every size about the point and the promising moves, and moves that calls have
    tested.
    """
    box = model.feasible.box
    columns, listed = box.columns[player], box.listed[player]
    width = columns.stop - columns.start
    count = model.affordable(128 * min(width, 4)) if listed is None else len(listed)
    anywhere = box.moved(point, player, box.sample_actions(player, count or 1, rng))
    anywhere = model.feasible.of(player).known.project(anywhere)
    far = anywhere[likeliest_gains(model, player, anywhere, model.affordable(64))]
    far = np.vstack([far, _optimistic_moves(model, point, player, far, rng)])

    centres = np.vstack([point[None].repeat(24, 0), promising.repeat(8, 0), far[:16]])[:, columns]
    tiny = jittered(centres[:16], smallest=1e-7, largest=1e-3, rng=rng)
    larger = jittered(centres, smallest=1e-3, largest=0.5, rng=rng)
    others_gaps = np.abs(np.delete(model.tried - point, columns, axis=1)).max(axis=1, initial=0)
    tested = model.tried[others_gaps <= SAME_POINT, columns][-model.affordable(64) :]
    near = box.moved(point, player, box.snap_actions(player, np.vstack([tiny, larger, tested])))
    return np.vstack([promising, box.neighbours(point[None], player)[0], near, far])


def unilateral_gains(
    model: Surrogate, point: Array, promising: Array, player: int, rng: np.random.Generator
) -> GainSamples:
    """Return draws of what the player might gain by moving alone from the point.

    `promising` has the points at the player's best reply and at its other local minima. The options
    are a sample of moves, with Newton steps in the real coordinates about the point and about each
    distant one of `promising`.
    """
    box = model.feasible.box
    feasible = model.feasible.of(player)
    real_width = int(box.real[box.columns[player]].sum())
    moves = [_sampled_moves(model, point, promising, player, rng)]
    neighbourhoods = []
    if real_width:
        distant = promising[np.abs(promising - point).max(axis=1) > NEAR]
        neighbourhoods = [Neighbourhood(model, player, x) for x in (point, *distinct_rows(distant))]
        moves.append(neighbourhoods[0].likely_moves(min(24 * real_width, 64), rng))
        moves += [around.likely_moves(8, rng) for around in neighbourhoods[1:]]
    options = feasible.known.project(np.vstack(moves))
    if feasible.learnt:  # the best moves lie along a learnt boundary, on either side of it
        options = np.vstack([options, feasible.project(options[::2])])
    options = distinct_rows(np.vstack([point, options[feasible.may_contain(options)]]))
    if real_width > 1:  # along a single variable, the sample is dense enough
        return ContinuumGains(neighbourhoods, options[1:], rng)
    return pure_gains(model, player, options, rng)
