"""The kinds of decision variable."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from numbers import Integral
from numbers import Real as Number
from typing import Any, Self

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, quote, suggest
from nashbo.game.zoom import Zoom

_SLACK = 1e-9  # of a range or a step
_ROUNDED_STEP = 0.02  # of a step: a value that is farther from the lattice may be meant as it is


def is_number(value: object) -> bool:
    """Return whether the value is a finite real number. A boolean does not count."""
    if not isinstance(value, Number) or isinstance(value, bool):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def _is_single_precision(value: Any, exact: Any) -> bool:
    """Return whether `value` is `exact` rounded to float32."""
    with np.errstate(over="ignore"):
        return is_number(value) and is_number(exact) and float(np.float32(exact)) == value


def _decimals(number: float) -> int:
    """Return the number of decimal places with which the number prints."""
    return -int(Decimal(str(number)).as_tuple().exponent)


def _even_fractions(count: int) -> Array:
    """Return `count` evenly spaced fractions from 0 to 1, or the midpoint if `count` is 1."""
    return np.linspace(0, 1, count) if count > 1 else np.array([0.5])


def _check_size(size: object) -> None:
    if size is None:
        return
    if not isinstance(size, Integral) or isinstance(size, bool) or int(size) < 1:
        raise NashboError(f"size must be a whole number from 1, not {quote(size)}.")
    limits.enforce(int(size), limits.DIMENSIONS, "variables", "Use a smaller size.")


@dataclass(frozen=True)
class _Range:
    """A variable with values in [min, max].

    With `step`, it takes only the lattice of values min + k · step. With `size`, it stands for that
    many variables. With `log`, it is searched on a logarithmic scale. Only the copies that a search
    makes for itself have a `zoom`.
    """

    min: float
    max: float
    log: bool = False
    step: float | None = field(default=None, kw_only=True)
    size: int | None = field(default=None, kw_only=True)
    zoom: Zoom | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        if not (is_number(self.min) and is_number(self.max) and is_number(self.max - self.min)):
            raise NashboError(
                f"min and max must be finite numbers, not {quote(self.min)} and {quote(self.max)}."
            )
        if self.min > self.max:
            raise NashboError(f"min ({self.min}) is above max ({self.max}). Swap them.")
        if self.log and self.min <= 0:
            raise NashboError(f"a log scale needs min above 0, not {self.min}. Raise min.")
        _check_size(self.size)
        if self.step is None:
            return
        span = self.max - self.min or math.inf
        if not is_number(self.step) or not 0 < self.step <= span * (1 + _SLACK):
            raise NashboError(f"step must be above 0 and within the range, not {quote(self.step)}.")
        finest = 1e-15 * max(abs(self.min), abs(self.max))
        if self.step <= finest:
            raise NashboError(
                f"a step of {self.step} gives the lattice too many points: the limit is 10^15 "
                f"steps from 0 to a bound. Use a step above {finest:g}, or none."
            )

    def zoomed(self, zoom: Zoom) -> Self:
        """Return a copy of the variable whose coordinate has this zoom."""
        variable = copy.copy(self)
        object.__setattr__(variable, "zoom", None if zoom == Zoom() else zoom)
        return variable

    @property
    def skew(self) -> float:
        return float(self.zoom.skew) if self.zoom else 1.0

    @property
    def is_linear(self) -> bool:
        """Whether the variable is a linear function of its coordinate."""
        return not self.log and self.skew == 1

    @property
    def spacing(self) -> float | None:
        """The distance between neighbouring values, or None for a continuum."""
        return self.step

    @cached_property
    def levels(self) -> int | None:
        """The number of values that the variable can take, or None for a continuum."""
        if self.spacing is None:
            return None if self.width else 1
        return math.floor((self.max - self.min) / self.spacing + _SLACK) + 1

    @property
    def width(self) -> int:
        """The variable's number of coordinates in the unit cube: 1, or 0 if it is fixed."""
        return int(self.min < self.max)

    def code(self, value: Any, anywhere: bool = False) -> float:
        """Return a user's value as a float, moved onto a bound or the lattice if it was rounded.

        A value outside the bounds or off the lattice is an error. With `anywhere` it is returned
        unchanged, since earlier bounds or an earlier step may have allowed it.
        """
        if not is_number(value):
            raise NashboError(f"{quote(value)} is not a finite number.")
        # A bound that went through a spreadsheet may have lost its last digits.
        slack = _SLACK * (self.max - self.min or abs(self.max))
        code = float(min(max(value, self.min), self.max))
        if abs(code - value) > slack and not _is_single_precision(value, code):
            fault = f"is outside [{self.min}, {self.max}]. Correct it or widen the bounds."
        elif self.spacing is None:
            return code
        else:
            code = float(self._on_lattice(np.array((code - self.min) / self.spacing)))
            is_near = abs(code - value) <= 1e-6 * self.spacing
            if is_near or (not anywhere and self._is_rounded(value, code)):
                return code
            fault = "is not a whole number."
            if self.step:
                fault = f"is not {self.min} plus a multiple of {self.step}. Correct it."
        if anywhere:
            return float(value)
        raise NashboError(f"{value} {fault}")

    def _is_rounded(self, value: float, exact: float) -> bool:
        """Return whether `value` is the lattice value `exact`, written with fewer digits."""
        assert self.spacing
        rounded = round(exact, _decimals(float(value)))
        has_lost_digits = rounded == value or _is_single_precision(value, exact)
        return has_lost_digits and abs(exact - value) <= _ROUNDED_STEP * self.spacing

    def _on_lattice(self, steps: Array) -> Array:
        """Return min + k · spacing, for the valid whole k nearest to each of `steps`.

        The values have no more decimals than min and the step were typed with.
        """
        assert self.spacing and self.levels
        values = self.min + self.spacing * np.clip(np.round(steps), 0, self.levels - 1)
        decimals = max(_decimals(self.min), _decimals(self.spacing))
        if 0 < decimals < 15:
            values = values.round(decimals)
        return np.minimum(values, self.max) + 0.0  # which makes -0 into 0

    def excess(self, code: float) -> float:
        """Return how far the code lies outside the bounds, as a multiple of the range."""
        if self.min <= code <= self.max:
            return 0.0
        if not self.width:
            return math.inf
        with np.errstate(all="ignore"):  # the code may have no logarithm
            coordinate = self.encode(np.array([code]))[0, 0]
        return float(abs(coordinate - 0.5) - 0.5) if np.isfinite(coordinate) else math.inf

    def encode(self, codes: Array) -> Array:
        """Return the coordinates of m codes (m × `width`). Without a zoom, min is 0 and max 1."""
        if self.log and self.width:
            fractions = (np.log(codes) - math.log(self.min)) / self._log_span
        else:
            fractions = (codes - self.min) / (self.max - self.min or 1)
        coordinates = self.zoom.coordinates(fractions) if self.zoom else fractions
        return coordinates[:, None][:, : self.width]

    def decode(self, points: Array) -> Array:
        """Return the valid code nearest to each row of coordinates (m × `width`): m."""
        codes = self.between(points.sum(axis=1))
        return self._on_lattice((codes - self.min) / self.spacing) if self.spacing else codes

    def between(self, coordinates: Array) -> Array:
        """Return the number at each coordinate, ignoring any step. The bounds are exact."""
        fractions = self.zoom.fractions(coordinates.clip(0, 1)) if self.zoom else coordinates
        clipped = np.minimum(np.maximum(fractions, 0.0), 1.0)
        if self.log:
            codes = np.exp(math.log(self.min) + clipped * self._log_span)
        else:
            codes = self.min + clipped * (self.max - self.min)
        codes = np.minimum(np.maximum(codes, self.min), self.max)
        codes[fractions <= 0], codes[fractions >= 1] = self.min, self.max
        return codes

    @property
    def _log_span(self) -> float:
        return math.log(self.max) - math.log(self.min)

    def at(self, fractions: Array) -> Array:
        """Return the codes at these quantiles of the variable's values, or of a zoomed scale."""
        if self.zoom:
            return self.decode(fractions[:, None])
        if self.spacing and self.levels:
            return self._on_lattice(np.floor(fractions * self.levels))
        return self.between(fractions)

    def evenly(self, count: int) -> Array:
        """Return the codes of `count` evenly spaced values, or of all values if there are fewer."""
        if self.spacing and self.levels:
            return self._on_lattice(_even_fractions(min(count, self.levels)) * (self.levels - 1))
        return self.between(_even_fractions(count))


