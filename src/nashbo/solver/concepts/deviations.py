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

_BOLD = 4.0  # standard deviations


def jittered(points: Array, smallest: float, largest: float, rng: np.random.Generator) -> Array:
    """Each point moved in a random direction, by a distance that is uniform in its logarithm."""
    radii = np.exp(rng.uniform(np.log(smallest), np.log(largest), (len(points), 1)))
    return points + radii * rng.standard_normal(points.shape) / max(points.shape[1], 1) ** 0.5


def _boldest(
    model: Surrogate, point: Array, player: int, starts: Array, rng: np.random.Generator
) -> Array:
    """The distant moves whose cost could be the least, by an ascent from a few of these. Among
    several real variables, a sample alone would find them in one round and miss them in the
    next."""
    box, feasible = model.feasible.box, model.feasible.of(player)
    moving = box.owned([player]) & box.real

    def is_distant(moves: Array) -> Array:
        return np.asarray(np.abs(moves - point).max(axis=1) > 2 * NEAR)

    def evaluate(moves: Array) -> tuple[Array, Array]:
        moves = feasible.known.project(np.where(moving, moves.clip(0, 1), moves))
        mean, sd = model.prediction(player, moves)
        hopes = _BOLD * sd - mean - OUT_OF_BOUNDS * ~feasible.contains(moves)
        return moves, np.where(is_distant(moves), hopes, -np.inf)

    if moving.sum() < 3 or not len(starts := starts[is_distant(starts)]):
        return starts[:0]
    return maximise(
        evaluate, starts[apart(starts, 0.5, model.affordable(3))], 0.3 * moving, rng, rounds=4
    )[0]


def _sampled_moves(
    model: Surrogate, point: Array, leads: Array, player: int, rng: np.random.Generator
) -> Array:
    """At every scale about the point and about the `leads`, and wherever else a gain is likely."""
    feasible, box = model.feasible.of(player), model.feasible.box
    own, listed = box.columns[player], box.listed[player]
    count = model.affordable(128 * min(own.stop - own.start, 4)) if listed is None else len(listed)
    anywhere = box.moved(point, player, box.sample_actions(player, count or 1, rng))
    anywhere = feasible.known.project(anywhere)
    far = anywhere[likeliest_gains(model, player, anywhere, model.affordable(64))]
    far = np.vstack([far, _boldest(model, point, player, far, rng)])
    centres = np.vstack([point[None].repeat(24, 0), leads.repeat(8, 0), far[:16]])[:, own]
    astray = np.abs(np.delete(model.tried - point, own, axis=1)).max(axis=1, initial=0)
    near = [
        jittered(centres[:16], 1e-7, 1e-3, rng),
        jittered(centres, 1e-3, 0.5, rng),
        model.tried[astray <= SAME_POINT, own][-model.affordable(64) :],
    ]
    moves = box.moved(point, player, box.snap_actions(player, np.vstack(near)))
    return np.vstack([leads, box.neighbours(point[None], player)[0], moves, far])


def unilateral_gains(
    model: Surrogate, point: Array, leads: Array, player: int, rng: np.random.Generator
) -> GainSamples:
    """What the player might gain by any move. `leads` are its best reply and its other minima."""
    feasible, box = model.feasible.of(player), model.feasible.box
    moves, neighbourhoods = [_sampled_moves(model, point, leads, player, rng)], []
    if width := int(box.real[box.columns[player]].sum()):
        distant = leads[np.abs(leads - point).max(axis=1) > NEAR]
        neighbourhoods = [Neighbourhood(model, player, x) for x in (point, *distinct_rows(distant))]
        moves.append(neighbourhoods[0].likely_moves(min(24 * width, 64), rng))
        moves += [own.likely_moves(8, rng) for own in neighbourhoods[1:]]
    options = feasible.known.project(np.vstack(moves))
    if feasible.learnt:  # the best moves lie along a learnt boundary, on either side of it
        options = np.vstack([options, feasible.project(options[::2])])
    options = distinct_rows(np.vstack([point, options[feasible.may_contain(options)]]))
    if width > 1:  # along a single variable, the sample is dense enough
        return ContinuumGains(neighbourhoods, options[1:], rng)
    return pure_gains(model, player, options, rng)
