"""The status of an estimate, and the one reason for it."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from nashbo.base.arrays import Array

FOUND = "found"
UNCERTAIN = "uncertain"
REFUTED = "refuted"
NO_PURE_EQUILIBRIUM = "no_pure_equilibrium"


@dataclass(frozen=True)
class Thresholds:
    """The main thresholds behind a status. Distances are shares of a variable's range.

    Other numbers bear on a status too. They stand beside the code that uses them, as in probes.py,
    basins.py and the model's widening.py.
    """

    confidence: float = 0.95  # of every claim
    listed: float = 0.5  # the probability from which an equilibrium is listed
    stable: float = 1e-3  # an equilibrium's greatest regret under the mean, in a player's units
    spare_points: int = 2  # that a claim needs beyond the default design
    clear_of_failures: float = 0.75  # three times nearer to a success than to a failure
    # The widest gap between a player's move and the nearest call.
    claim_gap: float = 0.1  # before a claim or a stop: five calls a player
    grid_gap: float = 0.17  # on a grid that runs to its budget, as the paper's do: three calls
    end_gap: float = 0.06  # as in a typical run, for the ends of a sweep, which no neighbour backs
    finest_gap: float = 0.04  # sought only with calls to spare
    off_line: float = 0.12  # how far from a player's moves a call may lie and still test them
    # How far off a call may be in a swept parameter, and still test one setting of the sweep.
    shared_reach: float = 0.5  # for a short move
    distant_reach: float = 0.125  # and for a distant one
    risk: float = 0.02  # the greatest probability of an unseen minimum that a claim allows
    # The short step that tests the slope at an estimate.
    rise: float = 4.0  # tolerances: a step that costs this much brackets every point within one
    longest_exact_step: float = 0.03  # over a longer step, a change of curvature biases the slope
    # The default tolerance's least and greatest share of what a move by 0.1 changes for a player.
    # Where the cost is quadratic, they place the answer within 0.3% and 2% of the range.
    least_tolerance: float = 1e-3
    greatest_tolerance: float = 0.05
    noise_multiple: float = 3.0  # standard deviations: a gain that would just show in one call
    least_noise_share: float = 0.1  # standard deviations: the least, where noise hides every move


THRESHOLDS = Thresholds()


class Reason(Enum):
    """Why an estimate has its status. Of the reasons that apply, the first listed decides."""

    NUMERICAL_FAILURE = auto()
    UNLIKE_PLAYERS = auto()
    UNCONFIRMED = auto()
    ITERATION_ENDED = auto()
    UNREPEATED = auto()
    CALLED_INFEASIBLE = auto()
    CALLED_GAIN = auto()
    TOO_FEW_POINTS = auto()
    NONE_IN_DRAWS = auto()
    INFEASIBLE = auto()
    NO_REACTION = auto()
    BESIDE_FAILURE = auto()
    FAILING_MOVE = auto()
    FAILING_TEST = auto()
    NO_FALLBACK = auto()
    NONE_IN_MEAN = auto()
    OTHERS_UNSETTLED = auto()
    UNTESTED = auto()
    WIDE_BOUND = auto()
    WITHIN_TOLERANCE = auto()


_STATUSES = {
    Reason.CALLED_INFEASIBLE: REFUTED,
    Reason.CALLED_GAIN: REFUTED,
    Reason.NONE_IN_DRAWS: NO_PURE_EQUILIBRIUM,
    Reason.WITHIN_TOLERANCE: FOUND,
}


class Gains(NamedTuple):
    """What the model says of a point."""

    bounds: Array  # on each player's regret
    feasibility: float  # the probability that the point is feasible
    probability: float  # that the point is feasible, with every regret within its tolerance


class Verdict(NamedTuple):
    """A status and its reason."""

    status: str
    reason: Reason


def verdict(gains: Gains, checks: Collection[Reason], tolerance: Array | None) -> Verdict:
    """Return the status of a point, and the first `Reason` that applies to the point.

    `checks` are the reasons that calls have given. With no tolerance, the claim is exact.
    """
    is_within = tolerance is None or bool((gains.bounds <= tolerance).all())
    is_likely = gains.probability >= THRESHOLDS.confidence
    reasons = {*checks, Reason.WITHIN_TOLERANCE if is_within and is_likely else Reason.WIDE_BOUND}
    if gains.feasibility < THRESHOLDS.confidence:
        reasons.add(Reason.INFEASIBLE)
    reason = min(reasons, key=lambda reason: reason.value)
    return Verdict(_STATUSES.get(reason, UNCERTAIN), reason)
