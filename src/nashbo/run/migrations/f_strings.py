"""An f-string as Python's tokenizer has it from 3.12 on, on which some stored digests depend."""

import re

_OPENING = re.compile(r"""(?i)([rbuf]{0,2})('''|\"\"\"|'|")""")


def as_split(token: str) -> str:
    """Return an f-string without doubled braces or spaces in its fields; any other token as is."""
    if (opening := _OPENING.match(token)) and "f" in opening[1].lower():
        return _string(token, 0)[0]
    return token


def _string(text: str, place: int) -> tuple[str, int]:
    """Return the joined parts of the string literal that starts at `place`, and where it ends."""
    opening = _OPENING.match(text, place)
    assert opening is not None
    is_formatted, is_raw = (letter in opening[1].lower() for letter in "fr")
    joined = opening[0]
    place = opening.end()
    while place < len(text) and not text.startswith(opening[2], place):
        pair = text[place : place + 2]
        if is_formatted and not is_raw and (name := re.match(r"\\N\{[^}]*\}", text[place:])):
            part, place = name[0], place + name.end()
        elif pair[0] == "\\" and not (is_formatted and pair[1:] in "{}"):
            part, place = pair, place + 2
        elif is_formatted and pair in ("{{", "}}"):
            part, place = pair[0], place + 2
        elif is_formatted and pair[0] == "{":
            part, place = _field(text, place)
        else:
            part, place = pair[0], place + 1
        joined += part
    return joined + opening[2], place + len(opening[2])


def _field(text: str, place: int) -> tuple[str, int]:
    """Return the joined parts of the replacement field that starts at `place`, and its end."""
    joined = "{"
    place += 1
    depth = 0  # of brackets in the expression
    is_format = False  # whether the colon before the format specification has been passed
    while place < len(text) and (depth or text[place] != "}"):
        letter = text[place]
        if is_format and letter == "{":
            part, place = _field(text, place)
        elif not is_format and _OPENING.match(text, place):
            part, place = _string(text, place)
        elif is_format:
            part, place = letter, place + 1
        else:
            part, place = letter.strip(), place + 1
            depth += (letter in "([{") - (letter in ")]}")
            is_format = letter == ":" and not depth
        joined += part
    return joined + "}", place + 1
