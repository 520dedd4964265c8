"""A call's named outputs: whole, as the journal keeps them, and as the cells of a table.

An output is a number, a truth value, None, a short text, a short list of numbers, or else a file.
"""

import hashlib
import io
import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, quote
from nashbo.base.files import write_whole
from nashbo.base.values import Unreadable
from nashbo.game.calls import OUTPUTS_FOLDER, Extras
from nashbo.game.variables import is_number

Outputs = dict[str, Any]


class OutputError(NashboError):
    """What was returned lacks a number that the study needs, so the call fails."""


class ShapeError(OutputError):
    """What was returned does not fit the study, as it would not at any other point."""


def _name_of(content: bytes, suffix: str) -> str:
    return f"{OUTPUTS_FOLDER}/{hashlib.sha256(content).hexdigest()[:32]}{suffix}"


@dataclass(frozen=True)
class OutputFile:
    """An array, a long text or a long list. Its name is the start of its content's SHA-256 digest.

    `source` is that content until it has been saved, and then the folder that holds it.
    """

    name: str
    source: bytes | Path = field(compare=False, repr=False)

    @classmethod
    def of(cls, content: bytes, suffix: str) -> "OutputFile":
        return cls(_name_of(content, suffix), content)

    def content(self) -> bytes:
        if isinstance(self.source, bytes):
            return self.source
        path = self.source / self.name
        try:
            content = path.read_bytes()
        except OSError as error:
            raise NashboError(f"Cannot read {path}: {error.strerror}. Restore it.") from None
        if _name_of(content, path.suffix) != self.name:
            raise NashboError(f"{path} is not what the call returned. Restore it from a backup.")
        return content

    def value(self) -> Any:
        if self.name.endswith(".npy"):
            return np.load(io.BytesIO(self.content()))
        text = self.content().decode()
        return text if self.name.endswith(".txt") else json.loads(text)

    def saved_in(self, folder: Path) -> "OutputFile":
        """Save the file in the folder, and return the saved output. Equal outputs share a file."""
        if not (folder / self.name).exists():
            write_whole(folder / self.name, self.content(), sync=True)
        return replace(self, source=folder)


def _numbers(items: list[Any] | complex) -> Array | None:
    """Return a regular list of numbers as an array, with NaN for None. Otherwise return None."""
    try:
        array = np.array(items)
        if array.dtype == object and not any(isinstance(item, str) for item in array.flat):
            array = array.astype(float)
    except (ValueError, TypeError, OverflowError):
        return None
    return array if array.dtype.kind in "biufc" else None


def _as_cell(value: Any) -> Any:
    """Return the value with None for every number that is not finite, which JSON cannot hold."""
    if isinstance(value, list):
        return [_as_cell(item) for item in value]
    return value if isinstance(value, bool | str) or is_number(value) else None


def _named_outputs(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield the name and the stored form of each output in a plain value.

    A dict gives name.key, and a short list of anything but numbers gives name_1, name_2 and so on.
    A long list, a long text and complex numbers become files.
    """
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _named_outputs(f"{name}.{key}", item)
        return
    array = _numbers(value) if isinstance(value, list | complex) else None
    if array is not None:
        longest_axis = max(array.shape, default=0)
        is_short = array.size <= limits.OUTPUTS and longest_axis <= limits.LIST_OUTPUT
        if is_short and array.dtype.kind != "c":
            yield name, _as_cell(value)
        else:
            content = io.BytesIO()
            np.save(content, array)
            yield name, OutputFile.of(content.getvalue(), ".npy")
    elif isinstance(value, list) and len(value) <= limits.LIST_OUTPUT:
        for k, item in enumerate(value, 1):
            yield from _named_outputs(f"{name}_{k}", item)
    elif isinstance(value, list):
        yield name, as_json_file(value)
    elif isinstance(value, str) and len(value) > limits.TEXT_OUTPUT:
        yield name, OutputFile.of(value.encode(errors="backslashreplace"), ".txt")
    else:
        yield name, value if isinstance(value, Unreadable | OutputFile) else _as_cell(value)


def as_json_file(value: Any) -> OutputFile:
    return OutputFile.of(json.dumps(value, default=repr).encode(), ".json")


def kept_outputs(named: dict[str, Any]) -> tuple[Outputs, dict[str, str]]:
    """Return the plain values as outputs, and a description of each value that is unreadable."""
    outputs, unreadable = Outputs(), dict[str, str]()
    for top, whole in named.items():
        for name, value in _named_outputs(top, whole):
            if name in outputs:
                raise ShapeError(f"two outputs are named {quote(name)}. Rename one")
            if isinstance(value, Unreadable):
                unreadable[name] = value.what
            else:
                outputs[name] = value
    for name, value in outputs.items():
        if isinstance(value, list):
            for entry_name, _ in _cells(name, value):
                if entry_name in outputs:
                    raise ShapeError(f"two outputs are named {quote(entry_name)}. Rename one")
    return outputs, unreadable


def entry(outputs: Outputs, name: str) -> Any:
    """Return the value of an output, or of an array's entry such as load_2, or raise KeyError."""
    if name in outputs:
        value = outputs[name]
        return value.value() if isinstance(value, OutputFile) else value
    stem, _, place = name.rpartition("_")
    whole: Any = entry(outputs, stem) if place.isdecimal() else None
    is_array = isinstance(whole, list) or (isinstance(whole, np.ndarray) and whole.ndim > 0)
    if not is_array or not 1 <= int(place) <= len(whole):
        raise KeyError(name)
    value = whole[int(place) - 1]
    return value.item() if isinstance(value, np.generic) else value


def _cells(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list):
        for k, item in enumerate(value, 1):
            yield from _cells(f"{name}_{k}", item)
    else:
        yield name, value.name if isinstance(value, OutputFile) else value


def as_cells(outputs: Outputs) -> Extras:
    """Return a table's cells: one for each entry of a list, numbered from 1, and a file's name."""
    return {name: cell for item in outputs.items() for name, cell in _cells(*item)}


def files_among(outputs: Outputs) -> list[OutputFile]:
    return [value for value in outputs.values() if isinstance(value, OutputFile)]
