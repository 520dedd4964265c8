"""The {placeholders} of a command and its templates, checked against what can fill them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from nashbo.base.errors import NashboError, quote, suggest
from nashbo.base.values import flattened
from nashbo.game.space import Space
from nashbo.game.variables import Real, Variable
from nashbo.simulator.filling import as_written, formats_in, placeholders, words_for
from nashbo.simulator.signature import Inputs

# A name in braces, perhaps doubled, spaced or with a format. After $ or \name, it is a language's.
_LIKE_ONE = re.compile(
    r"(\$|\\\w+|[\^_])?(\{(?:\{(?=[^{}]*\}\}))? *([^\W\d]\w*) *([:!\[][^{}\s]*)? *\}\}?)"
)
_F_STRING = re.compile(r"""\b[rR]?[fF][rR]?("{3}|'{3}|"|')(?:\\.|(?!\1).)*?\1""", re.DOTALL)
_STATEMENTS = {"print", "next", "exit", "break", "continue", "return", "getline"}
_COARSEST = 1e-3  # of a range: the most by which a format may round a real variable
_TRIED = 997  # values with which a format is tried: a prime, so that few of them are round
_AS_TEXT = "If the program is to get the braces, put that text in a parameter and use its name."


def command_parameters(given: Mapping[str, Any], space: Space) -> dict[str, Any]:
    """Return each parameter as a list of numbers or texts, with truth values spelt as in YAML."""
    parameters = {}
    for name, value in given.items():
        if name in (*space.names, *space.groups):
            raise NashboError(f"parameters: {quote(name)} is a variable too. Remove or rename one.")
        items = flattened(value)
        if not all(isinstance(item, str | int | float) for item in items):
            raise NashboError(
                f"parameters: {name} is {quote(value)}. For a command, give text, a number or a "
                "list of those."
            )
        parameters[name] = [str(item).lower() if isinstance(item, bool) else item for item in items]
    return parameters


def _strays(text: str, known: list[str]) -> list[tuple[str, str]]:
    """Return (text, name) for all that looks like a placeholder but would not be filled whole."""
    filled = placeholders(known)
    f_strings = [match.span() for match in _F_STRING.finditer(text)]
    strays = []
    for match in _LIKE_ONE.finditer(text):
        language, whole, name, suffix = match.groups()
        if filled.match(whole) or language == "$" or (language and not (suffix and name in known)):
            continue
        is_code = name in _STATEMENTS or any(a < match.start() < b for a, b in f_strings)
        is_mapping = suffix and not placeholders([name]).match(whole)
        if name in known or not (is_code or is_mapping):
            strays.append((whole, name))
    return strays


def _check_format(name: str, values: list[Any], form: str) -> None:
    """Raise unless the format writes each value within its width, which fixed columns rely on."""
    try:
        words = words_for(values, form)
    except (ValueError, TypeError) as error:
        raise NashboError(f"{{{name}:{form}}} does not fit {quote(values[0])}: {error}.") from None
    width = re.match(r"\D*?(\d*)(?:\.|[a-zA-Z])", form)
    longest = max(words, key=len, default="")
    if width and width[1] and len(longest) > int(width[1]):
        raise NashboError(f"{{{name}:{form}}} is too narrow for {longest}. Widen it.")


def _check_rounding(
    name: str, variable: Variable | None, values: list[Any], forms: set[str]
) -> None:
    """Raise if even the finest of the formats moves a value by more than `_COARSEST` of a
    continuous variable's range, or of the least step between any other variable's or a parameter's
    values."""
    numbers = np.array([value for value in values if isinstance(value, float)])
    written = np.array([as_written(number, forms) for number in numbers])
    if not isinstance(variable, Real) or variable.levels is not None:
        steps = np.diff(np.unique(numbers))
        allowed = _COARSEST * steps.min() if len(steps) else 0
        is_fine = np.isclose(written, numbers, rtol=1e-12, atol=allowed).all()
    else:
        with np.errstate(all="ignore"):
            is_fine = np.abs(variable.encode(written) - variable.encode(numbers)).max() <= _COARSEST
    if not is_fine:
        raise NashboError(
            f"{{{name}:{min(forms)}}} rounds {name} too coarsely. Give it more digits, or give "
            f"{name} only values that it can write."
        )


def _check_strays(place: str, text: str, known: list[str]) -> None:
    """Raise if anything in the text looks like a placeholder but would not be filled."""
    if not (strays := _strays(text, known)):
        return
    whole, name = strays[0]
    if name in known:
        cause = f"would not be filled as a whole. Write {{{name}}}, or add a format as in "
        cause += f"{{{name}:10.4f}}."
    else:
        cause = f"is no variable or parameter. {suggest(name, known)}"
    raise NashboError(f"{whole} in {place} {cause} {_AS_TEXT}")


def checked_formats(
    words: list[str], templates: Mapping[str, str], inputs: Inputs, parameters: Mapping[str, Any]
) -> dict[str, set[str]]:
    """Return the formats in which each name reaches the program, with "" for no format. Raise if a
    placeholder is missing or stray, or if a format is too narrow or too coarse."""
    space = inputs.space
    known = [*space.names, *space.groups, *parameters, "seed"]
    texts = {"the command": "\n".join(words), **templates}
    for place, text in texts.items():
        _check_strays(place, text, known)
    formats = formats_in(texts.values(), known)
    optional = set(inputs.optional)
    for group, members in space.groups.items():
        if group in optional:
            optional.update(members)
        if group in formats:
            formats |= {name: formats.get(name, set()) | formats[group] for name in members}
    for name in [*space.names, *parameters]:
        if name not in formats and name not in optional:
            raise NashboError(f"neither the command nor a template has {{{name}}}. Add it.")

    samples = {"seed": [2**31 - 2], **parameters}
    for name, variable in zip(space.names, space.variables, strict=True):
        if any(formats.get(name, ())):
            samples[name] = [variable.value(code) for code in variable.evenly(_TRIED)]
    for name, values in samples.items():
        for form in filter(None, formats.get(name, ())):
            _check_format(name, values, form)
    for name, value in parameters.items():
        if "" not in formats[name]:
            _check_rounding(name, None, value, formats[name])
    for name, variable in zip(space.names, space.variables, strict=True):
        if name in samples and name in formats and "" not in formats[name]:
            _check_rounding(name, variable, samples[name], formats[name])
    return formats
