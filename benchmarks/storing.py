"""Printing a benchmark's figures, and keeping them for the manual."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from filelock import FileLock

PUBLISHED = Path(__file__).parents[1] / "results/published"
Rows = Iterable[tuple[str, dict[str, Any]]]


def report(rows: Rows, file: Path | None) -> None:
    """Each named row replaces its like in the file as soon as it is measured, so a long benchmark
    can be run in pieces."""
    for name, figures in rows:
        shown = {key: value for key, value in figures.items() if not isinstance(value, dict)}
        print(f"{name}: {', '.join(f'{k} {value}' for k, value in shown.items())}", flush=True)
        if file is None:
            continue
        with FileLock(PUBLISHED.parent / ".storing.lock"):
            stored = (json.loads(file.read_text()) if file.exists() else {}) | {name: figures}
            lines = (f"{json.dumps(key)}: {json.dumps(stored[key])}" for key in sorted(stored))
            file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def arguments_and_file(arguments: list[str], name: str) -> tuple[list[str], Path | None]:
    """With `--publish` among a command's arguments, its figures go to results/published."""
    rest = [argument for argument in arguments if argument != "--publish"]
    return rest, PUBLISHED / f"{name}.json" if rest != arguments else None
