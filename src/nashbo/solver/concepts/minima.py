"""The other local minima of a player's cost under the posterior mean.

A basin is the valley about one local minimum. A rise in the cost separates two basins.
"""

import numpy as np

from nashbo.base.arrays import Array, apart, least
from nashbo.base.maximiser import maximise
from nashbo.game.feasibility.projection import relaxed_projection
from nashbo.model.quantity import NEAR
from nashbo.model.surrogate import Surrogate

_BEST_CALLS = 8  # calls, the cheapest that lie apart, from which other minima are sought
_MOST_MINIMA = 3


def open_costs(model: Surrogate, player: int, points: Array) -> Array:
    """Return the player's mean cost at points (… × d), or ∞ where a constraint keeps it out."""
    flat = points.reshape(-1, points.shape[-1])
    is_feasible = model.feasible.of(player).contains(flat)
    costs = np.full(len(flat), np.inf)
    costs[is_feasible] = model.mean(player, flat[is_feasible])
    return costs.reshape(points.shape[:-1])


def _costs_between(model: Surrogate, player: int, points: Array, reach: Array) -> Array:
    """Return the player's mean cost at points (… × d). An infeasible point has the cost of its
    projection onto the constraints if that lies within the point's `reach`, and else ∞.

    The chord between two points of a curved boundary leaves it a little, which is no rise in cost.
    """
    costs = open_costs(model, player, points)
    is_infeasible = np.isinf(costs) & (reach > 0)
    if is_infeasible.any():
        feasible = model.feasible.of(player)
        moving = feasible.box.owned([player]) & feasible.box.real
        projected = relaxed_projection(feasible.boundaries, points[is_infeasible], moving)
        is_near = np.linalg.norm(projected - points[is_infeasible], axis=1) <= reach[is_infeasible]
        costs[is_infeasible] = np.where(is_near, open_costs(model, player, projected), np.inf)
    return costs


def hill_valley(model: Surrogate, player: int, points: Array, rivals: Array) -> tuple[Array, Array]:
    """Return whether each rival lies in another basin of the player's cost, and whether the rival
    is cheaper than its point: m × k each, for m points and their rivals (m × k × d).

    The basins differ if the cost rises and falls again over five points of the segment between.
    """
    steps = np.multiply.outer(np.linspace(0, 1, 5), rivals - points[:, None])
    half_step = np.linalg.norm(steps[1], axis=-1) / 2
    reach = np.multiply.outer([0, 1, 1, 1, 0], half_step)  # the two ends are not projected
    costs = _costs_between(model, player, points[:, None] + steps, reach)
    least_before = np.minimum.accumulate(costs)
    least_after = np.minimum.accumulate(costs[::-1])[::-1]
    is_hill = costs > np.maximum(least_before, least_after) + model.resolutions[player]
    return is_hill.any(axis=0), costs[-1] < costs[0]


def best_calls(model: Surrogate, player: int, point: Array) -> Array:
    """Return a few feasible moves from the point, well apart and the cheapest first, to actions
    that the player took in its cheapest or its latest calls: m × d."""
    box = model.feasible.box
    called, values = model.costs[player].observations
    count = model.affordable(128)
    rows = np.union1d(least(values, count), np.arange(len(values))[-count:])
    actions = box.snap_actions(player, called[rows, box.columns[player]])
    moves = model.feasible.of(player).project(box.moved(point, player, actions))
    costs = open_costs(model, player, moves)
    moves = moves[least(costs, int(np.isfinite(costs).sum()))]
    return moves[apart(moves, 2 * NEAR, _BEST_CALLS)]


def other_minima(
    model: Surrogate, player: int, point: Array, promising: Array, rng: np.random.Generator
) -> Array:
    """Return the player's moves to its cheapest few local minima outside the point's basin: m × d.

    Each minimum is found by a descent from one of the `promising` moves.
    """
    box = model.feasible.box
    feasible = model.feasible.of(player)
    is_own_coordinate = box.owned([player])

    def in_other_basins(moves: Array) -> Array:
        is_beyond, _ = hill_valley(model, player, point[None], moves[None])
        return moves[is_beyond[0]]

    def evaluate(moves: Array) -> tuple[Array, Array]:
        moves = feasible.project(np.where(is_own_coordinate, box.rounded(moves), moves))
        return moves, -model.penalised_mean(player, moves)

    starts = in_other_basins(promising)[: _MOST_MINIMA + 1]
    if not len(starts):
        return starts
    radii = NEAR / 2 * (is_own_coordinate & box.ordered)
    rounds = 3 + min(is_own_coordinate.sum(), 9)
    minima, scores = maximise(evaluate, starts, radii, rng, rounds=rounds, precision=1e-3)
    minima = in_other_basins(minima[np.argsort(-scores, kind="stable")])
    return minima[apart(minima, NEAR, _MOST_MINIMA)]
