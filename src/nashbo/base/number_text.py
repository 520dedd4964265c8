"""Numbers as programs and people write them."""

import re

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([+-]?\d+)|([+-]\d{3}))?", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(nan(\(\w*\))?|inf|infinity)", re.IGNORECASE)


def parse_number(text: str) -> float | None:
    """Also Fortran's 1.0D+03, and its 1.0-100 with no room for the letter. None if no number."""
    text = text.strip().replace("\u2212", "-")
    if match := _NUMBER.fullmatch(text):
        if match[3] and "." not in match[1]:
            return None
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    return float(text.split("(")[0]) if _NOT_FINITE.fullmatch(text) else None
