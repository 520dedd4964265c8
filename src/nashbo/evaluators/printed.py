"""The outputs in what a program printed."""

import json
import re
from collections.abc import Mapping
from typing import Any

from nashbo.base.errors import NashboError, quote
from nashbo.base.number_text import parse_number

_R_INDEX = re.compile(r"\s*[\[(](\d+),?[\])]\s+(?![\[(\s])")  # where in its vector a line starts
_COMMON_FACTOR = re.compile(r"\s*\S+e[+-]\d+\s*\*\s*")  # as MATLAB prints above a row


def _numbers(line: str) -> list[float | None]:
    index = _R_INDEX.match(line)
    words = re.split(r"[\s,;\[\]()]+", line[index.end() if index else 0 :])
    return [parse_number(word) for word in words if word]


def _json_object(text: str) -> dict[str, Any] | None:
    try:
        content = json.loads(text) if text.lstrip().startswith("{") else None
    except (ValueError, RecursionError):
        return None
    return content


def last_line(text: str, count: int, name: str, is_file: bool) -> Any:
    """A JSON object, or `count` numbers. A file may also spread either over all its lines."""
    *before, line = [line for line in text.splitlines() if line.strip()] or [""]
    last = line
    if (content := _json_object(text if is_file else "") or _json_object(line)) is not None:
        return content
    if before and _COMMON_FACTOR.fullmatch(before[-1]):
        raise NashboError(f"the last line of {name} has a common factor above it. Use fprintf")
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
            f"object, not {quote(last)}. Print those, or set `read`"
        )
    return numbers


def _is_part(text: str, start: int, end: int, signed: bool) -> bool:
    """Whether the number in this span has lost digits, its exponent or its sign."""
    began = start and text[start - 1] in "0123456789." + "-" * signed
    goes_on = re.match(r"\.?\d|[eEdD][+-]?\d", text[end : end + 3])
    return bool((began and text[start].strip()) or (goes_on and text[end - 1].strip()))


def matched(text: str, patterns: Mapping[str, re.Pattern[str]]) -> dict[str, float | str]:
    """The group of each pattern's last match, for those that match."""
    outputs: dict[str, float | str] = {}
    text = text.replace("\r\n", "\n")
    for name, pattern in patterns.items():
        matches = [match for match in pattern.finditer(text) if match[pattern.groups] is not None]
        if not matches:
            continue
        start, end = matches[-1].span(pattern.groups)
        number = parse_number(found := text[start:end])
        outputs[name] = found.strip() if number is None else number
        if number is not None and _is_part(text, start, end, "-(" not in pattern.pattern):
            around = text[max(0, start - 12) : end + 12]
            raise NashboError(
                f"read: the pattern of {name} takes only {quote(found)} of the number in "
                f"{quote(around)}. Use (\\S+) for a whole one"
            )
    return outputs
