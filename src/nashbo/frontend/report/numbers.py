"""Numbers as text, with no more digits than they have."""

import math
from typing import Any

_DIGITS = 6
_ROUNDING = 1e-12  # of the span over which a value varies
_NARROW = 1e-3  # of that span: an interval that only the number of digits need tell of


def shown(value: Any, digits: int = _DIGITS, span: float = 0.0) -> str:
    """With more digits where a value is large beside the span over which it varies."""
    if not isinstance(value, float):
        return str(value)
    if 0 < span < abs(value) < math.inf:
        digits = min(max(digits, math.ceil(math.log10(abs(value) / span)) + 4), 16)
    return f"{value:.{digits}g}"


def probability(value: float) -> str:
    """Rounded down, so that 0.949 does not read as enough."""
    return f"{math.floor(100 * value + 1e-9) / 100:.2f}" if math.isfinite(value) else ""


def without_rounding(value: float, span: float) -> float:
    """0 for a value that is lost in the rounding of a linear range."""
    return 0.0 if abs(value) <= _ROUNDING * span else value


def supported(value: float, low: float, high: float) -> tuple[str, str, str]:
    """A value and the ends of its interval, to the decimal place of the interval's first digit or
    two. The ends are rounded outward. Where there is no interval, they are empty."""
    if not math.isfinite(value + low + high) or low == high:
        return shown(value, 10 if low == high else 6), "", ""
    places = -math.floor(math.log10(max((high - low) / 5, 1e-15 * abs(value), 1e-300)))
    unit = 10.0**-places

    def text(steps: float) -> str:
        number = round(steps * unit, places) + 0.0
        is_plain = places <= 6 and abs(number) < 1e9
        return f"{number:.{max(places, 0)}f}" if is_plain else f"{number:.15g}"

    ends = math.floor(low / unit + 1e-6), math.ceil(high / unit - 1e-6)
    return text(round(value / unit)), text(ends[0]), text(ends[1])


def with_interval(value: float, low: float, high: float, span: float) -> str:
    """The interval is left out if it is next to nothing beside the value, and beside the span over
    which that varies."""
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
