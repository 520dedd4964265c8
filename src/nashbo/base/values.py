"""The one reader of users' Python values. Each is understood whole, or is marked as unreadable.

It goes by the protocols of arrays, data frames and numbers, so it names no library of theirs.
"""

import dataclasses
import datetime
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence, ValuesView
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from pathlib import PurePath
from types import SimpleNamespace
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote
from nashbo.base.number_text import possible_numbers

_DEEPEST = 12  # levels, which also ends a value that holds itself
_SCALARS = {float, int, complex, str, bool, type(None)}
# Under which rows, records and tables list the names of their parts.
_NAME_LISTS = ("keys", "_fields", "__match_args__", "column_names", "names")
_CONVERSIONS: list[Callable[[Any], Any]] = [
    lambda value: value.tolist(),  # which keeps a mask, and needs no gradient or device undone
    lambda value: value.toarray(),
    lambda value: value.detach().cpu().numpy(),
    lambda value: value.detach().__array__(),
    lambda value: np.asanyarray(value.__array__()),
    np.from_dlpack,
    lambda value: value.as_py(),
    lambda value: value.__float__(),
    lambda value: memoryview(value).tolist(),
]


@dataclass(frozen=True)
class Unreadable:
    """A stand-in for an unreadable part of a value, so that the other parts can still be used."""

    what: str

    def __repr__(self) -> str:
        return self.what


def plain(value: Any, depth: int = _DEEPEST) -> Any:
    """Return the value as None, a truth value, a number, text, `Unreadable`, or lists and dicts.

    Whatever carries names becomes a dict, so no reader can take its parts in order. What is masked
    or missing becomes None.
    """
    if type(value) in _SCALARS or isinstance(value, Unreadable):
        return value
    with suppress(Exception):  # anything may hide in a user's object
        if depth:
            return _understood(value, lambda part: plain(part, depth - 1))
    return Unreadable(quote(value))


def _understood(value: Any, read: Callable[[Any], Any]) -> Any:
    """Return the value in plain form, with `read` converting its parts. Raise if it has none."""
    if type(value) in (list, tuple):
        names = {part.name for part in value if hasattr(part, "iloc") and part.ndim == 1}
        if len(names) == len(value) > 1 and all(isinstance(name, str) for name in names):
            return {part.name: read(part) for part in value}
        return [part if type(part) in _SCALARS else read(part) for part in value]
    if isinstance(value, Enum):
        return read(value.value)
    if isinstance(value, str | PurePath | bytes):
        return value.decode() if isinstance(value, bytes) else str(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, numbers.Real | Decimal):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, numbers.Complex):
        return complex(value)
    if type(value).__name__ == "NAType":
        return None
    shape = getattr(value, "shape", None)
    if isinstance(shape, tuple) and math.prod(shape) > limits.VALUES:
        return Unreadable(f"an array of {math.prod(shape):,} values")
    has_unit = hasattr(type(value), "units") or hasattr(type(value), "unit")
    if has_unit and not shape and hasattr(value, "__float__"):
        return float(value)  # which refuses a quantity whose unit would be lost
    if (frame := _frame(value)) is not None:
        columns = {name: read(cells) for name, cells in frame.to_dict(as_series=False).items()}
        return _table(columns, _row_names(getattr(frame.to_native(), "index", [])))
    if (pairs := _named_parts(value)) is not None:
        parts = {str(name): read(part) for name, part in pairs}
        if len(parts) < len(pairs):
            return Unreadable(f"values whose labels repeat, {quote([name for name, _ in pairs])}")
        is_table = hasattr(value, "columns") and all(type(p) is list for p in parts.values())
        return _table(parts, None) if is_table else parts
    if isinstance(value, Sequence | ValuesView):
        return [read(part) for part in value]
    if shape and hasattr(value, "coords"):  # a later axis may have labels
        return [read(part) for part in value]
    for convert in _CONVERSIONS:
        with suppress(Exception):
            return read(convert(value))
    raise TypeError


def _are_names(labels: Any) -> bool:
    """Return whether labels identify items: text does, and so do integers that are out of order."""
    labels = list(labels)
    parts = (part for label in labels for part in (label if isinstance(label, tuple) else [label]))
    if any(isinstance(part, str | bytes | Enum) for part in parts):
        return True
    return all(isinstance(label, numbers.Integral) for label in labels) and labels != sorted(labels)


def _row_names(index: Any) -> list[str] | None:
    """Return the names in an index, or None. Of several levels, the most varied level counts."""
    labels = list(index)
    levels = zip(*labels, strict=True) if labels and isinstance(labels[0], tuple) else [labels]
    named = [[str(label) for label in level] for level in levels if _are_names(level)]
    return max(named, key=lambda level: len(set(level)), default=None)


