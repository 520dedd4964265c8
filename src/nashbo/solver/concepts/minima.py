"""The other local minima of a player's cost under the posterior mean."""

import numpy as np

from nashbo.base.arrays import Array, apart, least
from nashbo.base.maximiser import maximise
from nashbo.game.feasibility.projection import relaxed_projection
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate

_LEADS = 8  # calls, the cheapest that lie apart, from which other minima are sought
_MOST_MINIMA = 3


def open_costs(model: Surrogate, player: int, points: Array) -> Array:
    """The player's mean cost at points with any leading axes, or ∞ where it may not go."""
    flat = points.reshape(-1, points.shape[-1])
    is_open, costs = model.feasible.of(player).contains(flat), np.full(len(flat), np.inf)
    costs[is_open] = model.mean(player, flat[is_open])
    return costs.reshape(points.shape[:-1])


def _costs_between(model: Surrogate, player: int, points: Array, reach: Array) -> Array:
    """The `open_costs`, but one that a constraint closes is that of an open point within reach.

    The chord between two points of a curved boundary leaves it a little, which is no rise.
    """
    costs, feasible = open_costs(model, player, points), model.feasible.of(player)
    if (is_closed := np.isinf(costs) & (reach > 0)).any():
        moving = feasible.box.owned([player]) & feasible.box.real
        moved = relaxed_projection(feasible.boundaries, points[is_closed], moving)
        is_near = np.linalg.norm(moved - points[is_closed], axis=1) <= reach[is_closed]
        costs[is_closed] = np.where(is_near, open_costs(model, player, moved), np.inf)
    return costs


def hill_valley(model: Surrogate, player: int, points: Array, rivals: Array) -> tuple[Array, Array]:
    """For m points and their rivals (m × k × d), whether the cost rises and falls again on the way
    to each rival, and whether the rival is cheaper."""
    steps = np.multiply.outer(np.linspace(0, 1, 5), rivals - points[:, None])
    half_steps = np.multiply.outer([0, 1, 1, 1, 0], np.linalg.norm(steps[1], axis=-1) / 2)
    path = _costs_between(model, player, points[:, None] + steps, half_steps)
    sides = np.maximum(np.minimum.accumulate(path), np.minimum.accumulate(path[::-1])[::-1])
    return (path > sides + model.resolutions[player]).any(axis=0), path[-1] < path[0]


def best_calls(model: Surrogate, player: int, point: Array) -> Array:
    """The moves from the point to the player's best actions that have been called, well apart."""
    box = model.feasible.box
    called, values = model.costs[player].observations
    count = model.affordable(128)
    rows = np.union1d(least(values, count), np.arange(len(values))[-count:])
    actions = box.snap_actions(player, called[rows, box.columns[player]])
    moves = model.feasible.of(player).project(box.moved(point, player, actions))
    costs = open_costs(model, player, moves)
    moves = moves[least(costs, int(np.isfinite(costs).sum()))]
    return moves[apart(moves, 2 * NEAR, _LEADS)]


def other_minima(
    model: Surrogate, player: int, point: Array, leads: Array, rng: np.random.Generator
) -> Array:
    """The cheapest few that lie beyond a rise from the point, each by a descent from a lead."""
    feasible, box, own = (
        model.feasible.of(player),
        model.feasible.box,
        model.feasible.box.owned([player]),
    )

    def beyond(moves: Array) -> Array:
        return moves[hill_valley(model, player, point[None], moves[None])[0][0]]

    def evaluate(moves: Array) -> tuple[Array, Array]:
        moves = feasible.project(np.where(own, box.rounded(moves), moves))
        return moves, -model.open_mean(player, moves)

    if not len(starts := beyond(leads)[: _MOST_MINIMA + 1]):
        return starts
    radii, rounds = NEAR / 2 * (own & box.ordered), 3 + min(own.sum(), 9)
    minima, scores = maximise(evaluate, starts, radii, rng, rounds, precision=1e-3)
    minima = beyond(minima[np.argsort(-scores, kind="stable")])
    return minima[apart(minima, NEAR, _MOST_MINIMA)]
