"""Numbers as programs and people write them."""

import re

import numpy as np

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([+-]?\d+)|([+-]\d{3}))?", re.ASCII)
# Asterisks are Fortran's for a number that overflows its field, and 1.#QNAN is Microsoft's.
NOT_FINITE = r"(?i:[+-]?(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?|∞|1\.#[a-z]+\d*)|\*{2,})"
_GROUPED = {  # a number with marks between its thousands, by its decimal mark
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:([, '’_])\d{3}(?:\1\d{3})*|(?:,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '’_])\d{3}(?:\1\d{3})*(,\d*)?"),
}
_SPELLINGS = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
NO_VALUE = {"nan", "na", "n/a", "#n/a", "<na>", "null", "none", "missing", "fail", "error", "-"}
NO_VALUE |= {"#value!", "#div/0!", "#num!"}


def parse_number(text: str) -> float | None:
    """Return the text's number, or None. Fortran's 1.0D+03 and 1.0-100 are numbers too."""
    text = text.translate(_SPELLINGS).strip()
    if match := _NUMBER.fullmatch(text):
        if match[3] and "." not in match[1]:
            return None
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    if not re.fullmatch(NOT_FINITE, text):
        return None
    return float(text) if text.lstrip("+-").lower().startswith("inf") else np.nan


def parse_with_mark(text: str, decimal: str) -> float | None:
    """Return the text's number with `decimal` as its point and any thousands marks, or None."""
    text = text.translate(_SPELLINGS).strip()
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-+\d{decimal}]", "", text)
    elif ("." if decimal == "," else ",") in text:
        return None
    return parse_number(text.replace(decimal, "."))


def possible_numbers(text: str) -> list[float]:
    """Return the numbers that the text may mean, in any locale. A lone point is a decimal mark."""
    if (plain := parse_number(text)) is not None:
        return [plain]
    readings = (parse_with_mark(text, decimal) for decimal in ".,")
    return list(dict.fromkeys(number for number in readings if number is not None))


def number_text(number: float, is_argument: bool = False) -> str:
    """Return the shortest text that every reader parses back to the number.

    The text has a point, without which YAML reads 1e-05 as text and Fortran scales it. A negative
    argument has no exponent, with which argparse takes it for an option.
    """
    if is_argument and number < 0:
        return np.format_float_positional(number, trim="0")
    return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(number)))


def comma_remedy(text: str) -> str:
    """Return a sentence on how to rewrite a number that has a comma where none may stand."""
    forms = " or ".join(f"{number:.15g}" for number in sorted(possible_numbers(text)))
    return f"Write {forms or 'it with a decimal point'} for {text}."
