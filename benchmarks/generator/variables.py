"""A generated variable: how it is declared, and where each of its values lies in [0, 1]."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

_RANGES = [(0, 1), (-5, 10), (1000, 1001), (0, 1e6), (1e-6, 3e-6), (-0.3, -0.1)]


@dataclass(frozen=True)
class Variable:
    """Costs and constraints are written in positions, which run from 0 at `low` to 1 at `high`."""

    name: str
    kind: str
    low: float
    high: float
    values: tuple[Any, ...] = ()  # all of them by rising position, unless it is continuous
    reach: float = 1.0  # the position of a real variable's upper bound
    has_log_scale: bool = False  # as nashbo is told, though positions are linear in its value

    def position(self, value: Any) -> float:
        if self.kind == "texts":
            return self.values.index(value) / (len(self.values) - 1)
        if self.kind == "log":
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low or 1)

    @property
    def positions(self) -> list[float]:
        return [*map(self.position, self.values)]

    def value(self, position: float) -> Any:
        """The value nearest to a position."""
        if self.values:
            return min(self.values, key=lambda value: abs(self.position(value) - position))
        if self.kind == "log":
            return float(
                np.clip(self.low * (self.high / self.low) ** position, self.low, self.high)
            )
        return float(np.clip(self.low + position * (self.high - self.low), self.low, self.top))

    @property
    def top(self) -> float:
        """Its upper bound."""
        return self.high + (self.reach - 1) * (self.high - self.low)

    def admits(self, value: Any) -> bool:
        if self.kind == "texts":
            return value in self.values
        if self.values:
            return min(abs(self.position(value) - place) for place in self.positions) < 1e-9
        return bool(self.low <= value <= self.top)

    @property
    def formula(self) -> str:
        """Its position, as a constraint writes it."""
        if self.kind == "log":
            return f"log({self.name} / {self.low}) / {math.log(self.high / self.low)!r}"
        shifted = f"({self.name} - {self.low})".replace("- -", "+ ") if self.low else self.name
        return shifted + f" / {self.high - self.low!r}" * (self.high - self.low != 1)

    @property
    def declaration(self) -> str:
        if self.kind in ("numbers", "texts"):
            # Sorted as text, so that the order gives no hint of the positions.
            return f"Choice({sorted(self.values, key=str)})"
        if self.kind == "step":
            return f"Real({self.low}, {self.high}, step={round(self.values[1] - self.low, 9)})"
        kind = "Integer" if self.kind == "integer" else "Real"
        scale = ", log=True" * (self.kind == "log" or self.has_log_scale)
        return f"{kind}({self.low}, {self.top if self.reach > 1 else self.high}{scale})"


def draw_variable(
    name: str, kind: str, levels: int, scaled: bool, rng: np.random.Generator
) -> Variable:
    """A discrete one has at most so many levels."""
    low, high = _RANGES[rng.integers(len(_RANGES)) * scaled]
    levels, first = int(rng.integers(max(2, levels // 2), levels + 1)), int(rng.integers(-3, 3))
    if kind == "real":
        return Variable(name, kind, low, high)
    if kind == "log":
        return Variable(name, kind, 0.01, 10 ** int(rng.integers(0, 5)))
    values: list[Any] = {
        "fixed": [high],
        "integer": list(range(first, first + levels)),
        "step": [round(0.1 * first + 0.3 * k, 1) for k in range(levels)],
        "numbers": np.cumsum(rng.integers(1, 6, min(levels, 5))).tolist(),
        "texts": rng.permutation(["ash", "elm", "fir", "oak"])[:levels].tolist(),
    }[kind]
    low, high = (0, 1) if kind == "texts" else (values[0], values[-1])
    return Variable(name, kind, low, high, tuple(values))
