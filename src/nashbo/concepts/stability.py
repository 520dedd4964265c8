"""Whether continuous best-reply dynamics return to an equilibrium of the mean game."""

from collections.abc import Sequence

import numpy as np

from nashbo.base.arrays import Array
from nashbo.concepts.stationarity import Stationarity
from nashbo.evidence.gains import SLOPE_STEP
from nashbo.surrogate.views import Fitted

_NEUTRAL = 0.02  # a rate of growth or decay that the model's rounding could give either sign


def is_stable(view: Fitted, units: Array, point: Array, counts: Sequence[int]) -> bool | None:
    """Under dx/dt = B(x) - x, for the best replies B, a small disturbance dies out if every
    eigenvalue of B's Jacobian has a real part under 1. Where the greatest is all but 1, as along a
    line of equilibria, there is no answer.

    Of n identical players, one may also be disturbed against the rest. If its reply has the
    derivative C by their common move, that adds the eigenvalues of -C / (n - 1).
    """
    alone, columns = Fitted(view.model), view.box.columns
    jacobian = np.zeros((len(point), len(point)))
    for i in range(len(counts)):
        jacobian += Stationarity(alone, [i], units).reactions(point, SLOPE_STEP)
    blocks = [view.pulled_back(jacobian)]
    for seat, i in enumerate(view.seats):
        if seat != i:
            blocks.append(-jacobian[columns[i], columns[seat]] / (counts[i] - 1))
    rate = max(np.linalg.eigvals(block).real.max(initial=0) for block in blocks) - 1
    return None if abs(rate) < _NEUTRAL else bool(rate < 0)
