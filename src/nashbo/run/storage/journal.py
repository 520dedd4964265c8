"""A run's record: its calls, and the estimate before each round.

Each line is a JSON object, whose `kind` is one of these. A key that would be empty is left out.

study     The format, and what the run belongs to. An older journal goes on under a new one, which
          lists the changes that were `kept`, says if the `simulator changed`, and has the `earlier
          values` of any new variables.
ask       A round's points and the estimate before it, with the rows of a sweep that were assessed,
          or the cause of a fallback; and a digest of any `data`, on which their seeds depend.
call      Its seed, its `costs` or its `error`, and all its other `outputs`, where {"file": NAME}
          stands for a file in the run's folder. It has `x` if it was made elsewhere than asked, and
          says if it was told `by hand`. `unread` has any outputs that a constraint needed and did
          not get. If it is `misshapen`, its costs are sought again under each later study.
withdraw  A call that was given up.
import    An evaluation that was made elsewhere. Its `x` has any of the simulator's settings too.
retract   An import, counted from 1, that was corrected or has left the data.
written   What the calls themselves change of the simulator.
"""

import math
import threading
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, warn
from nashbo.game.calls import Call, Calls
from nashbo.game.mixture import read_mixture
from nashbo.game.plan import Plan
from nashbo.run.migrations.journals import header_as_today
from nashbo.run.storage.identity import Identity, cost_names
from nashbo.run.storage.journal_file import FORMAT, JournalFile, Record
from nashbo.simulator.outcome import Outcome, as_record, from_record
from nashbo.simulator.outputs import OutputError, OutputFile, ShapeError, as_cells, files_among
from nashbo.simulator.returned import table_cells, with_present_costs


class Evaluation(NamedTuple):
    """A point and what the simulator returned there."""

    codes: Array
    outcome: Outcome
    seed: int | None = None  # that the simulator was given, if a person says so
    settings: dict[str, Any] = {}  # of the simulator, where the evaluation says


def differing_settings(settings: dict[str, Any], plan: Plan) -> dict[str, Any]:
    """Return the settings that differ from the simulator's, to the digits that a table keeps."""

    def is_same(value: Any, now: Any) -> bool:
        if isinstance(value, int | float) and isinstance(now, int | float):
            return math.isclose(value, now, rel_tol=1e-5 if isinstance(now, float) else 0.0)
        return str(value).casefold() == str(now).casefold()

    return {k: v for k, v in settings.items() if not is_same(v, plan.settings.get(k, v))}


def _are_surplus(keys: Iterable[Hashable], available: Iterable[Hashable]) -> Iterator[bool]:
    """Yield whether each key lacks a match in `available`, where each entry matches only once."""
    counts = Counter(available)
    for key in keys:
        counts[key] -= 1
        yield counts[key] < 0