def _named_parts(value: Any) -> list[tuple[Any, Any]] | None:
    """Return the (name, part) pairs of a mapping, a record or a labelled array, or else None."""
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, SimpleNamespace):
        return list(vars(value).items())
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [(field.name, getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, np.ndarray | np.void) and value.dtype.names:
        return [(name, np.squeeze(value[name])) for name in value.dtype.names]
    if hasattr(value, "iloc"):
        names = _row_names(value.index)
        return list(zip(names, value, strict=True)) if names else None
    axis = tuple(value.dims[:1]) if hasattr(value, "coords") else ()
    if axis:
        for name in sorted(value.coords, key=lambda name: name not in axis):
            labels = np.asarray(value.coords[name]).tolist()
            is_text = tuple(value.coords[name].dims) == axis and str in map(type, labels)
            if is_text or (name in axis and _are_names(labels)):
                return [(label, value[k]) for k, label in enumerate(labels)]
    return _record_parts(value)


def _record_parts(value: Any) -> list[tuple[Any, Any]] | None:
    """Return the (name, part) pairs of an object with an attribute in `_NAME_LISTS`, or None."""
    for attribute in _NAME_LISTS:
        listed = getattr(value, attribute, None)
        listed = listed() if callable(listed) else listed
        names = list(listed) if isinstance(listed, Iterable) else []
        if not any(isinstance(name, str) for name in names):
            continue
        if attribute in ("keys", "column_names") and not isinstance(value, Sequence):
            return [(name, value[name]) for name in names]
        if isinstance(value, Iterable) and attribute != "__match_args__":
            return list(zip(names, value, strict=True))
        return [(name, getattr(value, name)) for name in names]
    return None


def _frame(value: Any) -> Any:
    """Return any library's data frame as a narwhals DataFrame, or None for anything else."""
    if isinstance(value, np.ndarray | np.generic | list | tuple | dict):
        return None
    import narwhals  # slow to import, and seldom needed

    frame = narwhals.from_native(value, pass_through=True)
    frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    return frame if isinstance(frame, narwhals.DataFrame) else None


def table_columns(table: Any) -> dict[str, list[Any]] | None:
    """Return a data frame's plain columns, including a named index, or None for anything else."""
    if any(getattr(getattr(table, "index", None), "names", [])):
        table = table.reset_index(drop=set(table.index.names) <= set(table.columns))
    if (frame := _frame(table)) is None:
        return None
    return {str(name): plain(cells) for name, cells in frame.to_dict(as_series=False).items()}


def table_rows(table: Any) -> list[Any] | None:
    """Return the rows of a data frame, an array or a list, or None for anything else."""
    if (frame := _frame(table)) is None:
        is_listed = isinstance(table, Iterable) and not isinstance(table, str | Mapping)
        return list(table) if is_listed else None
    return list(frame.rows(named=_are_names(frame.columns)))


def _are_distinct(labels: list[str]) -> bool:
    return len(set(labels)) == len(labels)


def _table(columns: dict[Any, list[Any]], rows: list[str] | None) -> Any:
    """Return a table as a dict by column, with each column a dict by row if the rows have names.

    The first column of text may give the rows' names. A single row or column stands alone, and a
    table with no names at all becomes a list of rows.
    """
    if _are_names(columns) and all(len(cells) == 1 for cells in columns.values()):
        return {str(name): cells[0] for name, cells in columns.items()}
    texts = [name for name, cells in columns.items() if all(isinstance(c, str) for c in cells)]
    if rows is None and texts and len(columns) > 1 and _are_distinct(columns[texts[0]]):
        rows = columns.pop(texts[0])
    if rows is None and not _are_names(columns):
        return [list(row) for row in zip(*columns.values(), strict=True)]
    if not rows or (len(columns) > 1 and not _are_distinct(rows)):
        return {str(name): cells for name, cells in columns.items()}
    if not _are_distinct(rows):
        return Unreadable(f"rows whose labels repeat, {quote(rows)}")
    parts = {str(name): dict(zip(rows, cells, strict=True)) for name, cells in columns.items()}
    return next(iter(parts.values())) if len(parts) == 1 else parts


def unwrapped(value: Any) -> Any:
    """Return the value without any lists of one item around it."""
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value


def as_number(value: Any) -> float:
    """Return a plain value as a float, NaN for None. An error says what else the value is."""
    value = unwrapped(value)
    if value is None:
        return math.nan
    candidates = possible_numbers(value) if isinstance(value, str) else []
    if len(candidates) > 1:
        raise NashboError(f"{quote(value)}, whose comma could part decimals or thousands")
    if candidates:
        return candidates[0]
    if isinstance(value, int | float):
        with suppress(OverflowError):
            return float(value)
    raise NashboError(f"{quote(value)}, not a real number")


def flattened(value: Any) -> list[Any]:
    """Return the items of plain lists within lists, in order."""
    if not isinstance(value, list):
        return [value]
    return [item for part in value for item in flattened(part)]
