"""The outputs in the last line that a program printed."""

import json
import re
from collections.abc import Collection
from typing import Any

from nashbo.base.errors import NashboError, quote
from nashbo.base.number_text import NOT_FINITE, parse_number, possible_numbers
from nashbo.evaluators.returned import Wanted

_R_INDEX = re.compile(r"\s*[\[(](\d+),?[\])]\s+(?![\[(\s])")  # where in its vector a line starts
_NUMBER_START = re.compile(rf"[-+\u2212\[(]*\.?\d|{NOT_FINITE}$")
_COMMON_FACTOR = re.compile(r"\s*\S+e[+-]\d+\s*\*\s*")  # as MATLAB prints above a row


def _numbers(line: str) -> list[float | None]:
    index = _R_INDEX.match(line)
    words = re.split(r"[\s,;\[\]()]+", line[index.end() if index else 0 :])
    return [parse_number(word) for word in words if word]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    for name, value in pairs:
        if content[name] is not value and repr(content[name]) != repr(value):
            raise NashboError(f"the JSON object has two values for {quote(name)}. Print one")
    return content


def _json_object(text: str) -> dict[str, Any] | None:
    if not text.lstrip().startswith("{"):
        return None
    try:
        content: dict[str, Any] = json.loads(text, object_pairs_hook=_without_repeats)
    except NashboError:
        raise
    except (ValueError, RecursionError):
        return None
    return content


def _splits_a_number(lines: list[str], count: int) -> bool:
    """Whether what parts the last line's numbers is more likely a mark within one."""
    is_one_a_line = len(lines) == count and all(
        "," in line and " " not in line.strip() and possible_numbers(line) for line in lines
    )
    return is_one_a_line or bool(re.search(r"\d,0\d|\d 0\d\d\b", lines[-1]))


def _fields(line: str) -> list[str]:
    """The words of a header, or of a row under one, without their quotes."""
    mark = next((mark for mark in ",;\t" if mark in line.strip()), None)
    words = line.split(mark) if mark else line.split()
    return [word.strip().strip("\"'") for word in words]


def _by_header(lines: list[str], labels: Collection[str], is_file: bool) -> dict[str, Any] | None:
    """The last row under the names in its header, if it has one.

    That is the line of as many words above the rows of numbers. Among printed lines, words between
    spaces are a header only if one of them mentions a player or its cost.
    """
    cells = _fields(lines[-1])
    for line in reversed(lines):
        header = _fields(line.lstrip("#% "))
        if len(header) != len(cells):
            return None
        if not any(map(_NUMBER_START.match, header)):
            break
    else:
        return None
    if not any(map(possible_numbers, cells)):
        return None
    mentioned = {part.casefold() for word in header for part in [word, *re.split(r"[\W_]", word)]}
    names_a_player = not mentioned.isdisjoint(map(str.casefold, labels))
    if not (names_a_player or is_file or header != line.lstrip("#% ").split()):
        return None
    if len(set(header)) < len(header):
        raise NashboError(f"the header {quote(line)} has a name twice. Give each column its own")
    row = dict[str, Any]()
    for name, cell in zip(header, cells, strict=True):
        if name:  # a table's first column may number its rows
            row[name] = cell if (number := parse_number(cell)) is None else number
    return row


def last_line(text: str, wanted: Wanted, name: str, is_file: bool) -> Any:
    """A JSON object, a row under a header, or a number for each player. A file may also spread
    the object or the numbers over all its lines."""
    count = len(wanted.players)
    *before, line = lines = [line for line in text.splitlines() if line.strip()] or [""]
    if (content := _json_object(text if is_file else "") or _json_object(line)) is not None:
        return content
    if before and _COMMON_FACTOR.fullmatch(before[-1]):
        raise NashboError(f"the last line of {name} has a common factor above it. Use fprintf")
    if (content := _by_header(lines, [*wanted.players, *wanted.costs], is_file)) is not None:
        return content
    numbers = _numbers(line)
    while (index := _R_INDEX.match(line)) and int(index[1]) > 1 and before:  # R wraps long lines
        earlier = _R_INDEX.match(line := before.pop())
        follows = earlier and int(earlier[1]) + len(_numbers(line)) == int(index[1])
        numbers = _numbers(line) + numbers if follows else [None]
    if is_file and len(numbers) == 1 and len(before) + 1 == count:
        numbers = [number for row in [*before, line] for number in _numbers(row)]
    if None in numbers or len(numbers) != count:
        raise NashboError(
            f"the last line of {name} should hold {count} numbers and nothing else, or a JSON "
            f"object, not {quote(lines[-1])}. Print those, or set `read`"
        )
    if _splits_a_number(lines, count):
        raise NashboError(
            f"the last line of {name}, {quote(lines[-1])}, may have a decimal comma or a thousands "
            "mark. Print plain numbers, as under LC_ALL=C, or set `read`"
        )
    return numbers
