"""What the records of a journal of formats 1 to 3 leave unsaid."""

from typing import Any

Record = dict[str, Any]


def is_remains_of_a_failed_write(line: bytes, earlier: list[Record]) -> bool:
    """Return whether the last line is a record's tail, as formats 1 to 3 left on a full disk."""
    formats = [record.get("format", 0) for record in earlier if record["kind"] == "study"]
    return bool(formats) and formats[-1] <= 3 and not line.startswith(b'{"kind"')


def calls_of_format_1(records: list[Record]) -> int:
    """Count the records of successful calls without a seed, which only format 1 wrote."""
    return sum("seed" not in r and "costs" in r and "call" in r for r in records)


def may_have_misread_costs(journal_format: int) -> bool:
    """Return whether this format's releases read printed costs in order, even under a header."""
    return journal_format <= 3


def header_as_today(header: Record, earlier: list[Record]) -> Record:
    """Return a header with the kept changes to the simulator, which formats 1 to 3 did not list.

    The changes are found by comparing with the header before, if that header has the same format.
    """
    before = next((record for record in earlier[::-1] if record["kind"] == "study"), None)
    if header["format"] > 3 or before is None or before["format"] != header["format"]:
        return header
    written = {key for r in earlier if r["kind"] == "written" for key in r["facts"]}
    old, new = before["identity"], header["identity"]
    changed = [
        key
        for key in old.keys() & new.keys()
        if key.startswith("simulator ") and not key.startswith("simulator solver")
        if old[key] != new[key] and key.removeprefix("simulator ") not in written
    ]
    kept = [f"{key} has changed" for key in sorted(changed)]
    return header | {"kept": kept, "simulator changed": bool(kept)}
