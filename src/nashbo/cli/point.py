"""A point, as the words after --at give it."""

import re

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, quote, suggest
from nashbo.problem.space import Space
from nashbo.problem.variables import Choice
from nashbo.storage.csv_reader import read_value


def read_point(words: list[str], space: Space) -> Array:
    """Each word holds NAME=VALUE, or several of those between commas or spaces."""
    variables = dict(zip(space.names, space.variables, strict=True))
    names = "|".join(map(re.escape, sorted(space.names, key=len, reverse=True)))
    values = {}
    for word in words:
        while word:
            pair = re.fullmatch(
                rf"\s*({names})\s*=\s*(.*?)(?:[,;\s]+((?:{names})\s*=.*))?\s*", word, re.DOTALL
            )
            if pair is None:
                hint = suggest(word.partition("=")[0], space.names)
                raise NashboError(f"{quote(word)} should read NAME=VALUE, for a variable. {hint}")
            name, text, word = pair.groups()
            if name in values:
                raise NashboError(f"{name} is given twice. Keep one.")
            if "," in text and not isinstance(variables[name], Choice):
                raise NashboError(f"{name} is {quote(text)}. Write a number with no comma.")
            values[name] = read_value(name, variables[name], text)
    if missing := [name for name, v in variables.items() if v.width and name not in values]:
        raise NashboError(f"give every variable, also {', '.join(missing)}.")
    return space.read(values)
