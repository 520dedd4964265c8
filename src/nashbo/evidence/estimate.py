"""What a search concludes from the calls so far."""

from dataclasses import dataclass, field

from nashbo.base.arrays import Array

FOUND = "found"
UNCERTAIN = "uncertain"
NO_PURE_EQUILIBRIUM = "no_pure_equilibrium"
LIKELY = 0.5  # the probability from which an equilibrium is listed


@dataclass
class Estimate:
    """Costs are in the user's units, with the signs that make every player a minimiser."""

    codes: Array
    costs: Array
    regret: Array
    bound: Array
    probability: float
    status: str = UNCERTAIN
    note: str = ""
    untested: Array | None = None  # a deviation to try before the claim can stand
    mixed: list[Array] | None = None
    others: list["Estimate"] = field(default_factory=list)
