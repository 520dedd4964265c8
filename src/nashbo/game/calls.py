"""The simulator calls of a run: all that a search may know of the costs."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.space import Space

Extras = dict[str, float | str | bool | None]
Strategy = tuple[Array, Array]  # the codes of some actions, and their probabilities

# An output that is too long for a table is kept in a file, whose name stands for it in `Extras`.
OUTPUTS_FOLDER = "outputs"
OUTPUT_FILE_NAME = re.compile(rf"{OUTPUTS_FOLDER}/[0-9a-f]{{32}}\.(npy|txt|json)")

_REACH = 10.0  # ranges past the bounds, beyond which a call says nothing of the box
_SUSPECT_STREAK = 3  # points that fail one after another, from which an outage may be the cause


class RoleCosts(NamedTuple):
    """What one call shows of a role's cost, with a row for each move that its players made.

    `points` is rows × d, `values` has the mean cost of the players in each row, and `crowding` is
    rows × 3, as in the model's `Dataset`.
    """

    points: Array
    values: Array
    crowding: Array


@dataclass(eq=False)
class Call:
    """One simulator call. It is pending until it has costs or an error, or is withdrawn."""

    number: int  # from 1; 0 for an imported evaluation
    codes: Array
    point: Array
    costs: Array | None = None  # with the signs that make every player a minimiser
    error: str | None = None
    seed: int | None = None  # that the simulator was given, where the journal has it
    extras: Extras = field(default_factory=dict)  # its other outputs
    excess: float = 0.0  # how far it lies outside the bounds, or the cube of a zoom, in ranges
    # Its values for what is no variable of the present game, such as a parameter once swept.
    settings: dict[str, Any] = field(default_factory=dict)
    withdrawn: bool = False
    views: list[RoleCosts] | None = None  # in a reduced game, what it shows of each role's cost
    is_approximate: bool = False  # whether a reduced game has no point for its profile

    @property
    def ended(self) -> bool:
        return self.costs is not None or self.error is not None

    @property
    def pending(self) -> bool:
        return not (self.ended or self.withdrawn)

    @property
    def is_remote(self) -> bool:
        """Whether the call lies too far outside the searched box to inform the model."""
        return self.excess > _REACH

    def lacks(self, outputs: list[str]) -> bool:
        """Return whether the call succeeded without some of the outputs, as an imported one may."""
        return self.costs is not None and any(name not in self.extras for name in outputs)

    @property
    def place(self) -> bytes:
        """A hashable key that calls with the same codes share."""
        return self.codes.tobytes()


@dataclass
class Calls:
    """Calls in the order in which they were asked for, whichever finished first."""

    space: Space
    imported: list[Call] = field(default_factory=list)
    asked: list[Call] = field(default_factory=list)
    left_out: int = 0  # how many asked calls `evidence` has dropped
    estimate: Call | None = None  # the point that the search had arrived at when it last asked
    strategies: list[Strategy] = field(default_factory=list)  # there, of players who mixed
    declined: list[Call] = field(default_factory=list)  # as asked: withdrawn, or made elsewhere
    # In a sweep, the last estimate at each of the parameters' values, and the doubt about it.
    rows: dict[bytes, tuple[Call, float]] = field(default_factory=dict)
    _ended: int = field(default=0, init=False)  # the first so many asked calls have all ended

    @property
    def all(self) -> list[Call]:
        return self.imported + self.asked

    @property
    def _unended(self) -> list[Call]:
        """The asked calls with no costs or error. A cursor skips the early, ended calls."""
        while self._ended < len(self.asked) and self.asked[self._ended].ended:
            self._ended += 1
        return [call for call in self.asked[self._ended :] if not call.ended]

    @property
    def pending(self) -> list[Call]:
        return [call for call in self._unended if call.pending]

    @property
    def succeeded(self) -> list[Call]:
        return [call for call in self.all if call.costs is not None]

    @property
    def failed(self) -> list[Call]:
        return [call for call in self.all if call.error is not None]

    @property
    def spent(self) -> int:
        """The number of asked calls that have ended, and so count against the budget."""
        return len(self.asked) - len(self._unended)

    def first(self, count: int) -> "Calls":
        """Return the earliest `count` calls, with the imported calls before the asked ones."""
        asked = self.asked[: max(count - len(self.imported), 0)]
        return replace(self, imported=self.imported[: max(count, 0)], asked=asked, left_out=0)

    def mapped(self, space: Space, restated: Callable[[Call], Call]) -> "Calls":
        """Return the same record in another space, with every call in it `restated`."""
        return replace(
            self,
            space=space,
            imported=[restated(call) for call in self.imported],
            asked=[restated(call) for call in self.asked],
            declined=[restated(call) for call in self.declined],
            estimate=restated(self.estimate) if self.estimate else None,
            rows={key: (restated(call), doubt) for key, (call, doubt) in self.rows.items()},
        )

    def zoomed(self, space: Space) -> "Calls":
        """Return the calls in a zoomed copy of their space, outside whose cube some may lie."""

        def restated(call: Call) -> Call:
            point = space.zoom.coordinates(call.point)
            excess = float(np.fmax.reduce(np.abs(point - 0.5) - 0.5, initial=call.excess))
            views = call.views and [
                view._replace(points=space.zoom.coordinates(view.points)) for view in call.views
            ]
            return replace(call, point=point, excess=excess, views=views)

        return self.mapped(space, restated) if any(v.zoom for v in space.variables) else self

    def having(self, outputs: list[str], exactly: bool) -> "Calls":
        """Return the calls that lack none of the outputs and, if `exactly`, are not approximate."""
        usable = [c for c in self.all if not (c.lacks(outputs) or (exactly and c.is_approximate))]
        return Calls(self.space, usable)

    def points(self, calls: list[Call]) -> Array:
        """Return the points at which the given calls were made: n × d."""
        return np.array([call.point for call in calls]).reshape(len(calls), self.space.width)

    def nearest(self, point: Array, among: list[Call]) -> tuple[Call, float]:
        """Return the nearest of some calls to a point, and its greatest gap in any coordinate."""
        gaps = np.abs(self.points(among) - point).max(axis=1, initial=0)
        return among[gaps.argmin()], float(gaps.min())

    @property
    def streaks(self) -> list[list[Call]]:
        """The runs of failures with no success between them."""
        runs = groupby((call for call in self.asked if call.ended), lambda call: call.costs is None)
        return [list(calls) for failed, calls in runs if failed]

    @property
    def failures_in_a_row(self) -> int:
        """The number of asked calls that have failed since the last success."""
        last = next((call for call in reversed(self.asked) if call.ended), None)
        return len(self.streaks[-1]) if last and last.error is not None else 0

    def evidence(self) -> "Calls":
        """Return the calls without those that say nothing of their points.

        Withdrawn and remote calls are dropped. So is a streak of failures of which any point has
        worked at another time, and a pending call that seems lost, as many later calls have ended.
        """
        worked = {call.place for call in self.succeeded}
        dropped = {call for call in self.all if call.withdrawn or call.is_remote}
        for streak in [*self.streaks, *([call] for call in self.imported if call.error)]:
            if any(call.place in worked for call in streak):
                dropped.update(streak)
        patience = 2 * len(self.pending)
        ended_later = 0
        for call in reversed(self.asked):
            ended_later += call.ended
            if call.pending and ended_later > patience:
                dropped.add(call)
        imported = [call for call in self.imported if call not in dropped]
        asked = [call for call in self.asked if call not in dropped]
        left_out = self.left_out + len(self.asked) - len(asked)
        return replace(self, imported=imported, asked=asked, left_out=left_out)

    def _ended_streaks(self) -> Iterator[tuple[list[Call], set[Call]]]:
        """Yield each streak of failures that a success has ended, with its untested calls.

        A call is untested if its point is within the bounds and was tried only in that streak. A
        second try in the streak does not count, since it may have met the same outage.
        """
        tries = Counter(call.place for call in self.all)
        ended = self.streaks[:-1] if self.failures_in_a_row else self.streaks
        for streak in ended:
            within = Counter(call.place for call in streak)
            yield streak, {c for c in streak if within[c.place] == tries[c.place] and not c.excess}

    def tried_once(self, replicates: int) -> list[Call]:
        """Return the failed calls within the bounds whose points have had no second try."""
        tries = Counter(call.place for call in self.all)
        once = {call for call in self.failed if tries[call.place] <= replicates and not call.excess}
        once.update(*(untested for _, untested in self._ended_streaks()))
        return [call for call in self.failed if call in once]

    def outage_test(self) -> Call | None:
        """Return a failed call to repeat, to test whether an outage caused its streak, or None.

        The streak must be long, over and wholly untested. The call is the nearest to a success.
        """
        worked = self.points(self.succeeded)
        for streak, untested in self._ended_streaks():
            is_long = len({call.place for call in streak}) >= _SUSPECT_STREAK
            if is_long and untested == set(streak):
                return min(streak, key=lambda c: np.linalg.norm(worked - c.point, axis=1).min())
        return None
