"""The {placeholders} of a command and its templates, and the values that a program gets in them."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from nashbo.base.number_text import number_text
from nashbo.base.values import flattened, plain

# A Python format for a number or a text. It needs a letter, since {x:1} may be a program's mapping.
_FORMAT = r"[<>^]?[-+ ]?#?\d{0,3}(?:\.\d{1,2})?[deEfFgGs]"


def placeholders(names: Iterable[str]) -> re.Pattern[str]:
    """Return a pattern for {name} or {name:format}, with the name and the format as its groups.

    ${name:...} does not match, because there the colon is a shell's.
    """
    name = "|".join(map(re.escape, names))
    return re.compile(rf"(?:(?<!\$)|(?=\{{(?:{name})\}}))\{{({name})(?::({_FORMAT}))?\}}")


def words_for(value: Any, form: str | None, are_arguments: bool = False) -> list[str]:
    """Return a word for each item of the value. Without a format, a number keeps all its digits."""
    items = flattened(plain(value))
    if form:
        return [format(item, form) for item in items]
    return [number_text(v, are_arguments) if isinstance(v, float) else str(v) for v in items]


def fill(text: str, values: Mapping[str, Any], is_argument: bool = False) -> str:
    """Put each value in its placeholder. Other braces stay, and values are not read again."""

    def filled(match: re.Match[str]) -> str:
        starts_word = not text[max(match.start() - 1, 0) : match.start()].strip(" \t\n'\"")
        return " ".join(words_for(values[match[1]], match[2], is_argument and starts_word))

    return placeholders(values).sub(filled, text)


def fill_arguments(words: list[str], values: Mapping[str, Any]) -> list[str]:
    """Fill in a command's words. A word that is just a placeholder becomes a word for each item."""
    pattern = placeholders(values)
    filled: list[str] = []
    for word in words:
        if match := pattern.fullmatch(word):
            filled += words_for(values[match[1]], match[2], are_arguments=True)
        else:
            filled.append(fill(word, values, is_argument=True))
    return filled


def formats_in(texts: Iterable[str], names: Collection[str]) -> dict[str, set[str]]:
    """Return the formats with which the texts fill in each name. No format counts as ""."""
    formats: dict[str, set[str]] = {}
    for text in texts:
        for name, form in placeholders(names).findall(text):
            formats.setdefault(name, set()).add(form)
    return formats


def as_written(value: float, formats: Collection[str]) -> float:
    """Return the number that a program reads when the value is written in the finest format."""
    read = [float(format(value, form)) for form in formats]
    return min(read, key=lambda number: abs(number - value))
