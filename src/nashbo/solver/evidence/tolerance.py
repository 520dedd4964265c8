"""The regret that counts as none."""

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.options import Options
from nashbo.solver.evidence.scales import Scales
from nashbo.solver.evidence.verdict import THRESHOLDS


def _stated(options: Options, player: int) -> str:
    """Return the tolerance that the user gave for a player, as text such as "0.01" or "2%"."""
    given = options.tolerance
    return str(given[player] if isinstance(given, list) else given).strip()


def is_share(options: Options, player: int) -> bool:
    """Return whether the user gave this player's tolerance as a percentage."""
    return _stated(options, player).endswith("%")


def stated_tolerances(options: Options, costs: Array) -> Array:
    """Return the user's tolerance for each player, in cost units. A percentage is of |cost|."""
    numbers = [float(_stated(options, i).rstrip("%")) for i in range(len(costs))]
    are_shares = [is_share(options, i) for i in range(len(costs))]
    return np.where(are_shares, np.divide(numbers, 100) * np.abs(costs), numbers)


def exact_tolerances(scales: Scales) -> Array:
    """Return each player's default tolerance for exact calls, in cost units."""
    resolutions = scales.model.resolutions * scales.slopes
    effects = scales.own_effects
    least_share = THRESHOLDS.least_tolerance
    # A player whose nearby moves change nothing is indifferent, so the resolution stands in.
    return np.where(effects > resolutions / 1000, least_share * effects, resolutions)


def tolerances(options: Options, costs: Array, scales: Scales) -> Array:
    """Return each player's tolerance at a point with these costs, in cost units.

    The user's own tolerance comes first. Otherwise it is the least gain that would show above the
    noise in one call, kept between two limits. The lower is the default for noiseless calls. The
    upper is the greater of a share of what a move by a tenth of a range changes, and of the noise.
    """
    if options.states_tolerance:
        return stated_tolerances(options, costs)
    noticeable = np.maximum(THRESHOLDS.noise_multiple * scales.noise_sds, scales.nugget_sds)
    greatest = THRESHOLDS.greatest_tolerance * scales.own_effects
    greatest = np.maximum(greatest, THRESHOLDS.least_noise_share * scales.noise_sds)
    return np.maximum(exact_tolerances(scales), np.minimum(noticeable, greatest))
