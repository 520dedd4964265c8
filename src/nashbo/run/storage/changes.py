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
from nashbo.simulator.fingerprint import Facts, Fingerprint, Version

_NAMES = {"simulator solver digest": "the solver", "simulator source": "simulator code"}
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
    """`certain` changes make it another study, unless the user keeps the calls. `doubts` only might
    make it another simulator. `added` has each new variable whose value in the calls so far is
    known, with that value."""

    certain: list[Change] = field(default_factory=list)
    doubts: list[Change] = field(default_factory=list)
    added: dict[str, Any] = field(default_factory=dict)
    has_version: bool = False

    @property
    def of_simulator(self) -> bool:
        """Whether the calls so far may not be what the simulator would return now."""
        return any(change.key.startswith("simulator ") for change in (*self.certain, *self.doubts))

    @property
    def only_of_reading(self) -> bool:
        return all(change.key.startswith(_READING) for change in self.certain)

    @property
    def texts(self) -> list[str]:
        added = [
            f"{name} was added, and is {v} in the calls before" for name, v in self.added.items()
        ]
        return [*(change.text for change in (*self.certain, *self.doubts)), *added][:_MOST_LISTED]

    @property
    def listed(self) -> str:
        """A line for each, and any advice."""
        text = "".join(f"\n  {line}" for line in self.texts)
        is_inspected = any(change.key.startswith(_INSPECTED) for change in self.certain)
        return f"{text}\n{_VERSION_ADVICE}" if is_inspected and not self.has_version else text


def _comparable(stored: Facts, simulator: Fingerprint, calls: int) -> Facts:
    """A run from before the first version is inspected once more, and what differs stays."""
    if not isinstance(simulator, Version):
        return facts_as_today(stored, simulator, calls)
    if "version" in stored or not stored:
        return facts_as_today(stored, simulator, 0)
    now = simulator.inspected()
    kept = {
        key: value
        for key, value in facts_as_today(stored, now, calls).items()
        if key in simulator.facts or not (value == now.facts.get(key) or now.doubtful(key, stored))
    }
    return kept | {"version": simulator.facts["version"]}


def _is_written(key: str, is_one_sided: bool, written: set[str]) -> bool:
    """Whether the simulator's own calls change this fact, or add it to something that they do."""
    own = key.removeprefix("simulator ")
    is_a_part = is_one_sided and any(own.startswith((f"{w}.", f"{w} ")) for w in written)
    # A list that the calls lengthen may start with the entries of another run.
    is_logged = any(own[: index.start()] in written for index in re.finditer(r"\.\d+\b", own))
    return key != own and (own in written or is_a_part or is_logged)


def _change(key: str, old: Identity, new: Identity) -> Change:
    if key.startswith(_INSPECTED) or key in _NAMES:
        return Change(key, f"{_NAMES.get(key, key)} has changed")
    before, after = (json.dumps(facts[key]) if key in facts else "not set" for facts in (old, new))
    return Change(key, f"{key} was {before[:200]} and is now {after[:200]}")


def _earlier_values(old: Identity, new: Identity, plan: Plan, is_same_code: bool) -> dict[str, Any]:
    """What the calls so far had for each new variable: a parameter's value, or else the default of
    a function that has not changed. Empty unless that is known for them all."""
    given, still_given = (facts.get("simulator parameters", {}) for facts in (old, new))
    defaults = {k: v for k, v in plan.settings.items() if v is not None and k not in still_given}
    known = defaults if is_same_code else {}
    for name, value in given.items():
        members = plan.game.space.groups.get(name, [name])
        if len(items := flattened(value)) == len(members) and not isinstance(value, dict):
            known |= zip(members, items, strict=True)
    added = [name for name in new["variables"] if name not in old["variables"]]
    return {name: known[name] for name in added} if known.keys() >= set(added) else {}


def _follows_from_adding(key: str, old: Identity, new: Identity, added: set[str]) -> bool:
    """Whether a fact differs only because these variables are new."""
    before, after = old.get(key), new.get(key)
    if key in ("simulator parameters", "start"):
        if not isinstance(before or {}, dict) or not isinstance(after or {}, dict):
            return False
        before, after = (
            {k: v for k, v in (own or {}).items() if k not in added} for own in (before, after)
        )
        return bool(before == after)
    if key == "simulator keywords" or key.startswith("variables"):
        return bool([name for name in after or [] if name not in added] == (before or []))
    kind, _, name = key.partition(" ")
    return key == "method" or (kind in ("variable", "parameter") and name in added)


def changes(
    stored: Identity,
    new: Identity,
    plan: Plan,
    simulator: Fingerprint,
    written: set[str],
    calls: int,
) -> Changes:
    """`written` are the simulator's facts that its own calls change. `calls` counts those that
    format 1 has made under the stored identity."""
    known = simulator_of(stored)
    old = with_simulator(stored, _comparable(known, simulator, calls))
    found = Changes(has_version="version" in simulator.facts)
    if "version" in known and not found.has_version and simulator.facts:
        new = {k: v for k, v in new.items() if k in old or not k.startswith(_INSPECTED)}
    for key in {**old, **new}:
        if old.get(key) == new.get(key) or _is_written(
            key, key not in old or key not in new, written
        ):
            continue
        if key.startswith("simulator ") and not known:
            continue  # a folder that has been run by hand alone may take on a simulator
        is_doubtful = simulator.doubtful(key.removeprefix("simulator "), known)
        (found.doubts if is_doubtful else found.certain).append(_change(key, old, new))
    if simulator.unreadable and known:
        parts = listing(simulator.unreadable, 5)
        text = f"the simulator's {parts} cannot be read, and may have changed"
        found.doubts.append(Change("simulator state", text))

    is_same_code = not any(
        c.key.startswith((*_INSPECTED, "simulator version")) for c in found.certain
    )
    found.added = _earlier_values(old, new, plan, is_same_code)
    groups = [name for name, own in plan.game.space.groups.items() if own[0] in found.added]
    if added := {*found.added, *groups}:
        found.certain = [
            c for c in found.certain if not _follows_from_adding(c.key, old, new, added)
        ]
    return found
