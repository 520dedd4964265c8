"""Reading the published results, and setting numbers and tables in Markdown."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.storing import PUBLISHED

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def cells(name: str, table: str) -> pd.DataFrame:
    return pd.read_csv(PUBLISHED / name / f"tables/{table}.csv", dtype=str).fillna("")


def _unpublished(names: Iterable[str]) -> list[str]:
    return [name for name in names if not (PUBLISHED / name).exists()]


def caveat(*names: str) -> str:
    """For figures that are drawn from several sets, of which some are not published."""
    missing = ", ".join(f"`{name}`" for name in _unpublished(names))
    return f"\n\nThese figures leave out what is not published: {missing}." * bool(missing)


def runs(*names: str) -> pd.DataFrame:
    """Of those of the sets that are published. A run that never succeeds requires infinity."""
    published = [name for name in names if name not in _unpublished(names)] or names
    files = (PUBLISHED / name / "tables/runs.csv" for name in published)
    own = pd.concat(map(pd.read_csv, files), ignore_index=True)
    held_out = own.get("held_out", pd.Series(False, own.index)).eq(True)
    return own.assign(required=own.evaluations_required.fillna(np.inf), held_out=held_out)


def stored(file: Path) -> pd.DataFrame:
    """A row for each name, as `report` has kept them."""
    return pd.DataFrame.from_dict(json.loads(file.read_text()), orient="index")


def number(value: float) -> str:
    """With two digits, or one and a power of ten if it is tiny."""
    if not np.isfinite(value):
        return "not reached" if value > 0 else ""
    if 0 < abs(value) < 1e-3:
        digit, power = f"{value:.0e}".split("e")
        return f"{digit}×10{str(int(power)).translate(_RAISED)}"
    return f"{value:,.0f}" if abs(value) >= 10 else f"{value:.2g}"


def span(values: Iterable[float]) -> str:
    ends = min(values := list(values)), max(values)
    return " to ".join(dict.fromkeys(map(number, ends)))


def of(flags: pd.Series) -> str:
    return f"{flags.eq(True).sum():,} of {len(flags):,}"


def markdown(heads: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    header, *body = (f"| {' | '.join(map(str, row))} |" for row in [heads, *rows])
    return "\n".join([header, "|---" * len(heads) + "|", *body])
