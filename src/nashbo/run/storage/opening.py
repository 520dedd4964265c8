"""Opening a folder's journal for a study, which may have changed since the journal was written."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

from nashbo.base.errors import NashboError
from nashbo.game.plan import Plan
from nashbo.run.storage.changes import Changes, find_changes
from nashbo.run.storage.identity import Identity, identity, simulator_of, with_simulator
from nashbo.run.storage.journal import Journal
from nashbo.run.storage.journal_file import JournalFile, Record
from nashbo.simulator.fingerprint import Fingerprint
from nashbo.simulator.signature import scalars

OnChange = Literal["stop", "keep", "restart"]
_MAY_KEEP = (
    "They are untouched. Use another folder; or --keep if they still hold, as after a change of "
    "bounds; or --restart to set them aside. In Python or a workflow's config, set on_change to "
    "'keep' or 'restart'."
)
_CANNOT_KEEP = (
    "They are untouched, and cannot be kept as they are. Use another folder, or --restart "
    "(on_change 'restart') to set them aside. To use them still, give their evaluations.csv as "
    "`data: {file: PATH}`, with renamed `columns`, and the `values` that they had for new "
    "variables."
)


def open_journal(
    plan: Plan, folder: Path | None, simulator: Fingerprint, on_change: OnChange
) -> Journal:
    """Return the folder's journal, replayed. If the study has changed, do as `on_change` says."""
    if on_change not in ("stop", "keep", "restart"):
        raise NashboError(f"on_change must be stop, keep or restart, not {on_change!r}.")
    file = JournalFile(folder)
    try:
        last = max((k for k, r in enumerate(file.records) if r["kind"] == "study"), default=None)
        stored = {} if last is None else file.records[last].get("identity", {})
        present = identity(plan, simulator.facts)
        if not plan.has_simulator:  # asking and telling names no simulator, so the folder's stays
            present = with_simulator(present, simulator_of(stored))
            settings = scalars(present.get("simulator parameters", {})) | dict(plan.settings)
            takes_seed = present.get("simulator takes a seed", False)
            plan = replace(plan, takes_seed=takes_seed, settings=settings)
        journal = Journal(plan, file, present)
        changes = find_changes(journal, file.records[last:], simulator) if stored else Changes()
        _adopt(journal, stored, changes, on_change)
    except BaseException:
        file.close()
        raise
    return journal


def _header(journal: Journal, stored: Identity, changes: Changes) -> Record | None:
    """Return the header under which the journal goes on, or None if the last header will do."""
    records = journal.file.records
    if not any("costs" in record for record in records):
        changes = Changes(added=changes.added)  # without results, nothing is kept under a change
    if journal.identity == stored and not changes.doubts:
        return None
    takes_on_simulator = bool(
        stored and not simulator_of(stored) and simulator_of(journal.identity)
    )
    has_changed = changes.of_simulator or takes_on_simulator
    return journal.header(
        {"kept": changes.texts, "simulator changed": has_changed, "earlier values": changes.added}
    )


def _adopt(journal: Journal, stored: Identity, changes: Changes, on_change: OnChange) -> None:
    """Replay the journal under the present study, set the journal aside, or raise."""
    file = journal.file
    has_costs = any("costs" in record for record in file.records)
    # Points asked for by hand may be under way in a lab; a simulator's died with the run.
    if on_change == "stop" and journal.plan.has_simulator and not has_costs:
        may_fit_now = changes.only_of_reading and any("misshapen" in r for r in file.records)
        on_change = "keep" if may_fit_now else "restart"
    if on_change == "restart" and (changes.certain or changes.added):
        journal.start_again(f"The study has changed:{changes.listed}")
        return
    other_study = f"{file.folder} holds evaluations of a different study:{changes.listed}\n"
    header = _header(journal, stored, changes)
    try:
        journal.replay(header)
    except NashboError as error:
        if on_change == "restart":
            journal.start_again("The journal cannot be replayed.")
            return
        if not changes.certain:
            raise
        raise NashboError(f"{other_study}{str(error).splitlines()[0]}\n{_CANNOT_KEEP}") from None
    if changes.certain and on_change == "stop":
        raise NashboError(other_study + _MAY_KEEP)
    if changes.certain or changes.added:
        file.discard_result()
    if header:
        file.append(header)
    journal.withdraw([call for call in journal.calls.pending if not journal.plan.may_call(call)])