@dataclass(frozen=True)
class Real(_Range):
    """A number in [min, max], searched on a logarithmic scale if `log`. min = max fixes it."""

    def value(self, code: float) -> float:
        return float(code)

    def evenly(self, count: int) -> Array:
        if count == 1 or self.step or self.zoom:
            return super().evenly(count)
        spaced = np.geomspace if self.log else np.linspace
        return np.clip(spaced(float(self.min), float(self.max), count), self.min, self.max)


@dataclass(frozen=True)
class Integer(_Range):
    """A whole number from min to max, searched on a logarithmic scale if `log`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min % 1 or self.max % 1 or max(-self.min, self.max) > 2**53:
            raise NashboError(
                f"an integer needs whole bounds within ±2^53, not {self.min} and {self.max}."
            )
        if self.spacing % 1:
            raise NashboError(f"an integer needs a whole step, not {self.step}.")

    @property
    def spacing(self) -> float:
        return self.step or 1

    def value(self, code: float) -> int | float:
        """Return the code as an int. A fraction, which an earlier call may have, stays a float."""
        return float(code) if code % 1 else int(code)

    def at(self, fractions: Array) -> Array:
        return self.decode(fractions[:, None]) if self.log else super().at(fractions)

    def evenly(self, count: int) -> Array:
        """Return the codes of up to `count` distinct values, evenly spaced on their scale."""
        if not self.log or count >= (self.levels or 1):
            return super().evenly(count)
        steps = np.round((self.between(_even_fractions(count)) - self.min) / self.spacing)
        # Small values would coincide, so each is at least a step above the one before.
        ranks = np.arange(count)
        return self._on_lattice(np.maximum.accumulate(steps - ranks) + ranks)


@dataclass(frozen=True, init=False)
class Choice:
    """One of the listed values. Numbers are taken as ordered, and anything else as unrelated."""

    values: tuple[str | float | bool, ...]
    size: int | None
    zoom = None
    is_linear = False

    def __init__(self, values: Iterable[str | float | bool], *, size: int | None = None) -> None:
        _check_size(size)
        object.__setattr__(self, "size", size)
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise NashboError(f"choices must be a list, such as ['a', 'b'], not {quote(values)}.")
        plain = tuple(v.item() if isinstance(v, np.generic) else v for v in values)
        if not plain or not all(isinstance(v, str | bool) or is_number(v) for v in plain):
            raise NashboError("choices must list at least one value, each a text or a number.")
        if len({str(v).strip() for v in plain}) < len(plain) or len(set(plain)) < len(plain):
            raise NashboError(f"choices repeat a value: {quote(plain)}. List each once.")
        object.__setattr__(self, "values", plain)
        # The choices, and after them any other value that an earlier call had.
        object.__setattr__(self, "_known", list(plain))

    @property
    def numeric(self) -> bool:
        return all(is_number(value) for value in self.values)

    @property
    def levels(self) -> int:
        return len(self.values)

    @property
    def width(self) -> int:
        """The number of coordinates: one for each of 3 or more unordered values, else 1 or 0."""
        return min(self.levels - 1, 1) if self.numeric or self.levels < 3 else self.levels

    def between(self, fractions: Array) -> Array:
        """Return the number at each coordinate, interpolated between the sorted numeric choices."""
        return np.interp(
            fractions, np.linspace(0, 1, self.levels), np.sort(np.array(self.values, float))
        )

    def excess(self, code: float) -> float:
        """Return 0 for a present choice, and ∞ for a former one, which is near no other."""
        return 0.0 if code < self.levels else math.inf

    def code(self, value: Any, anywhere: bool = False) -> float:
        """Return the value's position among the choices.

        With `anywhere`, a value that is no longer a choice gets a position after the last choice.
        """
        known: list[Any] = vars(self)["_known"]
        if is_number(value) and value not in known:
            value = next((v for v in self.values if _is_single_precision(value, v)), value)
        is_plain = isinstance(value, str | bool) or is_number(value)
        if not is_plain or not (anywhere or value in self.values):
            raise NashboError(
                f"{quote(value)} is not a choice. {suggest(value, map(str, self.values))}"
            )
        if value not in known:
            known.append(value)
        return float(known.index(value))

    def value(self, code: float) -> str | float | bool:
        value: str | float | bool = vars(self)["_known"][int(code)]
        return value

    def at(self, fractions: Array) -> Array:
        return Integer(0, self.levels - 1).at(fractions)

    def evenly(self, count: int) -> Array:
        return Integer(0, self.levels - 1).evenly(count)

    def encode(self, codes: Array) -> Array:
        """Return the coordinates of m codes (m × `width`): one-hot, or ranks scaled to [0, 1]."""
        if self.width > 1:
            return (codes[:, None] == np.arange(self.levels)).astype(float)
        ranks = np.argsort(self._ascending)[np.minimum(codes.astype(int), self.levels - 1)]
        return (ranks / max(self.levels - 1, 1))[:, None][:, : self.width]

    def decode(self, points: Array) -> Array:
        """Return the code of the choice nearest to each row of coordinates (m × `width`): m."""
        if self.width > 1:
            return points.argmax(axis=1).astype(float)
        ranks = Integer(0, self.levels - 1).decode(points).astype(int)
        return self._ascending[ranks].astype(float)

    @property
    def _ascending(self) -> Array:
        """The codes in order of their values, or as listed if the values are not all numbers."""
        return np.argsort(np.array(self.values)) if self.numeric else np.arange(self.levels)


Variable = Real | Integer | Choice


def is_text_choice(variable: Variable | None) -> bool:
    """Return whether the variable is a choice among values that are not all numbers."""
    return isinstance(variable, Choice) and not variable.numeric
