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
    """Stands for a part of a value, so that the rest can still be used."""

    what: str

    def __repr__(self) -> str:
        return self.what


def plain(value: Any, depth: int = _DEEPEST) -> Any:
    """The value as None, a truth value, a number, text, `Unreadable`, or lists and dicts of those.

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
    if isinstance(shape, tuple) and (size := math.prod(shape)) > limits.VALUES:
        return Unreadable(f"an array of {size:,} values")
    has_unit = hasattr(type(value), "units") or hasattr(type(value), "unit")
    if has_unit and not shape and hasattr(value, "__float__"):
        return float(value)  # which refuses a quantity whose unit would be lost
    if (frame := _frame(value)) is not None:
        columns = {name: read(own) for name, own in frame.to_dict(as_series=False).items()}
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
    """Numbers that rise only count the places. In any other order they say which is which."""
    labels = list(labels)
    parts = (part for label in labels for part in (label if isinstance(label, tuple) else [label]))
    if any(isinstance(part, str | bytes | Enum) for part in parts):
        return True
    return all(isinstance(label, numbers.Integral) for label in labels) and labels != sorted(labels)


def _row_names(index: Any) -> list[str] | None:
    """The names in an index, if it has any. Of several levels, the most varied one counts."""
    labels = list(index)
    levels = zip(*labels, strict=True) if labels and isinstance(labels[0], tuple) else [labels]
    named = [[*map(str, level)] for level in levels if _are_names(level)]
    return max(named, key=lambda level: len(set(level)), default=None)


def _named_parts(value: Any) -> list[tuple[Any, Any]] | None:
    """The names and the parts of a mapping, a record, or an array whose first axis has names."""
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
    if hasattr(value, "coords") and (axis := tuple(value.dims[:1])):
        for name in sorted(value.coords, key=lambda name: name not in axis):
            labels = np.asarray(value.coords[name]).tolist()
            is_text = tuple(value.coords[name].dims) == axis and str in map(type, labels)
            if is_text or (name in axis and _are_names(labels)):
                return [(label, value[k]) for k, label in enumerate(labels)]
    return _record_parts(value)


def _record_parts(value: Any) -> list[tuple[Any, Any]] | None:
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
    """Any library's data frame as narwhals has it, or None for anything else."""
    if isinstance(value, np.ndarray | np.generic | list | tuple | dict):
        return None
    import narwhals  # slow to import, and seldom needed

    frame = narwhals.from_native(value, pass_through=True)
    frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    return frame if isinstance(frame, narwhals.DataFrame) else None


def table_columns(table: Any) -> dict[str, list[Any]] | None:
    """The plain columns of a data frame, with a named index among them. None for anything else."""
    if any(getattr(getattr(table, "index", None), "names", [])):
        table = table.reset_index(drop=set(table.index.names) <= set(table.columns))
    if (frame := _frame(table)) is None:
        return None
    return {str(name): plain(own) for name, own in frame.to_dict(as_series=False).items()}


def table_rows(table: Any) -> list[Any] | None:
    """The rows of a data frame, an array or a list, or None if it is none of those."""
    if (frame := _frame(table)) is None:
        is_listed = isinstance(table, Iterable) and not isinstance(table, str | Mapping)
        return list(table) if is_listed else None
    return list(frame.rows(named=_are_names(frame.columns)))


def _are_distinct(labels: list[str]) -> bool:
    return len(set(labels)) == len(labels)


def _table(columns: dict[Any, list[Any]], rows: list[str] | None) -> Any:
    """A table by column, with each column by row if the rows have names. Those may be its first
    column of text. A single row or column stands alone."""
    if _are_names(columns) and all(len(own) == 1 for own in columns.values()):
        return {str(name): own[0] for name, own in columns.items()}
    texts = [name for name, own in columns.items() if all(isinstance(cell, str) for cell in own)]
    if rows is None and texts and len(columns) > 1 and _are_distinct(columns[texts[0]]):
        rows = columns.pop(texts[0])
    if rows is None and not _are_names(columns):
        return [list(row) for row in zip(*columns.values(), strict=True)]
    if not rows or (len(columns) > 1 and not _are_distinct(rows)):
        return {str(name): own for name, own in columns.items()}
    if not _are_distinct(rows):
        return Unreadable(f"rows whose labels repeat, {quote(rows)}")
    parts = {str(name): dict(zip(rows, own, strict=True)) for name, own in columns.items()}
    return next(iter(parts.values())) if len(parts) == 1 else parts


def unwrapped(value: Any) -> Any:
    """A plain list of one item is that item."""
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value


def as_number(value: Any) -> float:
    """Of a plain value. None is NaN. The error's text says what the value is instead."""
    value = unwrapped(value)
    if value is None:
        return math.nan
    if isinstance(value, str) and (numbers := possible_numbers(value)):
        if len(numbers) > 1:
            raise NashboError(f"{quote(value)}, whose comma could part decimals or thousands")
        return numbers[0]
    if isinstance(value, int | float):
        with suppress(OverflowError):
            return float(value)
    raise NashboError(f"{quote(value)}, not a real number")


def flattened(value: Any) -> list[Any]:
    """The items of plain lists within lists, in order."""
    if not isinstance(value, list):
        return [value]
    return [item for part in value for item in flattened(part)]
