"""What the judges read of a run, and what they find."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from benchmarks.generator.case import Case, positions
from benchmarks.generator.costs import Array
from benchmarks.generator.traits import BARGAINS
from benchmarks.generator.truth import Truth
from nashbo.oracle import finite
from nashbo.oracle.game import Strategy

_GRID_TIE = 1e-4  # of a cost's spread: the gain that an exact claim on a grid counts as a tie


class Finding(NamedTuple):
    """Whether one statement of a result holds, or None if the oracle cannot tell.

    A statement that `is_certain` must hold in every game, and any other in 95% of them.
    """

    field: str
    holds: bool | None
    detail: str = ""
    is_certain: bool = False


Findings = Iterator[Finding]


def certain(field: str, holds: Any, detail: str) -> Finding:
    return Finding(field, bool(holds), detail, is_certain=True)


def covers(field: str, name: str, ends: Any, true: float | None, rounding: float) -> Finding:
    """Whether the interval with these ends holds the true value."""
    low, high = ends
    holds = None if true is None else bool(low - rounding <= true <= high + rounding)
    return Finding(field, holds, f"{name} is {true}, and not within {low} to {high}")


@dataclass
class Run:
    """A result, with the options that gave it and the paragraphs of its report."""

    case: Case
    options: dict[str, Any]
    result: Any
    paragraphs: list[str]

    @cached_property
    def truth(self) -> Truth:
        strategies = None
        if self.case.traits.concept == "mixed":
            parts = zip(self.case.players, self.result.actions, self.result.mixed, strict=True)
            strategies = [
                Strategy(np.array([positions(p.variables, row) for row in actions]), shares)
                for p, actions, shares in parts
            ]
        return Truth(self.case, self.result.x, strategies)

    @cached_property
    def names(self) -> list[str]:
        """Of the variables in a result's tables, and then of any swept parameter."""
        start, stop = 1, 1 + len(self.result.x)
        return list(self.result.evaluations.columns[start:stop])

    def truths(self, table: Any) -> list[Truth]:
        """At each row of a table. One at the estimate is that of the whole result."""
        rows = table[self.names].to_numpy(object).tolist()
        return [self.truth if x == list(self.result.x) else Truth(self.case, x) for x in rows]

    @cached_property
    def rows(self) -> list[Truth]:
        """Those of the sweep, or else the estimate alone."""
        return [self.truth] if self.result.sweep is None else self.truths(self.result.sweep)

    def is_located(self, row: Any) -> bool:
        """Whether a row of the sweep gives an interval for any of the players' variables."""
        lows = [f"{name}_low" for name in self.names[:-1]]
        return bool(row.reindex(lows).notna().any())

    @cached_property
    def solution(self) -> Array | None:
        """The profile that the intervals are for: the true solution near the estimate or, where
        the manual or the note says so, the point as it stands."""
        as_it_stands = self.truth.concept in ("mixed", *BARGAINS) or "x" in self.options
        as_it_stands |= "intervals are for this point as it stands" in self.result.note
        if "intervals are for its point as it stands" in self.result.note:
            middle = self.result.sweep.t.sub(self.result.x[-1]).abs().argmin()
            as_it_stands = not self.is_located(self.result.sweep.iloc[middle])
        return self.truth.z if as_it_stands else self.truth.solution

    def by_player(self, row: Any, prefix: str) -> Array:
        return np.array([row[f"{prefix}_{player.name}"] for player in self.case.players], float)

    @cached_property
    def tolerances(self) -> Array:
        """What a `found` allows each player, in its cost's units."""
        if self.result.tolerance is not None:
            return self.result.tolerance
        game = self.truth.game
        return _GRID_TIE * self.truth.scales * game.costs(finite.profiles(game)).std(axis=0)

    @property
    def prefix(self) -> str:
        """Findings on a point that is not established are counted apart, and so hide no others."""
        return "" if self.result.status == "found" else "unsettled "
