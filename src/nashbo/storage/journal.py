"""A run's record: its calls, and the estimate before each round.

Each line is a JSON object, whose `kind` is one of these.

study     The format, and what the run belongs to. An older journal goes on under a new one.
ask       A round's points and the estimate before it, with the rows of a sweep that were assessed,
          or the cause of a fallback; and a digest of any `data`, on which their seeds depend.
call      Its seed, and an error, or else its costs, its other outputs and, under `unread`, any
          that a constraint needed and did not get.
withdraw  A call that was given up.
import    Evaluations that were made elsewhere.
retract   An import, counted from 1, that was corrected or has left the data.
written   What the calls themselves change of the simulator.
"""

import logging
import threading
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError
from nashbo.evaluators.fingerprint import Fingerprint
from nashbo.evaluators.outcome import Outcome, Outputs, as_record, from_record
from nashbo.evaluators.returned import with_needed_numbers, with_present_costs
from nashbo.planning.plan import Plan
from nashbo.problem.calls import Call, Calls
from nashbo.problem.mixture import read_mixture
from nashbo.storage.identity import (
    VERSION_ADVICE,
    Change,
    Identity,
    cost_names,
    differences,
    identity,
    simulator_of,
    with_simulator,
)
from nashbo.storage.journal_file import FORMAT, JournalFile, Record

OnChange = Literal["stop", "keep", "restart"]
log = logging.getLogger("nashbo")
_MAY_KEEP = (
    "They are untouched. Use another folder; or --keep if they still hold, as after a change of "
    "bounds; or --restart to set them aside. In Python or a workflow's config, set on_change to "
    "'keep' or 'restart'."
)
_CANNOT_KEEP = (
    "They are untouched, and cannot be kept as they are. Use another folder, or --restart "
    "(on_change 'restart') to set them aside. To use them still, give a copy of evaluations.csv "
    "the columns of this study, and name it under `data`."
)


class Evaluation(NamedTuple):
    codes: Array
    outcome: Outcome
    seed: int | None = None  # that the simulator was given, if a person says so


