"""The regret that counts as none."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.evidence.surroundings import Surroundings
from nashbo.problem.options import Options

# The default's least and greatest share of what a move by a tenth of its range changes for a
# player. Where the cost is quadratic, they place the answer within 0.3% and 2% of the range.
_SHARES = 1e-3, 0.05
_NOISE_MULTIPLE = 3.0  # between those, it is a gain that would just show in one call


def stated_tolerances(options: Options, costs: Array) -> Array:
    """The user's, in cost units. A percentage is of the size of each of these costs."""
    given = options.tolerance
    by_player = given if isinstance(given, list) else [given] * len(costs)
    return np.array(
        [
            float(own.strip(" %")) / 100 * abs(cost) if isinstance(own, str) else own
            for own, cost in zip(by_player, costs, strict=True)
        ]
    )


def exact_tolerances(around: Surroundings) -> Array:
    """The default for exact calls. A player whose moves change nothing at all is indifferent."""
    rounding = around.model.resolutions * around.slopes
    return np.where(around.own_effects > rounding / 1000, _SHARES[0] * around.own_effects, rounding)


def tolerances(options: Options, costs: Array, around: Surroundings) -> Array:
    """For each player, in cost units, at a point with these costs."""
    if options.tolerance is not None:
        return stated_tolerances(options, costs)
    noticeable = np.maximum(_NOISE_MULTIPLE * around.noise_sds, around.rounding_sds)
    return np.maximum(
        exact_tolerances(around), np.minimum(noticeable, _SHARES[1] * around.own_effects)
    )
