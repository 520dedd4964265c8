"""The outputs in the last line that a program printed."""

import json
import re
from itertools import dropwhile, islice
from typing import Any

from nashbo.base.errors import NashboError, quote
from nashbo.base.number_text import NOT_FINITE, parse_number, possible_numbers
from nashbo.simulator.returned import Wanted

_R_INDEX = re.compile(r"\s*[\[(](\d+),?[\])]\s+(?![\[(\s])")  # where in its vector a line starts
_NUMBER_START = re.compile(rf"[-+\u2212\[(]*\.?\d|{NOT_FINITE}$")
_COMMON_FACTOR = re.compile(r"\s*\S+e[+-]\d+\s*\*\s*")  # as MATLAB prints above a row


def _numbers(line: str) -> list[float | None]:
    """Return the line's words as numbers, with None for any other word. Skip R's [1] prefix."""
    index = _R_INDEX.match(line)
    words = re.split(r"[\s,;\[\]()]+", line[index.end() if index else 0 :])
    return [parse_number(word) for word in words if word]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return a JSON object's pairs as a dict. Raise if a name has two different values."""
    content = dict(pairs)
    for name, value in pairs:
        if content[name] is not value and repr(content[name]) != repr(value):
            raise NashboError(f"the JSON object has two values for {quote(name)}. Print one")
    return content


def _json_object(text: str) -> dict[str, Any] | None:
    """Return the JSON object that the text is, or None if the text is anything else."""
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
    """Return whether a separator in the last line is more likely a decimal or thousands mark."""
    is_one_a_line = len(lines) == count and all(
        "," in line and " " not in line.strip() and possible_numbers(line) for line in lines
    )
    return is_one_a_line or bool(re.search(r"\d,0\d|\d 0\d\d\b", lines[-1]))


def _fields(line: str, mark: str | None) -> list[str]:
    """Return the unquoted fields of a header or a row, split at `mark` or else at spaces."""
    return [word.strip().strip("\"'") for word in line.strip().lstrip("#% ").split(mark)]


def _mentions(line: str, wanted: Wanted) -> list[int]:
    """Return the players whom the line names, by name or by cost, in order of first mention."""
    names = {
        label.casefold(): player
        for labels in (wanted.costs, wanted.players)
        for player, label in enumerate(labels)
    }
    words = re.findall(r"\w+", line.casefold())
    parts = (part for word in words for part in ([word] if word in names else word.split("_")))
    return list(dict.fromkeys(names[part] for part in parts if part in names))


def _by_header(lines: list[str], wanted: Wanted, is_file: bool) -> dict[str, Any] | None:
    """Return the last row as a dict by the names in its header, or None without a header.

    A header is a line of as many words above the rows of numbers. A rule or a line of units may
    come between. Printed words between spaces are a header only if a word names a player or a cost.
    """
    mark = next((mark for mark in ",;\t" if mark in lines[-1].strip()), None)
    cells = _fields(lines[-1], mark)

    def is_row(line: str) -> bool:
        fields = _fields(line, mark)
        return len(fields) == len(cells) and any(map(_NUMBER_START.match, fields))

    if not any(map(possible_numbers, cells)):
        return None
    worded = (line for line in reversed(lines[:-1]) if re.search(r"\w", line))
    above = list(islice(dropwhile(is_row, worded), 2))
    naming = [line for line in above if len(_mentions(line, wanted)) == len(wanted.players)]
    line = next(iter(naming or above), "")
    header = _fields(line, mark)
    mentions = _mentions(line, wanted)
    if len(header) != len(cells) or is_row(line):
        if naming and mentions != sorted(mentions):
            raise NashboError(
                f"the line {quote(line)} names the players in another order, but does not have one "
                "word for each column. Give it one, or set `read`"
            )
        return None
    if not (mentions or is_file or mark):
        return None
    if len(set(header)) < len(header):
        raise NashboError(f"the header {quote(line)} has a name twice. Give each column its own")
    row = dict[str, Any]()
    for name, cell in zip(header, cells, strict=True):
        if name:  # a table's first column may number its rows
            number = parse_number(cell)
            row[name] = cell if number is None else number
    return row


def _last_numbers(lines: list[str], count: int, is_file: bool) -> list[float | None]:
    """Return the numbers in the last line, with None for any other word.

    A vector that R has wrapped is joined again. A file of `count` lines may have one number a line.
    """
    *before, line = lines
    numbers = _numbers(line)
    while (index := _R_INDEX.match(line)) and int(index[1]) > 1 and before:
        line = before.pop()
        earlier = _R_INDEX.match(line)
        follows = earlier and int(earlier[1]) + len(_numbers(line)) == int(index[1])
        numbers = _numbers(line) + numbers if follows else [None]
    if is_file and len(numbers) == 1 and len(before) + 1 == count:
        return [number for row in [*before, line] for number in _numbers(row)]
    return numbers


def last_line(text: str, wanted: Wanted, name: str, is_file: bool) -> Any:
    """Return the last line as a dict, from JSON or a row under a header, or as a list of a number
    for each player. A file may also spread the JSON or the numbers over all its lines."""
    count = len(wanted.players)
    lines = [line for line in text.splitlines() if line.strip()] or [""]
    content = _json_object(text if is_file else "") or _json_object(lines[-1])
    if content is not None:
        return content
    if len(lines) > 1 and _COMMON_FACTOR.fullmatch(lines[-2]):
        raise NashboError(f"the last line of {name} has a common factor above it. Use fprintf")
    if (content := _by_header(lines, wanted, is_file)) is not None:
        return content
    numbers = _last_numbers(lines, count, is_file)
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
