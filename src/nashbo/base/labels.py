"""Values that carry their own names, which must then be read by name."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np


def numbered(name: str, size: int) -> list[str]:
    """eta gives eta1, eta2 and so on, and u1 gives u1_1, u1_2."""
    return [f"{name}{'_' * name[-1].isdigit()}{k}" for k in range(1, size + 1)]


def by_label(value: Any) -> dict[str, Any] | None:
    """A mapping, Series, one-row table, record, named tuple or dataclass as a dictionary."""
    if isinstance(value, Mapping):
        return {str(name): item for name, item in value.items()}
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=True))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.void) and value.dtype.names and value.size == 1:
        return dict(zip(value.dtype.names, value.item(), strict=True))
    if not hasattr(value, "iloc"):  # pandas, without the cost of importing it
        return None
    if value.ndim == 2 and 1 not in value.shape:
        return None
    if value.ndim == 2:
        value = value.astype(object).iloc[0] if len(value) == 1 else value.iloc[:, 0]
    has_names = any(isinstance(name, str) for name in value.index)
    return {str(name): item for name, item in value.items()} if has_names else None


def find_label(labels: dict[str, Any], names: list[str]) -> str | None:
    """The label that is one of these names, or else the only one that is so in another case."""
    if exact := [name for name in names if name in labels]:
        return exact[0]
    alike = [label for label in labels if label.casefold() in map(str.casefold, names)]
    return alike[0] if len(alike) == 1 else None


def is_for(value: Any, labels: dict[str, Any], names: list[str]) -> bool:
    """Whether the labels are meant as these names. If none is one of them, only order is left."""
    wanted = {name.casefold() for name in names}
    return isinstance(value, Mapping) or any(label.casefold() in wanted for label in labels)
