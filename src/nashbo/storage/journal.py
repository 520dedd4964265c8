"""A run's record: its calls, and the estimate before each round."""

import logging
from collections import Counter
from pathlib import Path
from typing import Any, Literal

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError
from nashbo.problem.calls import Call, Calls
from nashbo.problem.plan import Plan
from nashbo.storage.identity import Identity, differences, identity, simulator_of, with_simulator
from nashbo.storage.journal_file import FORMAT, JournalFile, Record

OnChange = Literal["stop", "keep", "restart"]
Evaluation = tuple[Array, Array | str]  # codes, and costs or the cause of a failure
log = logging.getLogger("nashbo")


class Journal:
    """Every change is a record first, and the state is what the records add up to."""

    def __init__(
        self, plan: Plan, folder: Path | None, simulator: Identity, on_change: OnChange = "stop"
    ) -> None:
        self.plan, self.game = plan, plan.game
        self._at = None if plan.at is None else plan.game.space.values(plan.at)
        self.file = JournalFile(folder)
        try:
            self._adopt(identity(plan, simulator), on_change)
        except BaseException:
            self.file.close()
            raise

    def ask(
        self, codes: list[Array], estimate: dict[str, Any] | None, seconds: float
    ) -> list[Call]:
        first = len(self.calls.asked) + 1
        points = [self.game.space.values(row) for row in codes]
        start = {"kind": "ask", "first": first, "x": points, "estimate": estimate}
        self._write({**start, "seconds": seconds, **({"at": self._at} if self._at else {})})
        return self.calls.asked[first - 1 :]

    def tell(self, answers: list[tuple[Call, Array, Array | str]]) -> None:
        """Each call, where it was made, and its costs in the user's signs or why it failed."""
        records = []
        for call, codes, outcome in answers:
            moved = {} if (codes == call.codes).all() else {"x": self.game.space.values(codes)}
            start = {"kind": "call", "call": call.number, "seed": self.plan.seed(call.number)}
            records.append({**start, **moved, **self._outcome(outcome)})
        self._write(*records)

    def unknown(self, evaluations: list[Evaluation]) -> list[Evaluation]:
        """Those that are not here already. One that is given twice must be here twice."""
        known = Counter(self._key_of(call) for call in self.calls.all if not call.pending)
        new = []
        for evaluation in evaluations:
            known[key := self._key(*evaluation)] -= 1
            if known[key] < 0:
                new.append(evaluation)
        return new

    def add(self, evaluations: list[Evaluation], source: str) -> None:
        """Take in evaluations that were not asked for."""
        distinct = {call.codes.tobytes() for call in self.calls.imported}
        distinct |= {codes.tobytes() for codes, _ in evaluations}
        limits.enforce(len(distinct), limits.POINTS, "points to import", "Import a sample of them.")
        start, values = {"kind": "import", "from": source}, self.game.space.values
        self._write(*({**start, "x": values(x), **self._outcome(y)} for x, y in evaluations))

    def follow_data(self, data: list[Evaluation]) -> None:
        """Follow the study's data files, in which the user may have corrected a row."""
        given = Counter(self._key(*evaluation) for evaluation in data)
        gone = []
        for number, call in self._from_data.items():
            given[key := self._key_of(call)] -= 1
            if given[key] < 0:
                gone.append({"kind": "retract", "import": number})
        if gone:
            log.warning(f"{len(gone)} imported rows have left the data, and are no longer used.")
        self._write(*gone)
        self.add(self.unknown(data), "data")

    def _key_of(self, call: Call) -> tuple[str, ...]:
        return self._key(call.codes, None if call.costs is None else call.costs * self.game.signs)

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
            if self._format < FORMAT:  # a format only adds keys, so the old records stand
                self._write_header()
            self.file.append(*records)
        for record in records:
            self._apply(record)

    def _place(self, values: dict[str, Any]) -> tuple[Array, Array]:
        codes = self.game.space.codes([values[name] for name in self.game.space.names])
        return codes, self.game.space.point(codes)

    def _apply(self, record: Record) -> None:
        calls, kind = self.calls, record["kind"]
        if kind == "ask":
            if record["first"] != len(calls.asked) + 1:
                raise NashboError("a record before it is missing.")
            for values in record["x"]:
                calls.asked.append(Call(len(calls.asked) + 1, *self._place(values)))
            if record["estimate"] and record.get("at") == self._at:
                self.trace.append(record["estimate"])
        elif kind == "call":
            if record["call"] > len(calls.asked):
                raise NashboError("a record before it is missing.")
            call = self._finish(calls.asked[record["call"] - 1], record)
            if "x" in record:
                call.codes, call.point = self._place(record["x"])
        elif kind == "import":
            calls.imported.append(self._finish(Call(0, *self._place(record["x"])), record))
            self._imports += 1
            if record["from"] == "data":
                self._from_data[self._imports] = calls.imported[-1]
        elif kind == "retract":
            call = self._from_data.pop(record["import"])
            calls.imported = [other for other in calls.imported if other is not call]

    def _finish(self, call: Call, record: Record) -> Call:
        call.error, call.costs, call.seed = record.get("error"), None, record.get("seed")
        if call.error is None:
            call.costs = (
                np.array([record["costs"][name] for name in self.game.names]) * self.game.signs
            )
        return call

    def _replay(self) -> None:
        self.calls, self.trace = Calls(self.game.space), list[dict[str, Any]]()
        self._imports, self._from_data = 0, dict[int, Call]()
        for number, record in enumerate(self.file.records, 1):
            try:
                self._apply(record)
            except (KeyError, TypeError, NashboError) as error:
                cause = f"it has no {error}." if isinstance(error, KeyError) else error
                raise NashboError(
                    f"Record {number} of the journal in {self.file.folder} does not fit the "
                    f"study: {cause}\nNothing was changed. Use --restart to set the journal aside."
                ) from None

    def _adopt(self, facts: Identity, on_change: OnChange) -> None:
        """Replay the journal if it belongs to this study; otherwise do as `on_change` says."""
        records = self.file.records
        header = next((r for r in records[::-1] if r["kind"] == "study"), {})
        stored, self._format = header.get("identity", {}), header.get("format", FORMAT)
        self.identity = with_simulator(facts, stored)
        changes = differences(stored, self.identity) if stored else []
        listed = "".join(f"\n  {line}" for line in changes[:12])
        # Points asked for by hand may be under way in a lab; a simulator's died with the run.
        is_worthless = simulator_of(facts) and not any("costs" in r for r in records)
        if changes and (on_change == "restart" or (on_change == "stop" and is_worthless)):
            self.start_again(f"The study has changed:{listed}")
            return
        if changes and on_change == "stop":
            raise NashboError(
                f"{self.file.folder} holds evaluations of a different study:{listed}\n"
                "They are untouched. Use another folder; or --keep if they still hold; or "
                "--restart to set them aside. In Python: on_change='keep' or 'restart'."
            )
        try:
            self._replay()
        except NashboError:
            if on_change != "restart":
                raise
            self.start_again("The journal cannot be replayed.")
            return
        if self.identity != stored:
            self._write_header()

    def _write_header(self) -> None:
        self.file.append({"kind": "study", "format": FORMAT, "identity": self.identity})
        self._format = FORMAT

    def start_again(self, reason: str) -> None:
        log.warning(f"{reason}\nThe calls so far are now in {self.file.set_aside()}.")
        self._write_header()
        self._replay()
