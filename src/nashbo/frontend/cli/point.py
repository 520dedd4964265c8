"""A point, as the words after --at give it."""

import json
import os
import re
from pathlib import Path
from typing import Any

from nashbo.base import limits
from nashbo.base.errors import NashboError, listing, quote, suggest
from nashbo.base.files import readings
from nashbo.base.labels import numbered
from nashbo.game.plan import Plan
from nashbo.game.variables import Choice
from nashbo.run.storage.csv_reader import read_one_point, read_value


def _read_json(path: Path, plan: Plan) -> dict[str, Any]:
    """Return the point in a result.json, or in a JSON object of values by name. If a mixed
    equilibrium is sought, return a mixed result whole, since its strategies are the point."""
    try:
        content = json.loads(readings(path, limits.TABLE_BYTES)[0])
    except NashboError:
        raise
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise NashboError(f"{path} should be a result.json, or a JSON object of the variables.")
    if {"actions", "mixed"} <= set(content):
        if plan.options.equilibrium == "mixed":
            return content
        if isinstance(content.get("x"), dict):
            raise NashboError(f"{path} holds mixed strategies. Set `equilibrium: mixed` for them.")
    point: dict[str, Any] = content["x"] if isinstance(content.get("x"), dict) else content
    space = plan.game.space
    if unknown := point.keys() - {*space.names, *space.groups}:
        name = unknown.pop()
        raise NashboError(f"{path}: {quote(name)} is no variable. {suggest(name, space.names)}")
    return point


def read_point(words: list[str], plan: Plan) -> dict[str, Any]:
    """Return the values by name, from words that hold NAME=VALUE pairs between commas or spaces, or
    that name one JSON or CSV file. A role's variable sets the value for all its players."""
    space = plan.game.space
    if len(words) == 1 and ("=" not in words[0] or os.path.isfile(words[0])):  # noqa: PTH113
        path = Path(words[0])
        if path.suffix.lower() == ".json":
            return _read_json(path, plan)
        if path.suffix.lower() in (".csv", ".tsv", ".txt") or os.path.isfile(path):  # noqa: PTH113
            return read_one_point(path, space)
    roles = [role for role in plan.game.roles if role.count]
    members = {name: numbered(name, role.count or 1) for role in roles for name in role.variables}
    variables = {name: variable for role in roles for name, variable in role.variables.items()}
    variables |= zip(space.names, space.variables, strict=True)
    names = "|".join(map(re.escape, sorted(variables, key=len, reverse=True)))
    # The groups are the first name, its value, and any further pairs.
    pattern = rf"\s*({names})\s*=\s*(.*?)(?:[,;\s]+((?:{names})\s*=.*))?\s*"
    values: dict[str, Any] = {}
    # A shell parts `a = 1` into three words. None of them can hold a null character.
    for word in re.sub(r"\0?=\0?", "=", "\0".join(words)).split("\0"):
        word = word.rstrip(",;")
        while word:
            pair = re.fullmatch(pattern, word, re.DOTALL)
            if pair is None:
                hint = suggest(word.partition("=")[0], variables)
                raise NashboError(f"{quote(word)} should read NAME=VALUE, for a variable. {hint}")
            name, text, word = pair.groups()
            if values.keys() & members.get(name, [name]):
                raise NashboError(f"{name} is given twice. Keep one.")
            if "," in text and not isinstance(variables[name], Choice):
                raise NashboError(f"{name} is {quote(text)}. Write a number with no comma.")
            value = read_value(name, variables[name], text)
            values |= dict.fromkeys(members.get(name, [name]), value)
    if missing := [name for name in space.names if variables[name].width and name not in values]:
        raise NashboError(f"give every variable, also {listing(missing)}.")
    return values
