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
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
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
    codes: Array
    outcome: Outcome
    seed: int | None = None  # that the simulator was given, if a person says so
    settings: dict[str, Any] = {}  # of the simulator, where the evaluation says


def differing_settings(settings: dict[str, Any], plan: Plan) -> dict[str, Any]:
    """Those that the simulator now has at another value, to the digits that a table keeps."""

    def is_same(value: Any, now: Any) -> bool:
        if isinstance(value, int | float) and isinstance(now, int | float):
            return math.isclose(value, now, rel_tol=1e-5 * isinstance(now, float))
        return str(value).casefold() == str(now).casefold()

    return {k: v for k, v in settings.items() if not is_same(v, plan.settings.get(k, v))}


class Journal:
    """Every change is a record first, and the state is what the records add up to.

    `identity` is that of the study being run. `storage.opening` replays the records under it.
    `kept` has the changes under which calls were kept. `current` has the calls that the simulator
    made itself, as it is now.
    """

    current: set[Call]
    _format: int
    _start: object

    def __init__(self, plan: Plan, file: JournalFile, identity: Identity) -> None:
        self.plan, self.game, self.file, self.identity = plan, plan.game, file, identity
        self._at = None if plan.at is None else plan.game.space.values(plan.at)
        if self._at and plan.given:
            self._at = {"point": self._at, "mixed": [p.tolist() for p in plan.given.probabilities]}
        if plan.is_social:  # its estimates are kept apart from those of the equilibrium
            self._at = {"weights": plan.game.weights.tolist()}
        self._saving = threading.Lock()
        self._files: dict[str, OutputFile] = {}  # of a run without a folder
        lists = (record["facts"] for record in file.records[::-1] if record["kind"] == "written")
        self.written: set[str] | None = next(map(set, lists), None)

    @property
    def is_of_earlier_format(self) -> bool:
        """Whether this release has yet to add a record."""
        return self._format < FORMAT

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
        self._write([{**start, "seconds": seconds, **{k: v for k, v in rest.items() if v}}])
        return self.calls.asked[first - 1 :]

    def seed(self, call: Call) -> int:
        """The simulator's, which is fixed when the call is asked for."""
        return self.plan.seed(call.number, self._data_keys[call.number - 1])

    def tell(self, answers: list[tuple[Call, Evaluation]]) -> None:
        """Each call that was made by hand, where it was made, and what came of it."""
        records = [self.call_record(*answer) | {"by hand": True} for answer in answers]
        self._write(records, [evaluation.outcome for _, evaluation in answers])

    def save(self, call: Call, evaluation: Evaluation) -> Record:
        """Any thread may put a simulator's call on disk. The search sees it only after `apply`."""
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
        """The simulator's facts that its own calls change, which are no sign of another one."""
        if facts is not None and facts != self.written:
            self.written = facts
            self._save([{"kind": "written", "facts": sorted(facts)}])

    def evaluation(self, call: Call) -> Evaluation:
        """Of a call that has ended. It has costs even if it fails for want of another output."""
        return self._evaluations[call]

    def unknown(self, evaluations: list[Evaluation]) -> list[Evaluation]:
        """Those that are not here already. One that is given twice must be here twice."""
        known = Counter(self._key(self.evaluation(call)) for call in self.calls.all if call.ended)
        new = []
        for evaluation in evaluations:
            known[key := self._key(evaluation)] -= 1
            if known[key] < 0:
                new.append(evaluation)
        return new

    def add(self, evaluations: list[Evaluation], source: str) -> None:
        """Take in evaluations that were not asked for."""
        distinct = {call.place for call in self.calls.imported}
        distinct |= {evaluation.codes.tobytes() for evaluation in evaluations}
        limits.enforce(len(distinct), limits.POINTS, "points to import", "Import a sample of them.")
        records = []
        for codes, outcome, seed, settings in evaluations:
            start = {
                "kind": "import",
                "from": source,
                "x": self.game.space.values(codes) | settings,
            }
            seeded = {} if seed is None else {"seed": seed}
            records.append({**start, **seeded, **as_record(outcome, self.game.names)})
        self._write(records, [evaluation.outcome for evaluation in evaluations])

    def retract(self, calls: list[Call]) -> None:
        numbers = {call: number for number, call in enumerate(self._imports, 1)}
        self._write([{"kind": "retract", "import": numbers[call]} for call in calls])

    def follow_data(self, data: list[Evaluation]) -> None:
        """Use these rows of the study's data, and no others that came from there."""

        def whole(evaluation: Evaluation) -> tuple[object, ...]:
            parts = as_cells(evaluation.outcome.outputs), evaluation.settings
            return self._key(evaluation), evaluation.seed, *(frozenset(p.items()) for p in parts)

        given, gone = Counter(map(whole, data)), []
        for call in filter(self.from_data.__contains__, self.calls.imported):
            given[key := whole(self.evaluation(call))] -= 1
            if given[key] < 0:
                gone.append(call)
        if gone:
            warn(f"{len(gone)} imported rows read differently now, or have left the data.")
        self.retract(gone)
        self.add(self.unknown(data), "data")

    def _key(self, evaluation: Evaluation) -> tuple[str, ...]:
        """Equal for a row and its copy through a spreadsheet, which keeps fewer digits."""
        point, costs = self.game.space.point(evaluation.codes), evaluation.outcome.costs
        places = [f"{round(place, 6) + 0.0}" for place in point]
        return *places, *([] if costs is None else [f"{cost + 0.0:.8e}" for cost in costs])

    def header(self, changes: Record) -> Record:
        record = {"kind": "study", "format": FORMAT, "identity": self.identity}
        return record | {key: value for key, value in changes.items() if value}

    def _save(self, records: list[Record], outcomes: Sequence[Outcome] = ()) -> None:
        files = [file for outcome in outcomes for file in files_among(outcome.outputs)]
        with self._saving:
            if records[0]["kind"] in ("call", "import", "retract"):
                self.file.discard_result()
            if self.is_of_earlier_format:  # a format only adds keys, so the old records stand
                self.file.append(self.header({}))
                self._format = FORMAT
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
        """One that was made with other settings than the simulator has now says nothing of it."""
        space, values = self.game.space, self._earlier_values | values
        codes = space.codes([values[name] for name in space.names], anywhere=True)
        call = Call(number, codes, space.point(codes), excess=space.excess(codes))
        if len(values) > len(space.names):
            variables = set(space.names)
            call.settings = {k: value for k, value in values.items() if k not in variables}
        if differing_settings(call.settings, self.plan):
            call.excess = math.inf
        return call

    def apply(self, record: Record) -> None:
        calls, kind, count = self.calls, record["kind"], len(self.calls.asked)
        if record.get("first", count + 1) != count + 1 or record.get("call", 0) > count:
            raise NashboError("a record before it is missing.")
        if kind == "study":
            self._follow(record)
        elif kind == "ask":
            for values in record["x"]:
                calls.asked.append(self._new_call(len(calls.asked) + 1, values))
            self._data_keys += [record.get("data", 0)] * len(record["x"])
            self.fallbacks += "fallback" in record
            if record["estimate"] and record.get("at") == self._at:
                x = self._earlier_values | record["estimate"]["x"]
                self.trace.append(record["estimate"] | {"x": x})
                self._remember(record["estimate"])
        elif kind == "call":
            self._answer(calls.asked[record["call"] - 1], record)
        elif kind == "withdraw":
            calls.declined.append(call := calls.asked[record["call"] - 1])
            call.withdrawn = True
        elif kind == "import":
            calls.imported.append(call := self._new_call(0, record["x"]))
            self._finish(call, record)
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
                self.calls.strategies = [*zip(mixture.actions, mixture.probabilities, strict=True)]

    def _follow(self, header: Record) -> None:
        """From a new start, the search begins again."""
        facts, self._format = header["identity"], header["format"]
        self._cost_names = cost_names(facts)
        if facts.get("start") not in (None, self._start):
            self.calls.estimate, self.calls.strategies, self.calls.rows = None, [], {}
        self._start = facts.get("start")
        self.kept |= dict.fromkeys(header.get("kept", []))
        if header.get("simulator changed"):
            # A call that was pending may have run on a cluster, with the simulator as it was.
            self.current, self._asked_before_change = set(), len(self.calls.asked)

    def _answer(self, call: Call, record: Record) -> None:
        if "x" in record:
            self.calls.declined.append(Call(call.number, call.codes, call.point))
            moved = self._new_call(call.number, record["x"])
            call.codes, call.point, call.excess = moved.codes, moved.point, moved.excess
        self._finish(call, record)
        self.current.discard(call)
        if not record.get("by hand") and call.number > self._asked_before_change:
            self.current.add(call)

    def _finish(self, call: Call, record: Record) -> None:
        outcome = from_record(record, self.game.names, self._file)
        outcome = with_present_costs(outcome, self.game, self._cost_names)
        call.seed, call.withdrawn = record.get("seed"), False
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
        """Add up the records, and after them a header that is yet to be written."""
        records = [*self.file.records, *([header] if header else [])]
        self.calls, self.trace = Calls(self.game.space), list[dict[str, Any]]()
        self.kept, self.current = dict[str, None](), set[Call]()
        self.from_data, self.fallbacks = set[Call](), 0
        self._imports, self._data_keys = list[Call](), list[int]()
        self._evaluations = dict[Call, Evaluation]()
        self._cost_names, self._start = dict[str, str](), None
        self._format, self._asked_before_change = FORMAT, 0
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
    """What the calls before these records had for the variables that those add."""
    values = dict[str, Any]()
    for record in later:
        values = record.get("earlier values", {}) | values
    return values