class Journal:
    """A run's state. Every change is written as a record first, and then applied.

    `identity` describes the study being run. `storage.opening` calls `replay` to build the state.
    """

    def __init__(self, plan: Plan, file: JournalFile, identity: Identity) -> None:
        self.plan = plan
        self.game = plan.game
        self.file = file
        self.identity = identity
        # What the estimates are of, if not of an equilibrium. The trace has only those that match.
        self._at = None if plan.at is None else plan.game.space.values(plan.at)
        if self._at and plan.given:
            self._at = {"point": self._at, "mixed": [p.tolist() for p in plan.given.probabilities]}
        if plan.is_social:  # its estimates are kept apart from those of the equilibrium
            self._at = {"weights": plan.game.weights.tolist()}
        self._saving = threading.Lock()
        self._files: dict[str, OutputFile] = {}  # of a run without a folder
        written = [record["facts"] for record in file.records if record["kind"] == "written"]
        self.written: set[str] | None = set(written[-1]) if written else None

    def _reset(self) -> None:
        """Empty the state that the records build up."""
        self.format: int = FORMAT  # of the latest header
        self.calls = Calls(self.game.space)
        self.trace: list[dict[str, Any]] = []  # the estimate before each round
        self.kept: dict[str, None] = {}  # the changes under which calls were kept, in order
        self.current: set[Call] = set()  # the calls that the simulator, as it is now, made itself
        self.from_data: set[Call] = set()  # the imports from the study's `data`
        self.fallbacks = 0
        self._imports: list[Call] = []  # including those that were retracted
        self._data_keys: list[int] = []  # for each asked call, the digest of `data` at the time
        self._evaluations: dict[Call, Evaluation] = {}
        self._cost_names: dict[str, str] = {}  # under the latest header
        self._start: object = None  # under the latest header
        self._asked_before_change = 0  # how many calls were asked before the simulator changed

    def ask(
        self,
        codes: list[Array],
        estimate: dict[str, Any] | None,
        seconds: float,
        fallback: str = "",
    ) -> list[Call]:
        """Record a round's points and the estimate before the round, and return the new calls."""
        first = len(self.calls.asked) + 1
        points = [self.game.space.values(row) for row in codes]
        record = {"kind": "ask", "first": first, "x": points, "estimate": estimate}
        optional = {"at": self._at, "fallback": fallback, "data": self.plan.data_key}
        self._write([record | {"seconds": seconds} | {k: v for k, v in optional.items() if v}])
        return self.calls.asked[first - 1 :]

    def seed(self, call: Call) -> int:
        """Return the simulator's seed for a call, which was fixed when the call was asked for."""
        return self.plan.seed(call.number, self._data_keys[call.number - 1])

    def tell(self, answers: list[tuple[Call, Evaluation]]) -> None:
        """Record the evaluation of each call that was made by hand."""
        records = [self.call_record(*answer) | {"by hand": True} for answer in answers]
        self._write(records, [evaluation.outcome for _, evaluation in answers])

    def save(self, call: Call, evaluation: Evaluation) -> Record:
        """Put a call on disk, from any thread. Return its record, which is yet to be applied."""
        record = self.call_record(call, evaluation)
        self._save([record], [evaluation.outcome])
        return record

    def call_record(self, call: Call, evaluation: Evaluation) -> Record:
        seed = self.seed(call) if evaluation.seed is None else evaluation.seed
        record = {"kind": "call", "call": call.number, "seed": seed}
        if (evaluation.codes != call.codes).any():
            record["x"] = self.game.space.values(evaluation.codes)
        return record | as_record(evaluation.outcome, self.game.names)

    def withdraw(self, calls: list[Call]) -> None:
        self._write([{"kind": "withdraw", "call": call.number} for call in calls])

    def note_written(self, facts: set[str] | None) -> None:
        """Record which of the simulator's facts its calls change, and so signal no real change."""
        if facts is not None and facts != self.written:
            self.written = facts
            self._save([{"kind": "written", "facts": sorted(facts)}])

    def evaluation(self, call: Call) -> Evaluation:
        """Return an ended call's evaluation, with costs even if a needed output is missing."""
        return self._evaluations[call]

    def unknown(self, evaluations: list[Evaluation]) -> list[Evaluation]:
        """Return the evaluations that the journal lacks, counting repeats separately."""
        known = [self._key(self.evaluation(call)) for call in self.calls.all if call.ended]
        return list(compress(evaluations, _are_surplus(map(self._key, evaluations), known)))

    def add(self, evaluations: list[Evaluation], source: str) -> None:
        """Record evaluations that were not asked for. `source` is "data" or "tell"."""
        distinct = {call.place for call in self.calls.imported}
        distinct |= {evaluation.codes.tobytes() for evaluation in evaluations}
        limits.enforce(len(distinct), limits.POINTS, "points to import", "Import a sample of them.")
        records = []
        for codes, outcome, seed, settings in evaluations:
            values = self.game.space.values(codes) | settings
            record: Record = {"kind": "import", "from": source, "x": values}
            if seed is not None:
                record["seed"] = seed
            records.append(record | as_record(outcome, self.game.names))
        self._write(records, [evaluation.outcome for evaluation in evaluations])

    def retract(self, calls: list[Call]) -> None:
        numbers = {call: number for number, call in enumerate(self._imports, 1)}
        self._write([{"kind": "retract", "import": numbers[call]} for call in calls])

    def follow_data(self, data: list[Evaluation]) -> None:
        """Import the new rows of the study's data, and retract the rows that the data has lost."""

        def full_key(evaluation: Evaluation) -> Hashable:
            outputs = frozenset(as_cells(evaluation.outcome.outputs).items())
            settings = frozenset(evaluation.settings.items())
            return self._key(evaluation), evaluation.seed, outputs, settings

        imported = [call for call in self.calls.imported if call in self.from_data]
        keys = [full_key(self.evaluation(call)) for call in imported]
        gone = list(compress(imported, _are_surplus(keys, map(full_key, data))))
        if gone:
            warn(f"{len(gone)} imported rows read differently now, or have left the data.")
        self.retract(gone)
        self.add(self.unknown(data), "data")

    def _key(self, evaluation: Evaluation) -> tuple[str, ...]:
        """Return the point and costs as text, rounded so that a spreadsheet's copy is equal."""
        key = [f"{round(x, 6) + 0.0}" for x in self.game.space.point(evaluation.codes)]  # no -0.0
        if evaluation.outcome.costs is not None:
            key += [f"{cost + 0.0:.8e}" for cost in evaluation.outcome.costs]
        return tuple(key)

    def header(self, changes: Record) -> Record:
        record = {"kind": "study", "format": FORMAT, "identity": self.identity}
        return record | {key: value for key, value in changes.items() if value}

    def _save(self, records: list[Record], outcomes: Sequence[Outcome] = ()) -> None:
        """Append the records, and the files among the outcomes, without applying the records."""
        files = [file for outcome in outcomes for file in files_among(outcome.outputs)]
        with self._saving:
            if records[0]["kind"] in ("call", "import", "retract"):
                self.file.discard_result()
            if self.format < FORMAT:  # a format only adds keys, so the old records stand
                self.file.append(self.header({}))
                self.format = FORMAT
            self.file.append(*records, files=files)
            if self.file.folder is None:
                self._files |= {file.name: file for file in files}

    def _write(self, records: list[Record], outcomes: Sequence[Outcome] = ()) -> None:
        if records:
            self._save(records, outcomes)
        for record in records:
            self.apply(record)

    def _file(self, name: str) -> OutputFile:
        return self._files[name] if self.file.folder is None else OutputFile(name, self.file.folder)

    def _new_call(self, number: int, values: dict[str, Any]) -> Call:
        """Return a call at these values. Other settings than the simulator's make it remote."""
        space = self.game.space
        values = self._earlier_values | values
        codes = space.codes([values[name] for name in space.names], anywhere=True)
        call = Call(number, codes, space.point(codes), excess=space.excess(codes))
        if len(values) > len(space.names):
            variables = set(space.names)
            call.settings = {k: value for k, value in values.items() if k not in variables}
        if differing_settings(call.settings, self.plan):
            call.excess = math.inf
        return call

    def apply(self, record: Record) -> None:
        """Update the state with one record."""
        calls = self.calls
        kind = record["kind"]
        count = len(calls.asked)
        if record.get("first", count + 1) != count + 1 or record.get("call", 0) > count:
            raise NashboError("a record before it is missing.")
        if kind == "study":
            self._apply_header(record)
        elif kind == "ask":
            for values in record["x"]:
                calls.asked.append(self._new_call(len(calls.asked) + 1, values))
            self._data_keys += [record.get("data", 0)] * len(record["x"])
            self.fallbacks += "fallback" in record
            if record["estimate"] and record.get("at") == self._at:
                x = self._earlier_values | record["estimate"]["x"]
                self.trace.append(record["estimate"] | {"x": x})
                self._apply_estimate(record["estimate"])
        elif kind == "call":
            self._apply_call(calls.asked[record["call"] - 1], record)
        elif kind == "withdraw":
            call = calls.asked[record["call"] - 1]
            call.withdrawn = True
            calls.declined.append(call)
        elif kind == "import":
            call = self._new_call(0, record["x"])
            calls.imported.append(call)
            self._finish(call, record)
            self._imports.append(call)
            if record["from"] == "data":
                self.from_data.add(call)
        elif kind == "retract":
            calls.imported.remove(self._imports[record["import"] - 1])

    def _apply_estimate(self, estimate: Record) -> None:
        """Give the search its last estimate, without the parts that no longer fit the study."""
        call = self._new_call(0, estimate["x"])
        self.calls.estimate = None if call.is_remote else call
        if sweep := self.game.sweep:
            for row in estimate.get("sweep", []):
                call = self._new_call(0, row["x"])
                if not call.is_remote:
                    self.calls.rows[sweep.codes(call.codes).tobytes()] = call, row["doubt"]
        self.calls.strategies = []
        if "actions" in estimate:
            with suppress(NashboError):
                mixture = read_mixture(estimate, self.game)
                self.calls.strategies = [*zip(mixture.actions, mixture.probabilities, strict=True)]

    def _apply_header(self, header: Record) -> None:
        """Go on under a new header. If its `start` is new, forget the search's last estimate."""
        facts = header["identity"]
        self.format = header["format"]
        self._cost_names = cost_names(facts)
        if facts.get("start") not in (None, self._start):
            self.calls.estimate, self.calls.strategies, self.calls.rows = None, [], {}
        self._start = facts.get("start")
        self.kept |= dict.fromkeys(header.get("kept", []))
        if header.get("simulator changed"):
            # A call that was pending may have run on a cluster, with the simulator as it was.
            self._asked_before_change = len(self.calls.asked)
            self.current = set()

    def _apply_call(self, call: Call, record: Record) -> None:
        """End an asked call with its record, and move the call if it was made at another point."""
        if "x" in record:
            self.calls.declined.append(Call(call.number, call.codes, call.point))
            moved = self._new_call(call.number, record["x"])
            call.codes, call.point, call.excess = moved.codes, moved.point, moved.excess
        self._finish(call, record)
        self.current.discard(call)
        if not record.get("by hand") and call.number > self._asked_before_change:
            self.current.add(call)

    def _finish(self, call: Call, record: Record) -> None:
        """Give the call the recorded outcome, with the costs that the study now names."""
        outcome = from_record(record, self.game.names, self._file)
        outcome = with_present_costs(outcome, self.game, self._cost_names)
        call.seed = record.get("seed")
        call.withdrawn = False
        call.error, call.costs, call.extras = outcome.error, None, {}
        if outcome.costs is not None:
            try:
                call.extras = table_cells(outcome, self.game)
                call.costs = outcome.costs * self.game.signs
            except OutputError as error:
                call.error = str(error)
                outcome = replace(outcome, is_misshapen=isinstance(error, ShapeError))
        call.extras |= differing_settings(call.settings, self.plan)
        self._evaluations[call] = Evaluation(call.codes, outcome, call.seed, call.settings)

    def replay(self, header: Record | None = None) -> None:
        """Rebuild the state from the stored records, and then any header yet to be written."""
        records = [*self.file.records, header] if header else self.file.records
        self._reset()
        for number, record in enumerate(records, 1):
            try:
                if record["kind"] == "study":
                    record = header_as_today(record, records[: number - 1])
                    self._earlier_values = _values_before(records[number:])
                self.apply(record)
            except (LookupError, TypeError, ValueError) as error:
                cause = f"it has no {error}." if isinstance(error, KeyError) else error
                raise NashboError(
                    f"Record {number} of the journal in {self.file.folder} does not fit the "
                    f"study: {cause}\nNothing was changed. Use --restart to set the journal aside."
                ) from None

    def start_again(self, reason: str) -> None:
        warn(f"{reason}\nThe calls so far are now in {self.file.set_aside(reason)}.")
        self.written = None
        self.file.append(self.header({}))
        self.replay()


def _values_before(later: list[Record]) -> dict[str, Any]:
    """Return the values that earlier calls had for the variables that the `later` records add."""
    values = dict[str, Any]()
    for record in later:
        values = record.get("earlier values", {}) | values
    return values
