"""The one reader of users' Python values. Each is understood whole, or is marked as unreadable.

It goes by the protocols of arrays, data frames and numbers, so it names no library of theirs.
"""

import dataclasses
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
_CONVERSIONS: list[Callable[[Any], Any]] = [
    lambda value: value.tolist(),  # which keeps a mask, and needs no gradient or device undone
    lambda value: value.detach().cpu().numpy().tolist(),
    lambda value: value.detach().__array__().tolist(),
    lambda value: np.asanyarray(value.__array__()).tolist(),
    lambda value: np.from_dlpack(value).tolist(),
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


class Labelled(dict[str, Any]):
    """From a Series, a table or a record, which has an order too. A mapping has only its keys."""


def plain(value: Any, depth: int = _DEEPEST) -> Any:
    """The value as None, a truth value, a number, text, `Unreadable`, or lists and dicts of those.

    Whatever carries names becomes a dict. What is masked or missing becomes None.
    """
    if type(value) in (float, int, str, bool, type(None), Unreadable):
        return value
    with suppress(Exception):  # anything may hide in a user's object
        if depth:
            return _understood(value, lambda part: plain(part, depth - 1))
    return Unreadable(quote(value))


def _understood(value: Any, read: Callable[[Any], Any]) -> Any:
    if isinstance(value, Enum):
        return read(value.value)
    if isinstance(value, str | PurePath | bytes):
        return value.decode() if isinstance(value, bytes) else str(value)
    if isinstance(value, numbers.Real | Decimal):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if type(value).__name__ == "NAType":
        return None
    if isinstance(value, numbers.Complex):
        raise TypeError
    shape = getattr(value, "shape", None)
    if isinstance(shape, tuple) and (size := math.prod(shape)) > limits.VALUES:
        return Unreadable(f"an array of {size:,} values")
    has_unit = hasattr(type(value), "units") or hasattr(type(value), "unit")
    if has_unit and not shape and hasattr(value, "__float__"):
        return float(value)  # which refuses a quantity whose unit would be lost
    if (pairs := _named_parts(value)) is not None:
        parts = {str(name): read(part) for name, part in pairs}
        if len(parts) < len(pairs):
            return Unreadable(f"values whose labels repeat, {quote([name for name, _ in pairs])}")
        is_mapping = isinstance(value, Mapping) and not isinstance(value, Labelled)
        return parts if is_mapping else Labelled(parts)
    if isinstance(value, Sequence | ValuesView):
        return [read(part) for part in value]
    if (table := _table(value, read)) is not None:
        return table
    if shape and hasattr(value, "coords"):  # a later axis may have labels
        return [read(part) for part in value]
    for convert in _CONVERSIONS:
        with suppress(Exception):
            return read(convert(value))
    raise TypeError


def _are_names(labels: Any) -> bool:
    return any(isinstance(label, str) for label in labels)


def _first_names(*columns: Any) -> list[str] | None:
    """The first of these lists of labels that has names. A label's several levels count apart."""
    for labels in map(list, columns):
        levels = zip(*labels, strict=True) if labels and isinstance(labels[0], tuple) else [labels]
        if named := [[*map(str, level)] for level in levels if _are_names(level)]:
            return max(named, key=lambda level: len(set(level)))
    return None


def _named_parts(value: Any) -> list[tuple[Any, Any]] | None:
    """Of a mapping, a record, or an array whose first axis has names."""
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, SimpleNamespace):
        return list(vars(value).items())
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return list(zip(value._fields, value, strict=True))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [(field.name, getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, np.ndarray | np.void) and value.dtype.names:
        return [(name, np.squeeze(value[name])) for name in value.dtype.names]
    if hasattr(value, "iloc") and value.ndim == 1 and (names := _first_names(value.index)):
        return list(zip(names, value, strict=True))
    if hasattr(value, "coords") and (axis := tuple(value.dims[:1])):
        for name in sorted(value.coords, key=lambda name: name not in axis):
            labels = value.coords[name]
            if tuple(labels.dims) == axis and _are_names(labels := np.asarray(labels).tolist()):
                return [(label, value[k]) for k, label in enumerate(labels)]
    return None


def _frame(value: Any) -> Any:
    """Any library's data frame as narwhals has it, or None for anything else."""
    if isinstance(value, np.ndarray | np.generic | list | tuple):
        return None
    import narwhals  # slow to import, and seldom needed

    frame = narwhals.from_native(value, pass_through=True)
    frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    return frame if isinstance(frame, narwhals.DataFrame) else None


def table_rows(table: Any) -> list[Any] | None:
    """The rows of a data frame, an array or a list, or None if it is none of those."""
    if (frame := _frame(table)) is None:
        is_listed = isinstance(table, Iterable) and not isinstance(table, str | Mapping)
        return list(table) if is_listed else None
    if not _are_names(frame.columns):
        return list(frame.rows())
    return [Labelled(row) for row in frame.rows(named=True)]


def _table(value: Any, read: Callable[[Any], Any]) -> Any:
    """A data frame by column, with each column by row if the rows have names. A single row or
    column stands alone."""
    if (frame := _frame(value)) is None:
        return None
    columns = {name: read(own) for name, own in frame.to_dict(as_series=False).items()}
    if len(frame) == 1 and _are_names(columns):
        return Labelled({str(name): own[0] for name, own in columns.items()})
    if not (rows := _first_names(getattr(frame.to_native(), "index", []))):
        texts = (k for k, own in columns.items() if all(isinstance(cell, str) for cell in own))
        rows = next((columns.pop(name) for name in list(texts)[:1] if len(columns) > 1), None)
    if rows is None and not _are_names(columns):
        return [list(row) for row in zip(*columns.values(), strict=True)]
    if rows and len(set(rows)) < len(rows):
        return Unreadable(f"rows whose labels repeat, {quote(rows)}")
    parts = [Labelled(zip(rows, own, strict=True)) if rows else own for own in columns.values()]
    is_alone = rows and len(parts) == 1
    return parts[0] if is_alone else Labelled(zip(map(str, columns), parts, strict=True))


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
