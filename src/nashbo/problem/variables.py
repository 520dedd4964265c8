"""The kinds of decision variable."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real as Number
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, quote, suggest


def is_number(value: object) -> bool:
    if not isinstance(value, Number) or isinstance(value, bool):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


@dataclass(frozen=True)
class _Range:
    min: float
    max: float

    def __post_init__(self) -> None:
        if not (is_number(self.min) and is_number(self.max) and is_number(self.max - self.min)):
            raise NashboError(
                f"min and max must be finite numbers, not {quote(self.min)} and {quote(self.max)}."
            )
        if self.min > self.max:
            raise NashboError(f"min ({self.min}) is above max ({self.max}). Swap them.")

    @property
    def width(self) -> int:
        """How many coordinates the surrogate needs for it."""
        return int(self.min < self.max)

    def code(self, value: Any) -> float:
        if not is_number(value):
            raise NashboError(f"{quote(value)} is not a finite number.")
        # A bound that went through a spreadsheet may have lost its last digits.
        slack = 1e-9 * (self.max - self.min or abs(self.max))
        if not self.min - slack <= value <= self.max + slack:
            raise NashboError(
                f"{value} is outside [{self.min}, {self.max}]. Correct it or widen the bounds."
            )
        return float(min(max(value, self.min), self.max))

    def encode(self, codes: Array) -> Array:
        return ((codes - self.min) / (self.max - self.min or 1))[:, None][:, : self.width]


@dataclass(frozen=True)
class Real(_Range):
    """A number in [min, max], searched on a logarithmic scale if `log`. min = max fixes it."""

    log: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.log and self.min <= 0:
            raise NashboError(f"a log scale needs min above 0, not {self.min}. Raise min.")

    @property
    def size(self) -> int | None:
        """How many values it can take, or None for a continuum."""
        return None if self.width else 1

    def value(self, code: float) -> float:
        return float(code)

    def at(self, fractions: Array) -> Array:
        """The codes at these fractions of the range, the ends exactly."""
        if self.log:
            codes = np.exp(math.log(self.min) + np.clip(fractions, 0, 1) * self._log_span)
        else:
            codes = self.min + fractions * (self.max - self.min)
        codes = np.where(fractions <= 0, self.min, np.where(fractions >= 1, self.max, codes))
        return np.clip(codes, self.min, self.max).astype(float)

    def evenly(self, count: int) -> Array:
        if count == 1:
            return self.at(np.array([0.5]))
        spaced = np.geomspace if self.log else np.linspace
        return np.clip(spaced(float(self.min), float(self.max), count), self.min, self.max)

    def encode(self, codes: Array) -> Array:
        if self.log and self.width:
            return ((np.log(codes) - math.log(self.min)) / self._log_span)[:, None]
        return super().encode(codes)

    def decode(self, points: Array) -> Array:
        return self.at(points.sum(axis=1))

    @property
    def _log_span(self) -> float:
        return math.log(self.max) - math.log(self.min)


@dataclass(frozen=True)
class Integer(_Range):
    """A whole number from min to max."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min % 1 or self.max % 1 or max(-self.min, self.max) > 2**53:
            raise NashboError(
                f"an integer needs whole bounds within ±2^53, not {self.min} and {self.max}."
            )

    @property
    def size(self) -> int:
        return int(self.max - self.min) + 1

    def code(self, value: Any) -> float:
        code = super().code(value)
        if code % 1:
            raise NashboError(f"{value} is not a whole number.")
        return code

    def value(self, code: float) -> int:
        return int(code)

    def at(self, fractions: Array) -> Array:
        return np.minimum(self.min + np.floor(fractions * self.size), self.max)

    def evenly(self, count: int) -> Array:
        fractions = np.linspace(0, 1, min(count, self.size)) if count > 1 else np.array([0.5])
        return self.decode(fractions[:, None])

    def decode(self, points: Array) -> Array:
        steps = np.round(np.clip(points.sum(axis=1), 0, 1) * (self.size - 1))
        return self.min + steps


@dataclass(frozen=True, init=False)
class Choice:
    """One of the listed values. Numbers are taken as ordered, and anything else as unrelated."""

    values: tuple[str | float | bool, ...]

    def __init__(self, values: Iterable[str | float | bool]) -> None:
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise NashboError(f"choices must be a list, such as ['a', 'b'], not {quote(values)}.")
        plain = tuple(v.item() if isinstance(v, np.generic) else v for v in values)
        if not plain or not all(isinstance(v, str | bool) or is_number(v) for v in plain):
            raise NashboError("choices must list at least one value, each a text or a number.")
        if len({str(v).strip() for v in plain}) < len(plain) or len(set(plain)) < len(plain):
            raise NashboError(f"choices repeat a value: {quote(plain)}. List each once.")
        object.__setattr__(self, "values", plain)

    @property
    def numeric(self) -> bool:
        return all(is_number(value) for value in self.values)

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def width(self) -> int:
        return min(self.size - 1, 1) if self.numeric or self.size < 3 else self.size

    def code(self, value: Any) -> float:
        if value in self.values:
            return float(self.values.index(value))
        raise NashboError(
            f"{quote(value)} is not a choice. {suggest(value, map(str, self.values))}"
        )

    def value(self, code: float) -> str | float | bool:
        return self.values[int(code)]

    def at(self, fractions: Array) -> Array:
        return Integer(0, self.size - 1).at(fractions)

    def evenly(self, count: int) -> Array:
        return Integer(0, self.size - 1).evenly(count)

    def encode(self, codes: Array) -> Array:
        if self.width > 1:
            return (codes[:, None] == np.arange(self.size)).astype(float)
        ranks = np.argsort(self._ascending)[codes.astype(int)]
        return (ranks / max(self.size - 1, 1))[:, None][:, : self.width]

    def decode(self, points: Array) -> Array:
        if self.width > 1:
            return points.argmax(axis=1).astype(float)
        ranks = Integer(0, self.size - 1).decode(points).astype(int)
        return self._ascending[ranks].astype(float)

    @property
    def _ascending(self) -> Array:
        return np.argsort(np.array(self.values)) if self.numeric else np.arange(self.size)


Variable = Real | Integer | Choice
