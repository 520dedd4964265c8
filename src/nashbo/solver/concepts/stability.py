"""Whether continuous best-reply dynamics return to an equilibrium of the mean game."""

from collections.abc import Sequence

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.quantity import NEAR
from nashbo.solver.concepts.stationarity import Stationarity
from nashbo.solver.evidence.intervals import DRAWS
from nashbo.solver.evidence.verdict import THRESHOLDS
from nashbo.solver.views import View

_NEUTRAL = 0.02  # a rate of growth or decay that the model's rounding could give either sign
_JACOBIANS = 60  # that are drawn
_PAIRS = 16  # of variables, whose errors stand for those of all a player's cross derivatives


def _growth_rate(view: View, jacobian: Array, counts: Sequence[int]) -> float:
    """Return the greatest real part of an eigenvalue of the best replies' Jacobian (d × d), less 1.

    Of n identical players, one may also be disturbed against the rest. If its reply has the
    derivative C by their common move, that adds the eigenvalues of -C / (n - 1).
    """
    columns = view.box.columns
    blocks = [view.pulled_back(jacobian)]
    for seat, i in enumerate(view.seats):
        if seat != i:
            blocks.append(-jacobian[columns[i], columns[seat]] / (counts[i] - 1))
    return float(max(np.linalg.eigvals(block).real.max(initial=0) for block in blocks) - 1)


def _cross_errors(view: View, player: int, point: Array, rng: np.random.Generator) -> Array:
    """Return draws of the error in ∂²y / ∂a ∂b at the point, for the player's cost y, each real
    variable a of the player's and each real variable b of the others': draws × d × d.

    The errors are independent, with the typical size that finite differences show for a few pairs.
    """
    is_own_coordinate = view.box.owned([player])
    is_cross = np.outer(is_own_coordinate & view.box.real, ~is_own_coordinate & view.box.real)
    pairs = rng.permutation(np.argwhere(is_cross))[:_PAIRS]
    if not len(pairs):
        return np.zeros((_JACOBIANS, *is_cross.shape))
    inward_steps = NEAR * np.diag(np.where(point < 0.5, 1, -1))
    a, b = inward_steps[pairs.T]
    points = point + np.vstack([np.zeros(len(point)), a, b, a + b])
    errors = view.model.costs[player].errors_at(points, DRAWS, rng)
    along_a, along_b, along_both = np.split(errors[:, 1:], 3, axis=1)
    sd = np.std(along_both - along_a - along_b + errors[:, :1]) / NEAR**2
    return sd * is_cross * rng.standard_normal((_JACOBIANS, *is_cross.shape))


def is_stable(
    view: View, units: Array, point: Array, counts: Sequence[int], rng: np.random.Generator | None
) -> bool | None:
    """Return whether a small disturbance of the equilibrium dies out under dx/dt = B(x) - x.

    B is the best replies, and the answer is yes if every eigenvalue of B's Jacobian has a real part
    under 1. The answer is None if the greatest is all but 1, as along a line of equilibria, or if
    `rng` is given and draws of the model's errors disagree. Player i stands for `counts[i]`
    identical players.
    """
    alone = View(view.model)
    by_player = [Stationarity(alone, [i], units) for i in range(len(counts))]
    jacobian = np.sum([conditions.reactions(point) for conditions in by_player], axis=0)
    rate = _growth_rate(view, jacobian, counts)
    if abs(rate) < _NEUTRAL:
        return None
    if rng is not None:
        draws = np.tile(jacobian, (_JACOBIANS, 1, 1))
        for i, conditions in enumerate(by_player):
            by_slope, _, _ = conditions.sensitivities(point[None])
            draws += by_slope[0] @ _cross_errors(alone, i, point, rng)
        agrees = [_growth_rate(view, draw, counts) * rate > 0 for draw in draws]
        if np.mean(agrees) < THRESHOLDS.confidence:
            return None
    return rate < 0
