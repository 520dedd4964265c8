"""What the records of a journal of formats 1 to 3 leave unsaid."""

from typing import Any

Record = dict[str, Any]


def is_remains_of_a_failed_write(line: bytes, earlier: list[Record]) -> bool:
    """Whether a journal's last line is the end of a record, as a full disk made those leave."""
    formats = [record.get("format", 0) for record in earlier if record["kind"] == "study"]
    return bool(formats) and formats[-1] <= 3 and not line.startswith(b'{"kind"')


def calls_of_format_1(records: list[Record]) -> int:
    """How many of these records are of calls that worked and that have no seed, as none had."""
    return sum("seed" not in r and "costs" in r and "call" in r for r in records)


def header_as_today(header: Record, earlier: list[Record]) -> Record:
    """With what a header says today of a change to the simulator that was kept. Facts are
    comparable only within one format."""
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