class Journal:
    """Every change is a record first, and the state is what the records add up to."""

    def __init__(
        self, plan: Plan, folder: Path | None, simulator: Fingerprint, on_change: OnChange = "stop"
    ) -> None:
        self.plan, self.game = plan, plan.game
        self._at = None if plan.at is None else plan.game.space.values(plan.at)
        if self._at and plan.given:
            self._at = {"point": self._at, "mixed": [p.tolist() for p in plan.given.chances]}
        if plan.is_social:  # its estimates are kept apart from those of the equilibrium
            self._at = {"weights": plan.game.weights.tolist()}
        self._start: object = None
        self.written: set[str] | None = None
        self._saving = threading.Lock()
        self.file = JournalFile(folder)
        try:
            self._adopt(simulator, on_change)
        except BaseException:
            self.file.close()
            raise

    def ask(
        self,
        codes: list[Array],
        estimate: dict[str, Any] | None,
        seconds: float,
        fallback: str = "",
    ) -> list[Call]:
        first = len(self.calls.asked) + 1
        points = [self.game.space.values(row) for row in codes]
        start = {"kind": "ask", "first": first, "x": points, "estimate": estimate}
        rest = {"at": self._at, "fallback": fallback, "data": self.plan.data_key}
        self._write({**start, "seconds": seconds, **{k: v for k, v in rest.items() if v}})
        return self.calls.asked[first - 1 :]

    def seed(self, call: Call) -> int:
        """The simulator's, which is fixed when the call is asked for."""
        return self.plan.seed(call.number, self._data_keys[call.number - 1])

    def tell(self, answers: list[tuple[Call, Evaluation]]) -> None:
        """Each call, where it was made, and what came of it."""
        self._write(*(self._call_record(*answer) for answer in answers))

    def save(self, call: Call, outcome: Outcome) -> Record:
        """Any thread may put an outcome on disk. The search sees it only after `apply`."""
        self._save(record := self._call_record(call, Evaluation(call.codes, outcome)))
        return record

    def _call_record(self, call: Call, evaluation: Evaluation) -> Record:
        codes, outcome, seed = evaluation
        seed = self.seed(call) if seed is None else seed
        moved = {} if (codes == call.codes).all() else {"x": self.game.space.values(codes)}
        start = {"kind": "call", "call": call.number, "seed": seed}
        return {**start, **moved, **as_record(outcome, self.game.names)}

    def withdraw(self, calls: list[Call]) -> None:
        self._write(*({"kind": "withdraw", "call": call.number} for call in calls))

    def note_written(self, facts: set[str] | None) -> None:
        """The simulator's facts that its own calls change, which are no sign of another one."""
        if facts is not None and facts != self.written:
            self.written = facts
            self._save({"kind": "written", "facts": sorted(facts)})

    def outcome(self, call: Call) -> Outcome:
        """Of a call that has ended. It has costs even if it fails for want of another output."""
        return self._outcomes[call]

    def unknown(self, evaluations: list[Evaluation]) -> list[Evaluation]:
        """Those that are not here already. One that is given twice must be here twice."""
        known = Counter(self._key(c.codes, self.outcome(c)) for c in self.calls.all if c.ended)
        new = []
        for evaluation in evaluations:
            known[key := self._key(evaluation.codes, evaluation.outcome)] -= 1
            if known[key] < 0:
                new.append(evaluation)
        return new

    def add(self, evaluations: list[Evaluation], source: str) -> None:
        """Take in evaluations that were not asked for."""
        distinct = {call.place for call in self.calls.imported}
        distinct |= {evaluation.codes.tobytes() for evaluation in evaluations}
        limits.enforce(len(distinct), limits.POINTS, "points to import", "Import a sample of them.")
        records = []
        for codes, outcome, seed in evaluations:
            start = {"kind": "import", "from": source, "x": self.game.space.values(codes)}
            seeded = {} if seed is None else {"seed": seed}
            records.append({**start, **seeded, **as_record(outcome, self.game.names)})
        self._write(*records)

    def retract(self, calls: list[Call]) -> None:
        self._write(*({"kind": "retract", "import": self._imports.index(c) + 1} for c in calls))

    def follow_data(self, data: list[Evaluation]) -> None:
        """Follow the study's data files, in which the user may have corrected a row."""

        def whole(codes: Array, outcome: Outcome, seed: int | None) -> tuple[object, ...]:
            extras = {} if isinstance(outcome, str) else outcome.extras
            return self._key(codes, outcome), seed, *sorted(extras.items())

        given, gone = Counter(whole(*evaluation) for evaluation in data), []
        for call in filter(self.from_data.__contains__, self.calls.imported):
            given[key := whole(call.codes, self.outcome(call), call.seed)] -= 1
            if given[key] < 0:
                gone.append(call)
        if gone:
            log.warning(f"{len(gone)} imported rows read differently now, or have left the data.")
        self.retract(gone)
        self.add(self.unknown(data), "data")

    def _key(self, codes: Array, outcome: Outcome) -> tuple[str, ...]:
        """Equal for a row and its copy through a spreadsheet, which keeps fewer digits."""
        point = [f"{round(place, 6) + 0.0}" for place in self.game.space.point(codes)]
        costs = [] if isinstance(outcome, str) else [f"{cost + 0.0:.8e}" for cost in outcome.costs]
        return *point, *costs

    def _save(self, *records: Record) -> None:
        with self._saving:
            if self._format < FORMAT:  # a format only adds keys, so the old records stand
                self._write_header()
            self.file.append(*records)

    def _write(self, *records: Record) -> None:
        if records:
            self._save(*records)
        for record in records:
            self.apply(record)

    def _new_call(self, number: int, values: dict[str, Any]) -> Call:
        space = self.game.space
        codes = space.codes([values[name] for name in space.names], anywhere=True)
        return Call(number, codes, space.point(codes), excess=space.excess(codes))

    def apply(self, record: Record) -> None:
        calls, kind = self.calls, record["kind"]
        if record.get("first", len(calls.asked) + 1) != len(calls.asked) + 1 or record.get(
            "call", 0
        ) > len(calls.asked):
            raise NashboError("a record before it is missing.")
        if kind == "study":
            self._follow(record["identity"])
        elif kind == "ask":
            for values in record["x"]:
                calls.asked.append(self._new_call(len(calls.asked) + 1, values))
            self._data_keys += [record.get("data", 0)] * len(record["x"])
            self.fallbacks += "fallback" in record
            if record["estimate"] and record.get("at") == self._at:
                self.trace.append(record["estimate"])
                self._remember(record["estimate"])
        elif kind == "call":
            call = self._finish(calls.asked[record["call"] - 1], record)
            if "x" in record:
                calls.declined.append(Call(call.number, call.codes, call.point))
                moved = self._new_call(call.number, record["x"])
                call.codes, call.point, call.excess = moved.codes, moved.point, moved.excess
        elif kind == "withdraw":
            calls.declined.append(call := calls.asked[record["call"] - 1])
            call.withdrawn = True
        elif kind == "import":
            calls.imported.append(call := self._finish(self._new_call(0, record["x"]), record))
            self._imports.append(call)
            if record["from"] == "data":
                self.from_data.add(call)
        elif kind == "retract":
            calls.imported.remove(self._imports[record["import"] - 1])

    def _remember(self, estimate: Record) -> None:
        """Unless the study has changed so that it no longer fits."""
        call, self.calls.strategies = self._new_call(0, estimate["x"]), []
        self.calls.estimate = None if call.is_remote else call
        for row in estimate.get("sweep", []):
            if (sweep := self.game.sweep) and not (call := self._new_call(0, row["x"])).is_remote:
                self.calls.rows[sweep.codes(call.codes).tobytes()] = call, row["doubt"]
        if "actions" in estimate:
            with suppress(NashboError):
                mixture = read_mixture(estimate, self.game)
                self.calls.strategies = [*zip(mixture.actions, mixture.chances, strict=True)]

    def _follow(self, facts: Identity) -> None:
        """The search begins again from a new start."""
        self._cost_names = cost_names(facts)
        if facts.get("start") not in (None, self._start):
            self.calls.estimate, self.calls.strategies, self.calls.rows = None, [], {}
        self._start = facts.get("start")

    def _finish(self, call: Call, record: Record) -> Call:
        outcome = from_record(record, self.game.names)
        if isinstance(outcome, Outputs):
            outcome = with_present_costs(outcome, self.game, self._cost_names)
        self._outcomes[call] = outcome
        if isinstance(outcome, Outputs):
            outcome = with_needed_numbers(outcome, self.game)
        call.seed, call.withdrawn = record.get("seed"), False
        if isinstance(outcome, str):
            call.error, call.costs, call.extras = outcome, None, {}
        else:
            call.error, call.costs, call.extras = (
                None,
                outcome.costs * self.game.signs,
                outcome.extras,
            )
        return call

    def _replay(self) -> None:
        self.calls, self.trace = Calls(self.game.space), list[dict[str, Any]]()
        self._imports, self.from_data = list[Call](), set[Call]()
        self._start = None
        self.fallbacks, self._data_keys = 0, list[int]()
        self._outcomes, self._cost_names = dict[Call, Outcome](), dict[str, str]()
        for number, record in enumerate(self.file.records, 1):
            try:
                self.apply(record)
            except (LookupError, TypeError, ValueError) as error:
                cause = f"it has no {error}." if isinstance(error, KeyError) else error
                raise NashboError(
                    f"Record {number} of the journal in {self.file.folder} does not fit the "
                    f"study: {cause}\nNothing was changed. Use --restart to set the journal aside."
                ) from None

    def _changes(self, simulator: Fingerprint) -> tuple[Identity, list[Change]]:
        """The stored identity, and how this run's differs from it."""
        records = self.file.records
        header = next((r for r in records[::-1] if r["kind"] == "study"), {})
        stored, self._format = header.get("identity", {}), header.get("format", FORMAT)
        self.written = next(
            (set(r["facts"]) for r in records[::-1] if r["kind"] == "written"), None
        )
        self.identity, known = identity(self.plan, simulator.facts), simulator_of(stored)
        if not simulator.facts:  # asking and telling names no simulator, so the folder's stays
            self.identity = with_simulator(self.identity, known)
        if not stored:
            return stored, []
        since = records[len(records) - records[::-1].index(header) :]
        calls = sum("seed" not in r and "costs" in r and "call" in r for r in since)  # of format 1
        current = with_simulator(stored, simulator.migrated(known, calls))
        changes, doubts = differences(
            current,
            self.identity,
            self.written or set(),
            lambda key: simulator.doubtful(key, known),
        )
        if doubts and not changes:
            log.warning(
                f"Warning: the simulator now has another {', '.join(doubts[:5])}. The calls so far "
                f"are kept. If that changes the costs, use another folder. {VERSION_ADVICE}"
            )
        return stored, changes

    def _adopt(self, simulator: Fingerprint, on_change: OnChange) -> None:
        """Replay the journal if it belongs to this study; otherwise do as `on_change` says."""
        stored, changes = self._changes(simulator)
        listed = "".join(f"\n  {change.text}" for change in changes[:12])
        if "version" not in simulator.facts and any(change.is_inspected for change in changes):
            listed += f"\n{VERSION_ADVICE}"
        # Points asked for by hand may be under way in a lab; a simulator's died with the run.
        is_worthless = simulator.facts and not any("costs" in r for r in self.file.records)
        if changes and (on_change == "restart" or (on_change == "stop" and is_worthless)):
            self.start_again(f"The study has changed:{listed}")
            return
        other_study = f"{self.file.folder} holds evaluations of a different study:{listed}\n"
        try:
            self._replay()
        except NashboError as error:
            if on_change == "restart":
                self.start_again("The journal cannot be replayed.")
                return
            if not changes:
                raise
            cause = str(error).splitlines()[0]
            raise NashboError(f"{other_study}{cause}\n{_CANNOT_KEEP}") from None
        if changes and on_change == "stop":
            raise NashboError(other_study + _MAY_KEEP)
        if self.identity != stored:
            self._write_header()
            self._follow(self.identity)
        self.withdraw([call for call in self.calls.pending if not self.plan.may_call(call)])

    def _write_header(self) -> None:
        self.file.append({"kind": "study", "format": FORMAT, "identity": self.identity})
        self._format, self._cost_names = FORMAT, cost_names(self.identity)

    def start_again(self, reason: str) -> None:
        log.warning(f"{reason}\nThe calls so far are now in {self.file.set_aside(reason)}.")
        self.written = None
        self._write_header()
        self._replay()
