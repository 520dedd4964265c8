"""Whether continuous best-reply dynamics return to an equilibrium of the mean game."""

from collections.abc import Sequence

import numpy as np

from nashbo.base.arrays import Array
from nashbo.model.quantity import NEAR
from nashbo.solver.concepts.stationarity import Stationarity
from nashbo.solver.evidence.gains import SLOPE_STEP
from nashbo.solver.evidence.intervals import DRAWS
from nashbo.solver.evidence.verdict import THRESHOLDS
from nashbo.solver.views import View

_NEUTRAL = 0.02  # a rate of growth or decay that the model's rounding could give either sign
_JACOBIANS = 60  # that are drawn
_PAIRS = 16  # of variables, whose errors stand for those of all a player's cross derivatives


def _growth_rate(view: View, jacobian: Array, counts: Sequence[int]) -> float:
    """The greatest real part of an eigenvalue of the best replies' Jacobian (d × d), less 1.

    Of n identical players, one may also be disturbed against the rest. If its reply has the
    derivative C by their common move, that adds the eigenvalues of -C / (n - 1).
    """
    columns, blocks = view.box.columns, [view.pulled_back(jacobian)]
    for seat, i in enumerate(view.seats):
        if seat != i:
            blocks.append(-jacobian[columns[i], columns[seat]] / (counts[i] - 1))
    return float(max(np.linalg.eigvals(block).real.max(initial=0) for block in blocks) - 1)


def _cross_errors(view: View, player: int, point: Array, rng: np.random.Generator) -> Array:
    """Draws of the error in ∂²y / ∂a ∂b, for each variable a of the player's and each variable b of
    the others' (draws × d × d). They are independent, and all as large as a typical one."""
    is_own, real = view.box.owned([player]), view.box.real
    is_cross = np.outer(is_own & real, ~is_own & real)
    if not len(pairs := rng.permutation(np.argwhere(is_cross))[:_PAIRS]):
        return np.zeros((_JACOBIANS, *is_cross.shape))
    steps = NEAR * np.diag(np.where(point < 0.5, 1, -1))
    a, b = steps[pairs.T]
    points = point + np.vstack([0 * point, a, b, a + b])
    errors = view.model.costs[player].errors_at(points, DRAWS, rng)
    along_a, along_b, along_both = np.split(errors[:, 1:], 3, axis=1)
    size = np.std(along_both - along_a - along_b + errors[:, :1]) / NEAR**2
    return size * is_cross * rng.standard_normal((_JACOBIANS, *is_cross.shape))


def is_stable(
    view: View, units: Array, point: Array, counts: Sequence[int], rng: np.random.Generator | None
) -> bool | None:
    """Under dx/dt = B(x) - x, for the best replies B, a small disturbance dies out if every
    eigenvalue of B's Jacobian has a real part under 1. Where the greatest is all but 1, as along a
    line of equilibria, there is no answer.

    With a generator, there is none either unless draws of the model's errors agree on it.
    """
    alone = View(view.model)
    conditions = [Stationarity(alone, [i], units) for i in range(len(counts))]
    jacobian = np.sum([own.reactions(point, SLOPE_STEP) for own in conditions], axis=0)
    rate = _growth_rate(view, jacobian, counts)
    if abs(rate) < _NEUTRAL:
        return None
    if rng is not None:
        drawn = np.tile(jacobian, (_JACOBIANS, 1, 1))
        for i, own in enumerate(conditions):
            shifts = own.sensitivities(point[None], SLOPE_STEP)[0][0]
            drawn += shifts @ _cross_errors(alone, i, point, rng)
        agree = [_growth_rate(view, draw, counts) * rate > 0 for draw in drawn]
        if np.mean(agree) < THRESHOLDS.confidence:
            return None
    return rate < 0
