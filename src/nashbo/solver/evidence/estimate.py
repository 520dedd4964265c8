"""What a search concludes from the calls so far."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.calls import Extras
from nashbo.solver.evidence.intervals import Intervals
from nashbo.solver.evidence.verdict import FOUND, Gains, Reason, Verdict, verdict


class Reply(NamedTuple):
    """The profile after one player's best known deviation, and what that player gains."""

    codes: Array
    gain: float


class ReactionCurve(NamedTuple):
    """Reactions along one variable of the leader: the mean, then the ends of an interval."""

    variable: int
    codes: Array  # 3 × moves × variables
    costs: Array  # the leader's: 3 × moves


class Welfare(NamedTuple):
    """The weighted total of the costs at the estimate and at the social optimum, their difference,
    and the price of anarchy if it has a meaning. Each is a value, a low end and a high end."""

    estimate: Array
    optimum: Array
    loss: Array
    price_of_anarchy: Array | None


@dataclass
class Estimate:
    """Costs are in the user's units, with the signs that make every player a minimiser."""

    codes: Array
    costs: Array
    regret: Array
    bound: Array
    local_bound: Array
    probability: float
    is_local: bool = False  # whether the claim, and its probability, are of short moves alone
    checks: dict[Reason, str] = field(default_factory=dict)  # what calls have shown, with its note
    advice: str = ""  # the note, if the reason for its status has none
    remarks: tuple[str, ...] = ()  # which follow the note, whatever the status
    tolerance: Array | None = None  # unless the claim is of an exact solution
    slacks: Array = field(default_factory=lambda: np.empty(0))  # of each constraint
    probabilities: Array = field(default_factory=lambda: np.empty(0))  # that each holds
    multipliers: Array | None = None
    rivals: int = 0  # the profiles that put an exact solution in doubt
    replies: list[Reply] = field(default_factory=list)
    untested: list[Array] = field(default_factory=list)  # calls that a claim or a stop awaits
    obstacles: list[Array] = field(default_factory=list)  # where failures hold back a claim
    retry: Array | None = None  # a call to repeat before a claim, such as one of those failures
    mixed: list[Array] | None = None
    actions: list[Array] | None = None  # the codes of those that are mixed, off a grid
    curves: list[ReactionCurve] = field(default_factory=list)
    by_role: "Estimate | None" = None  # in the reduced game, if there are roles
    others: list["Estimate"] = field(default_factory=list)
    is_equilibrium: bool = False  # of the mean game, where a search off a grid has judged that
    may_hide_minimum: bool = False  # whether the bound allows for one that no call has shown
    is_stable: bool | None = None
    intervals: Intervals | None = None  # of a final answer, as is the next
    welfare: Welfare | None = None
    outputs: Extras = field(default_factory=dict)
    output_ends: dict[str, Array] = field(default_factory=dict)  # of those that are numbers
    rows: list["Estimate"] = field(default_factory=list)  # of a sweep: those that were assessed
    doubt: float = 0.0  # about such a row, in tolerances
    branch: int | None = None  # of such a row: the same for rows that no jump parts

    def with_parts(self) -> list["Estimate"]:
        """Itself, and every estimate within it that has a status of its own."""
        parts = [*self.rows, *self.others, *filter(None, [self.by_role])]
        return [self, *(own for part in parts for own in part.with_parts())]

    @property
    def feasibility(self) -> float:
        return float(self.probabilities.prod())

    @property
    def claimed_bound(self) -> Array:
        return self.local_bound if self.is_local else self.bound

    @property
    def gains(self) -> Gains:
        return Gains(self.claimed_bound, self.feasibility, self.probability)

    @property
    def is_confident(self) -> bool:
        """Whether the model alone would claim it."""
        return verdict(self.gains, (), self.tolerance).reason is Reason.WITHIN_TOLERANCE

    @property
    def verdict(self) -> Verdict:
        checks = [*self.checks, Reason.UNTESTED] if self.untested else self.checks
        return verdict(self.gains, checks, self.tolerance)

    @property
    def status(self) -> str:
        return self.verdict.status

    @property
    def note(self) -> str:
        cause = self.checks.get(self.verdict.reason) or self.advice
        return " ".join([cause, *self.remarks]).strip()

    @property
    def stated_stability(self) -> bool | None:
        """Nothing is said of a point that is not established."""
        return self.is_stable if self.status == FOUND else None
