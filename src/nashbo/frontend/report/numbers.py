"""Numbers as text, with no more digits than they have."""

import math
from typing import Any

_DIGITS = 6
_ROUNDING = 1e-12  # of the span over which a value varies
_NARROW = 1e-3  # of that span: an interval that only the number of digits need tell of


def shown(value: Any, digits: int = _DIGITS, span: float = 0.0) -> str:
    """Return a value as text. A float has `digits` significant digits, or more if it is large
    beside `span`, the range over which it varies."""
    if not isinstance(value, float):
        return str(value)
    if 0 < span < abs(value) < math.inf:
        digits = min(max(digits, math.ceil(math.log10(abs(value) / span)) + 4), 16)
    return f"{value:.{digits}g}"


def probability(value: float) -> str:
    """Return a probability to two places, rounded down so that 0.949 does not read as 0.95."""
    return f"{math.floor(100 * value + 1e-9) / 100:.2f}" if math.isfinite(value) else ""


def without_rounding(value: float, span: float) -> float:
    """Return the value, or 0 if it is only rounding error in a linear range of width `span`."""
    return 0.0 if abs(value) <= _ROUNDING * span else value


def supported(value: float, low: float, high: float) -> tuple[str, str, str]:
    """Return (value, low, high) as text, to the decimal place of the first digit or two of the
    interval's width. The ends are rounded outward, and are empty if there is no interval."""
    if not math.isfinite(value + low + high) or low == high:
        return shown(value, 10 if low == high else 6), "", ""
    places = -math.floor(math.log10(max((high - low) / 5, 1e-15 * abs(value), 1e-300)))
    unit = 10.0**-places

    def text(steps: float) -> str:
        number = round(steps * unit, places) + 0.0  # turns -0.0 into 0.0
        is_plain = places <= 6 and abs(number) < 1e9
        return f"{number:.{max(places, 0)}f}" if is_plain else f"{number:.15g}"

    ends = math.floor(low / unit + 1e-6), math.ceil(high / unit - 1e-6)
    return text(round(value / unit)), text(ends[0]), text(ends[1])


def with_interval(value: float, low: float, high: float, span: float) -> str:
    """Return "value (low to high)". If the interval is negligible beside both the value and `span`,
    the range over which the value varies, return only the digits of the value that are sure."""
    middle, *ends = supported(value, low, high)
    if not ends[0]:
        return shown(value, span=span)
    if high - low > _NARROW * min(span, 10 * abs(value)):
        return f"{middle} ({ends[0]} to {ends[1]})"
    text = supported(value, low, low + 10 * (high - low))[0]
    if "e" not in text and len(text.replace(".", "").lstrip("-0")) <= _DIGITS:
        return text
    padded = f"{float(text):#.{_DIGITS}g}".rstrip(".")  # since trailing zeros are known too
    brief = shown(float(text), span=span)
    return brief if "e" in text + padded else max(brief, padded, key=len)
