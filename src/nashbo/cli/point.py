"""A point, as the words after --at give it."""

import json
import re
from pathlib import Path
from typing import Any

from nashbo.base import limits
from nashbo.base.errors import NashboError, listing, quote, suggest
from nashbo.base.files import readings
from nashbo.base.labels import numbered
from nashbo.problem.plan import Plan
from nashbo.problem.variables import Choice
from nashbo.storage.csv_reader import read_value


def _read_strategies(path: Path) -> dict[str, Any]:
    text = next(iter(readings(path, limits.TABLE_BYTES)))
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or not {"actions", "mixed"} <= set(content):
        raise NashboError(f"{path} should be JSON with `actions` and `mixed`, as a result.json is.")
    return content


def read_point(words: list[str], plan: Plan) -> dict[str, Any]:
    """Each word holds NAME=VALUE, or several of those between commas or spaces. A role's variable
    stands for all its players'. For `mixed`, one word may name a file of strategies instead."""
    if (
        plan.options.equilibrium == "mixed"
        and len(words) == 1
        and words[0].lower().endswith(".json")
    ):
        return _read_strategies(Path(words[0]))
    space, roles = plan.game.space, [role for role in plan.game.roles if role.count]
    members = {name: numbered(name, role.count or 1) for role in roles for name in role.variables}
    variables = {name: variable for role in roles for name, variable in role.variables.items()}
    variables |= zip(space.names, space.variables, strict=True)
    names = "|".join(map(re.escape, sorted(variables, key=len, reverse=True)))
    values: dict[str, Any] = {}
    for word in words:
        while word:
            pair = re.fullmatch(
                rf"\s*({names})\s*=\s*(.*?)(?:[,;\s]+((?:{names})\s*=.*))?\s*", word, re.DOTALL
            )
            if pair is None:
                hint = suggest(word.partition("=")[0], variables)
                raise NashboError(f"{quote(word)} should read NAME=VALUE, for a variable. {hint}")
            name, text, word = pair.groups()
            if values.keys() & members.get(name, [name]):
                raise NashboError(f"{name} is given twice. Keep one.")
            if "," in text and not isinstance(variables[name], Choice):
                raise NashboError(f"{name} is {quote(text)}. Write a number with no comma.")
            values |= dict.fromkeys(
                members.get(name, [name]), read_value(name, variables[name], text)
            )
    if missing := [name for name in space.names if variables[name].width and name not in values]:
        raise NashboError(f"give every variable, also {listing(missing)}.")
    return values
