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
    """A candidate solution, with all that the model and the calls say for and against it.

    Costs are in the user's units, with the signs that make every player a minimiser.
    """

    codes: Array  # the variables' values, as floats
    costs: Array  # one for each player, as are the next three
    regret: Array  # expected
    bound: Array  # on the regret, at the claim's confidence
    local_bound: Array  # on the gain from short moves alone
    probability: float  # that the point is feasible, with every regret within its tolerance
    is_local: bool = False  # whether the claim, and its probability, are of short moves alone
    checks: dict[Reason, str] = field(default_factory=dict)  # what calls have shown, with its note
    advice: str = ""  # the note, if the reason for the status has no note in `checks`
    remarks: tuple[str, ...] = ()  # sentences that follow the note, whatever the status
    tolerance: Array | None = None  # for each player, or None if the claim is of an exact solution
    slacks: Array = field(default_factory=lambda: np.empty(0))  # of each constraint
    probabilities: Array = field(default_factory=lambda: np.empty(0))  # that each constraint holds
    multipliers: Array | None = None  # of each constraint
    rivals: int = 0  # how many profiles put an exact solution in doubt
    replies: list[Reply] = field(default_factory=list)  # one for each player
    untested: list[Array] = field(default_factory=list)  # calls that a claim or a stop awaits
    obstacles: list[Array] = field(default_factory=list)  # points where failures hold back a claim
    retry: Array | None = None  # a point to call again before a claim, such as a failed one
    mixed: list[Array] | None = None  # each player's probabilities, in a mixed equilibrium
    actions: list[Array] | None = None  # the codes of the actions that are mixed, off a grid
    curves: list[ReactionCurve] = field(default_factory=list)
    by_role: "Estimate | None" = None  # in the game with one player for each role, if any
    others: list["Estimate"] = field(default_factory=list)  # further equilibria
    is_equilibrium: bool = False  # of the mean game, where a search off a grid has judged that
    may_hide_minimum: bool = False  # whether the bound allows for a minimum that no call has shown
    bound_ratio: float = 0.0  # the greatest of the bounds over their tolerances, without that
    is_stable: bool | None = None
    intervals: Intervals | None = None  # only in a final answer, as is `welfare`
    welfare: Welfare | None = None
    outputs: Extras = field(default_factory=dict)  # the simulator's extra outputs at the point
    output_ends: dict[str, Array] = field(default_factory=dict)  # intervals of numeric outputs
    rows: list["Estimate"] = field(default_factory=list)  # a sweep's assessed parameter settings
    doubt: float = 0.0  # how much a sweep's row needs calls: over 1 unless it could be claimed
    branch: int | None = None  # a number shared by the rows of a sweep that no jump separates

    def with_parts(self) -> list["Estimate"]:
        """Return this estimate, and every estimate nested in it that has a status of its own."""
        parts = [*self.rows, *self.others]
        if self.by_role:
            parts.append(self.by_role)
        return [self, *(nested for part in parts for nested in part.with_parts())]

    @property
    def feasibility(self) -> float:
        """The probability that every constraint holds, with the constraints independent."""
        return float(self.probabilities.prod())

    @property
    def claimed_bound(self) -> Array:
        return self.local_bound if self.is_local else self.bound

    @property
    def gains(self) -> Gains:
        return Gains(self.claimed_bound, self.feasibility, self.probability)

    @property
    def is_confident(self) -> bool:
        """Whether the model alone would claim the estimate, whatever the checks by calls say."""
        return verdict(self.gains, (), self.tolerance).reason is Reason.WITHIN_TOLERANCE

    @property
    def verdict(self) -> Verdict:
        """The status and its reason, from the model, the checks and any awaited tests."""
        checks = [*self.checks, Reason.UNTESTED] if self.untested else self.checks
        return verdict(self.gains, checks, self.tolerance)

    @property
    def status(self) -> str:
        return self.verdict.status

    @property
    def note(self) -> str:
        """The text for the user: why the estimate has its status, and then any remarks."""
        cause = self.checks.get(self.verdict.reason) or self.advice
        return " ".join([cause, *self.remarks]).strip()

    @property
    def stated_stability(self) -> bool | None:
        """Whether the equilibrium is stable, or None unless the status is `found`."""
        return self.is_stable if self.status == FOUND else None
