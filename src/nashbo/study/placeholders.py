"""The {placeholders} of a command and its templates, checked against what can fill them."""

import re
from collections.abc import Mapping
from typing import Any

from nashbo.base.errors import NashboError, quote, suggest, warn
from nashbo.base.values import flattened
from nashbo.problem.space import Space

# A name in braces, perhaps doubled, spaced or with a format. After $ or \name, it is a language's.
_LIKE_ONE = re.compile(r"(\$|\\\w+|[\^_])?(\{\{? *([^\W\d]\w*) *([:!\[][^{}\s]*)? *\}\}?)")
_STATEMENTS = {"print", "next", "exit", "break", "continue", "return", "getline"}


def command_parameters(given: Mapping[str, Any], space: Space) -> dict[str, Any]:
    """Each as a list of words, with a truth value as YAML writes it."""
    parameters = {}
    for name, value in given.items():
        if name in (*space.names, *space.groups):
            raise NashboError(f"parameters: {quote(name)} is a variable too. Rename one.")
        items = flattened(value)
        if not all(isinstance(item, str | int | float) for item in items):
            raise NashboError(
                f"parameters: {name} is {quote(value)}. For a command, give text, a number or a "
                "list of those."
            )
        parameters[name] = [str(item).lower() if isinstance(item, bool) else item for item in items]
    return parameters


def check_placeholders(
    words: list[str], templates: Mapping[str, str], space: Space, parameters: Mapping[str, Any]
) -> None:
    """Every variable and parameter must reach the program, and nothing else should seem to."""
    known = [*space.names, *space.groups, *parameters, "seed"]
    texts = {"the command": "\n".join(words), **templates}
    everything = "\n".join(texts.values())
    used = {name for name in known if f"{{{name}}}" in everything}
    used |= {name for group in used & space.groups.keys() for name in space.groups[group]}
    for name in [*space.names, *parameters]:
        if name not in used:
            strays = {match[2] for match in _LIKE_ONE.finditer(everything)}
            strays -= {f"{{{other}}}" for other in known}
            hint = (
                f" It has {min(strays)}. {suggest(min(strays).strip('{}'), known)}"
                if strays
                else ""
            )
            raise NashboError(f"neither the command nor a template has {{{name}}}. Add it.{hint}")
    for word in words:
        if (stray := re.fullmatch(r"(?:[-\w]+=)?\{(\w+)\}", word)) and stray[1] not in known:
            raise NashboError(
                f"command: {{{stray[1]}}} is no variable or parameter. {suggest(stray[1], known)}"
            )
    for place, text in texts.items():
        for whole, name in {(m[2], m[3]) for m in _LIKE_ONE.finditer(text) if not m[1]}:
            if name in known and whole.rstrip("}") != f"{{{name}":
                warn(f"{whole} in {place} is not filled as a whole. Write {{{name}}}.")
            elif name not in (*known, *_STATEMENTS) and whole.strip("{ }") == name:
                warn(
                    f"{whole} in {place} is not filled, so the program gets it as it is. If it "
                    "needs a value, give one under `parameters`."
                )
