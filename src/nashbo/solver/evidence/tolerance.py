"""The regret that counts as none."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.options import Options
from nashbo.solver.evidence.scales import Scales
from nashbo.solver.evidence.verdict import THRESHOLDS


def _stated(options: Options, player: int) -> str:
    given = options.tolerance
    return str(given[player] if isinstance(given, list) else given).strip()


def is_share(options: Options, player: int) -> bool:
    """Whether the user gave this player's tolerance as a percentage."""
    return _stated(options, player).endswith("%")


def stated_tolerances(options: Options, costs: Array) -> Array:
    """The user's, in cost units. A percentage is of the size of each of these costs."""
    numbers = [float(_stated(options, i).rstrip("%")) for i in range(len(costs))]
    are_shares = [is_share(options, i) for i in range(len(costs))]
    return np.where(are_shares, np.divide(numbers, 100) * np.abs(costs), numbers)


def exact_tolerances(scales: Scales) -> Array:
    """The default for exact calls. A player whose moves change nothing at all is indifferent."""
    rounding = scales.model.resolutions * scales.slopes
    effects, share = scales.own_effects, THRESHOLDS.tolerance_shares[0]
    return np.where(effects > rounding / 1000, share * effects, rounding)


def tolerances(options: Options, costs: Array, scales: Scales) -> Array:
    """For each player, in cost units, at a point with these costs."""
    if options.states_tolerance:
        return stated_tolerances(options, costs)
    noticeable = np.maximum(THRESHOLDS.noise_multiple * scales.noise_sds, scales.nugget_sds)
    greatest = THRESHOLDS.tolerance_shares[1] * scales.own_effects
    greatest = np.maximum(greatest, THRESHOLDS.least_noise_share * scales.noise_sds)
    return np.maximum(exact_tolerances(scales), np.minimum(noticeable, greatest))
