"""How the study that is being run differs from the one that a journal belongs to."""

import json
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nashbo.base.errors import listing
from nashbo.base.values import flattened
from nashbo.game.plan import Plan
from nashbo.run.migrations.simulators import facts_as_today
from nashbo.run.storage.identity import Identity, simulator_of, with_simulator
from nashbo.run.storage.journal import Journal
from nashbo.run.storage.journal_file import Record
from nashbo.simulator.fingerprint import Facts, Fingerprint, Version

_NAMES = {"simulator solver digest": "the solver", "simulator source": "simulator code"}
# The prefixes of facts that come from inspecting a simulator, and that say how its output is read.
_INSPECTED = tuple(f"simulator {kind}" for kind in ("file", "source", "state", "global"))
_READING = ("cost of ", "simulator read", "simulator output")
_VERSION_ADVICE = (
    "If nashbo sees changes that do not matter, give the simulator a `version` and pass --keep "
    "once. From then on, only a new version counts as a change."
)
_MOST_LISTED = 12


class Change(NamedTuple):
    """One fact that differs, and the words for that."""

    key: str
    text: str


@dataclass
class Changes:
    """The differences between the present study and a journal's."""

    certain: list[Change] = field(default_factory=list)  # these make another study, unless kept
    doubts: list[Change] = field(default_factory=list)  # these only might make another simulator
    added: dict[str, Any] = field(default_factory=dict)  # each new variable's value in past calls
    has_version: bool = False  # whether the user gives the simulator a `version`

    @property
    def of_simulator(self) -> bool:
        """Whether the calls so far may not be what the simulator would return now."""
        return any(change.key.startswith("simulator ") for change in (*self.certain, *self.doubts))

    @property
    def only_of_reading(self) -> bool:
        """Whether every certain change is to how the simulator's output is read."""
        return all(change.key.startswith(_READING) for change in self.certain)

    @property
    def texts(self) -> list[str]:
        added = [
            f"{name} was added, and is {v} in the calls before" for name, v in self.added.items()
        ]
        return [*(change.text for change in (*self.certain, *self.doubts)), *added][:_MOST_LISTED]

    @property
    def listed(self) -> str:
        """The changes as text for a message, one to a line, followed by any advice."""
        text = "".join(f"\n  {line}" for line in self.texts)
        is_inspected = any(change.key.startswith(_INSPECTED) for change in self.certain)
        return f"{text}\n{_VERSION_ADVICE}" if is_inspected and not self.has_version else text


def _comparable(stored: Facts, simulator: Fingerprint, records: list[Record]) -> Facts:
    """Return a simulator's stored facts in a form that can be compared with its present facts."""
    if not isinstance(simulator, Version) or "version" in stored or not stored:
        return facts_as_today(stored, simulator, records)
    # The user has given a first `version`: inspect once more, and drop the facts that still hold.
    now = simulator.inspected()
    remaining = {
        key: value
        for key, value in facts_as_today(stored, now, records).items()
        if key in simulator.facts or not (value == now.facts.get(key) or now.doubtful(key, stored))
    }
    return remaining | {"version": simulator.facts["version"]}


def _is_written(key: str, is_one_sided: bool, written: set[str]) -> bool:
    """Return whether the simulator's calls change this fact, or something that contains it.
    `is_one_sided` says that only one of the two studies has the fact."""
    name = key.removeprefix("simulator ")
    is_a_part = is_one_sided and any(name.startswith((f"{w}.", f"{w} ")) for w in written)
    # A list that the calls lengthen may start with the entries of another run.
    is_logged = any(name[: index.start()] in written for index in re.finditer(r"\.\d+\b", name))
    return key != name and (name in written or is_a_part or is_logged)


def _change(key: str, old: Identity, new: Identity) -> Change:
    if key.startswith(_INSPECTED) or key in _NAMES:
        return Change(key, f"{_NAMES.get(key, key)} has changed")
    before, after = (json.dumps(facts[key]) if key in facts else "not set" for facts in (old, new))
    return Change(key, f"{key} was {before[:200]} and is now {after[:200]}")


def _earlier_values(old: Identity, new: Identity, plan: Plan, is_same_code: bool) -> dict[str, Any]:
    """Return the value that past calls had for each new variable, or {} unless all are known.

    The value is that of a former parameter, or else the default of a function that has not changed.
    """
    given, still_given = (facts.get("simulator parameters", {}) for facts in (old, new))
    defaults = {k: v for k, v in plan.settings.items() if v is not None and k not in still_given}
    known = defaults if is_same_code else {}
    for name, value in given.items():
        members = plan.game.space.groups.get(name, [name])
        items = flattened(value)
        if len(items) == len(members) and not isinstance(value, dict):
            known |= zip(members, items, strict=True)
    added = [name for name in new["variables"] if name not in old["variables"]]
    return {name: known[name] for name in added} if known.keys() >= set(added) else {}


def _follows_from_adding(key: str, old: Identity, new: Identity, added: set[str]) -> bool:
    """Return whether a fact differs only because the `added` variables are new."""
    before, after = old.get(key), new.get(key)
    if key in ("simulator parameters", "start"):
        before, after = before or {}, after or {}
        if not isinstance(before, dict) or not isinstance(after, dict):
            return False
        before = {name: value for name, value in before.items() if name not in added}
        return before == {name: value for name, value in after.items() if name not in added}
    if key == "simulator keywords" or key.startswith("variables"):
        return bool([name for name in after or [] if name not in added] == (before or []))
    kind, _, name = key.partition(" ")
    return key == "method" or (kind in ("variable", "parameter") and name in added)


def find_changes(journal: Journal, records: list[Record], simulator: Fingerprint) -> Changes:
    """Compare the study being run with the last header. `records` start with that header."""
    stored = records[0]["identity"]
    known = simulator_of(stored)
    old = with_simulator(stored, _comparable(known, simulator, records))
    new = journal.identity
    changes = Changes(has_version="version" in simulator.facts)
    if "version" in known and not changes.has_version and simulator.facts:
        new = {k: v for k, v in new.items() if k in old or not k.startswith(_INSPECTED)}
    for key in old | new:
        is_one_sided = key not in old or key not in new
        if old.get(key) == new.get(key) or _is_written(key, is_one_sided, journal.written or set()):
            continue
        if key.startswith("simulator ") and not known:
            continue  # a folder that has been run by hand alone may take on a simulator
        is_doubtful = simulator.doubtful(key.removeprefix("simulator "), known)
        (changes.doubts if is_doubtful else changes.certain).append(_change(key, old, new))
    if simulator.unreadable and known:
        parts = listing(simulator.unreadable, 5)
        text = f"the simulator's {parts} cannot be read, and may have changed"
        changes.doubts.append(Change("simulator state", text))

    code_keys = (*_INSPECTED, "simulator version")
    is_same_code = not any(change.key.startswith(code_keys) for change in changes.certain)
    changes.added = _earlier_values(old, new, journal.plan, is_same_code)
    groups = journal.game.space.groups
    if added := {*changes.added, *(name for name in groups if groups[name][0] in changes.added)}:
        changes.certain = [
            c for c in changes.certain if not _follows_from_adding(c.key, old, new, added)
        ]
    return changes
