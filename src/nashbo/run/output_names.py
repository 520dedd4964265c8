"""Checks of the names in constraints against the outputs that the simulator's calls return."""

import math

from nashbo.base.errors import NashboError, quote
from nashbo.game.calls import Call, Extras
from nashbo.game.constraints import Constraint, name_hint
from nashbo.game.expressions import CONSTANTS
from nashbo.game.variables import is_number
from nashbo.run.storage.journal import Journal
from nashbo.simulator.outputs import as_cells
from nashbo.simulator.returned import NOT_RETURNED

_KEPT = "The calls are kept: correct it, and run again with --keep."
_PRINTED = 1e-2  # the relative error of a value that a program echoes with few digits


def _differs(output: object, value: object) -> bool:
    """Return whether both are numbers, and differ by more than printing could explain."""
    if not (
        isinstance(output, int | float) and is_number(output) and isinstance(value, int | float)
    ):
        return False
    return not math.isclose(output, value, rel_tol=_PRINTED, abs_tol=_PRINTED**3)


class NameCheck:
    """Raises if a constraint names an output that no call returns, or a name has two meanings."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.game = journal.game

    def __call__(self, call: Call) -> None:
        outcome = self.journal.evaluation(call).outcome
        if outcome.costs is not None and self.game.all_constraints:
            cells = as_cells(outcome.outputs)
            for constraint in self.game.all_constraints:
                self._check_outputs(constraint, outcome.unread, cells)
                self._check_clashes(constraint, cells, call)

    def _check_outputs(self, constraint: Constraint, unread: dict[str, str], cells: Extras) -> None:
        for name in constraint.outputs:
            if unread.get(name) == NOT_RETURNED and not any(
                name in call.extras for call in self.journal.calls.asked
            ):
                hint = name_hint(name, self.game.space, cells)
                hint = hint or f"The outputs are {quote([*self.game.names, *cells])}."
                raise NashboError(
                    f"constraint {quote(constraint.text)}: {quote(name)} is no variable, and no "
                    f"call has returned a number of that name. {hint} {_KEPT}"
                )

    def _check_clashes(self, constraint: Constraint, cells: Extras, call: Call) -> None:
        for name in constraint.constants:
            if _differs(cells.get(name), CONSTANTS[name]):
                raise NashboError(
                    f"constraint {quote(constraint.text)}: {name} is both a constant and an output "
                    f"of the simulator. Write `{name}` between backticks for the output, or "
                    f"{CONSTANTS[name]} for the constant. {_KEPT}"
                )
        for name in cells.keys() & constraint.g.names & set(self.game.space.names):
            if _differs(cells[name], self.game.space.values(call.codes)[name]):
                raise NashboError(
                    f"constraint {quote(constraint.text)}: {name} is both a variable and an output "
                    f"of the simulator, with another value. Rename the output. {_KEPT}"
                )
