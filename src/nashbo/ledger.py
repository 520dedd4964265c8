"""A run's state, kept in step with its journal: the calls, and the estimate before each round."""

import logging
from collections import Counter
from pathlib import Path
from typing import Any, Literal

import numpy as np

from nashbo import limits
from nashbo.arrays import Array
from nashbo.errors import NashboError
from nashbo.history import Call, History
from nashbo.identity import Identity, differences, identity
from nashbo.journal import FORMAT, Journal, Record
from nashbo.searches.plan import Plan

OnChange = Literal["stop", "keep", "restart"]
log = logging.getLogger("nashbo")


class Ledger:
    """Every change is a record first, and the state is what the records add up to."""

    def __init__(
        self, plan: Plan, folder: Path | None, simulator: Identity, on_change: OnChange = "stop"
    ) -> None:
        self.game = plan.game
        self.history = History()
        self.trace: list[dict[str, Any]] = []
        self.journal = Journal(folder)
        try:
            self._adopt(identity(plan, simulator), on_change)
        except BaseException:
            self.journal.close()
            raise

    def ask(
        self, codes: list[Array], estimate: dict[str, Any] | None, seconds: float
    ) -> list[Call]:
        first = len(self.history.asked) + 1
        points = [self.game.space.values(row) for row in codes]
        self._write(
            {"kind": "ask", "first": first, "x": points, "estimate": estimate, "seconds": seconds}
        )
        return self.history.asked[first - 1 :]

    def tell(self, outcomes: list[tuple[Call, Array | str]]) -> None:
        """The outcome of a call is its costs, in the user's signs, or the cause of its failure."""
        self._write(*({"kind": "call", "call": c.number, **self._outcome(o)} for c, o in outcomes))

    def add(self, evaluations: list[tuple[Array, Array | str]]) -> int:
        """Take in evaluations made elsewhere, and say how many were not here already."""
        known = Counter(
            self._key(
                call.codes, call.error if call.costs is None else call.costs * self.game.signs
            )
            for call in self.history.calls
            if not call.pending
        )
        records = []
        for codes, outcome in evaluations:
            known[key := self._key(codes, outcome)] -= 1
            if known[key] < 0:
                values = self.game.space.values(codes)
                records.append({"kind": "import", "x": values, **self._outcome(outcome)})
        distinct = {call.codes.tobytes() for call in self.history.imported}
        distinct |= {codes.tobytes() for codes, _ in evaluations}
        limits.enforce(len(distinct), limits.POINTS, "points to import", "Import a sample of them.")
        self._write(*records)
        return len(records)

    @staticmethod
    def _key(codes: Array, outcome: Array | str | None) -> tuple[str, ...]:
        """Equal for a row and its copy through a spreadsheet, which keeps fewer digits."""
        numbers = [*codes, *outcome] if isinstance(outcome, np.ndarray) else codes
        return tuple(f"{number + 0.0:.8e}" for number in numbers)

    def _outcome(self, outcome: Array | str) -> Record:
        if isinstance(outcome, str):
            return {"error": outcome}
        return {"costs": dict(zip(self.game.names, outcome.tolist(), strict=True))}

    def _write(self, *records: Record) -> None:
        if records:
            self.journal.append(*records)
        for record in records:
            self._apply(record)

    def _codes(self, values: dict[str, Any]) -> Array:
        return self.game.space.codes([values[name] for name in self.game.space.names])

    def _apply(self, record: Record) -> None:
        if record["kind"] == "ask":
            if record["first"] != len(self.history.asked) + 1:
                raise IndexError("a record before it is missing")
            for values in record["x"]:
                self.history.asked.append(Call(len(self.history.asked) + 1, self._codes(values)))
            if record["estimate"]:
                self.trace.append(record["estimate"])
        elif record["kind"] in ("call", "import"):
            if record["kind"] == "import":
                self.history.imported.append(call := Call(0, self._codes(record["x"])))
            else:
                call = self.history.asked[record["call"] - 1]
            call.error = record.get("error")
            if call.error is None:
                call.costs = (
                    np.array([record["costs"][n] for n in self.game.names]) * self.game.signs
                )

    def _adopt(self, facts: Identity, on_change: OnChange) -> None:
        """Replay the journal if it belongs to this study; otherwise do as `on_change` says."""
        journal, header = self.journal, {"kind": "study", "format": FORMAT, "identity": facts}
        headers = [record for record in journal.records if record["kind"] == "study"]
        changes = differences(headers[-1]["identity"], facts) if headers else []
        listed = "".join(f"\n  {line}" for line in changes[:12])
        if changes and (on_change == "restart" or not any("costs" in r for r in journal.records)):
            log.warning(f"The study has changed:{listed}\nIts calls are in {journal.set_aside()}.")
        elif changes and on_change != "keep":
            raise NashboError(
                f"{journal.folder} holds evaluations of a different study:{listed}\n"
                "They are untouched. Use another folder; or --keep if they still hold; or "
                "--restart to set them aside. In Python: on_change='keep' or 'restart'."
            )
        for number, record in enumerate(journal.records, 1):
            try:
                self._apply(record)
            except (KeyError, IndexError, TypeError, NashboError) as error:
                cause = f"it has no {error}" if isinstance(error, KeyError) else error
                raise NashboError(
                    f"Record {number} of the journal in {journal.folder} does not fit the study: "
                    f"{cause}\nNothing was changed. Use --restart to set these evaluations aside."
                ) from None
        if (
            not journal.records
            or headers[-1]["identity"] != {**headers[-1]["identity"], **facts}
            or changes
        ):
            journal.append(header)

    def start_again(self) -> None:
        header = [record for record in self.journal.records if record["kind"] == "study"][-1]
        self.journal.set_aside()
        self.history, self.trace = History(), []
        self.journal.append(header)
