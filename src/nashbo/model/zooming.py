"""Choosing the coordinates in which the costs are modelled and searched.

Each variable's range is first cut down to what the known constraints leave. Where the calls then
gather near one end of it, a skew gives that end more of the coordinate, if the costs' marginal
likelihood is clearly the greater for it.
"""

import math
from collections import defaultdict
from itertools import compress
from typing import NamedTuple

import numpy as np

from nashbo.base.arrays import Array, apart
from nashbo.game.calls import Calls
from nashbo.game.feasibility.ranges import open_ranges
from nashbo.game.plan import Plan
from nashbo.game.zoom import Zoom
from nashbo.model.fitter import SurrogateFitter
from nashbo.model.fitting.fit import thinned_rows

_FEWEST_LEVELS = 30  # of a lattice, below which every value is within the search's reach anyway
_PADDING = 0.05  # of a cut range, so that its new ends never bind
_WIDEST_CUT = 0.25  # of a range: a search does well enough without a cut that leaves more
_NARROWEST_CUT = 1e-9  # of a range: a constraint that leaves less has fixed the variable
_GROWTH = 1.3  # of the calls, from one choice of skews to the next
_MOST_CALLS = 60  # that a choice reads
# The log odds against any skew, and against a change.
_SKEW_PENALTY = 4.0
_CHANGE_PENALTY = 2.0
# Log skews.
_SAME = 0.4  # a smaller change is not worth a new model
_CENTRAL = 1.0  # calls that are centred by less lie in the middle half of the range already
_GREATEST = 7.0  # which centres the lowest thousandth of a range


class Coordinates(NamedTuple):
    """The zoom of each variable that has one, and the number of calls that led to them."""

    zooms: dict[str, Zoom]
    since: int


def _cuts(plan: Plan, names: list[str]) -> dict[str, Zoom]:
    """Return for each named variable the zoom onto the part of its range that is open.

    The ranges stay whole if the user's start would lie outside those parts.
    """
    ranges = open_ranges(plan.game)
    cuts = {}
    for name in names:
        padding = _PADDING * np.ptp(ranges[name]) * np.array([-1, 1])
        low, high = (ranges[name] + padding).clip(0, 1).tolist()
        cuts[name] = Zoom(low, high) if _NARROWEST_CUT < high - low <= _WIDEST_CUT else Zoom()
    if plan.start is not None and np.abs(plan.zoomed(cuts).start_point - 0.5).max() > 0.5:
        return dict.fromkeys(names, Zoom())
    return cuts


class Zooming:
    """Finds the coordinates that some calls lead to. It keeps earlier choices only to save time.

    The players' k-th variables form a group with one skew, if they have the same range. Their ties
    then stay planes.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        game = plan.game
        places = {}  # of each variable that can be zoomed, among its player's
        self._columns = {}
        for space, columns in zip(game.spaces[: len(game.players)], game.columns, strict=False):
            for k, (name, variable) in enumerate(zip(space.names, space.variables, strict=True)):
                column = columns.start + space.columns[k].start
                if (variable.levels or math.inf) > _FEWEST_LEVELS and plan.box.ordered[column]:
                    places[name] = k, variable
                    self._columns[name] = column
        self._cuts = _cuts(plan, list(places))
        self._cut_space = game.zoomed(self._cuts).space
        groups = defaultdict[object, list[str]](list)
        for name, place in places.items():
            groups[place, self._cuts[name]].append(name)
        self._groups = list(groups.values())
        self._chosen: dict[int, Array] = {}  # by a digest of the calls that were read

    def __call__(self, calls: Calls) -> Coordinates:
        """Return the last in a chain of choices, which starts at the end of the initial design."""
        in_cut = calls.zoomed(self._cut_space).succeeded
        succeeded = list(compress(calls.succeeded, [not call.is_remote for call in in_cut]))
        log_skews = np.zeros(len(self._groups))
        count = max(self.plan.initial * self.plan.options.replicates, 2)
        since = key = 0
        while self._groups and count <= len(succeeded):
            read = succeeded[:count]
            key = hash(
                (key, calls.points(read).tobytes(), np.array([c.costs for c in read]).tobytes())
            )
            if key not in self._chosen:
                self._chosen[key] = self._choose(log_skews, Calls(calls.space, read))
            if (self._chosen[key] != log_skews).any():
                log_skews = self._chosen[key]
                since = count
            count = math.ceil(count * _GROWTH)
        return Coordinates(self._zooms(log_skews), since)

    def _zooms(self, log_skews: Array) -> dict[str, Zoom]:
        """Return the zooms that change anything, given the log skew of each group."""
        zooms = {
            name: self._cuts[name]._replace(skew=math.exp(log_skew))
            for group, log_skew in zip(self._groups, log_skews, strict=True)
            for name in group
        }
        return {name: zoom for name, zoom in zooms.items() if zoom != Zoom()}

    def _points(self, calls: Calls, log_skews: Array) -> Array:
        space = self.plan.game.zoomed(self._zooms(log_skews)).space
        return space.zoom.coordinates(calls.points(calls.all))

    def _candidates(self, calls: Calls) -> Array:
        """Return log skews to compare: candidates × groups.

        The first has no skews, and the second centres the later half of the calls. The other two
        look ahead to a finer scale: they give every group the skew that centres the lowest, or
        the highest, quartile of any group. So a variable that is stuck on a plateau follows others.
        """
        none = np.zeros(len(self._groups))
        latest = self._points(calls, none)[len(calls.all) // 2 :]
        quartiles = np.zeros((3, len(none)))
        for k, group in enumerate(self._groups):
            fractions = latest[:, [self._columns[name] for name in group]]
            inside = fractions[(fractions > 0) & (fractions < 1)]  # a bound shows no scale
            if len(inside):
                quartiles[:, k] = np.quantile(np.log(1 / inside - 1), [0.25, 0.5, 0.75])
        lows, medians, highs = quartiles.clip(-_GREATEST, _GREATEST)
        candidates = np.array([none, medians, none + highs.max(), none + lows.min()])
        return np.where(np.abs(candidates) < _CENTRAL, 0, candidates)

    def _choose(self, present: Array, calls: Calls) -> Array:
        """Return the log skews that follow the `present` ones, given these calls.

        The candidate nearest to the present skews stands, unless another is clearly likelier: first
        under a plain model, which is quick, and then under the whole model.
        """
        candidates = self._candidates(calls)
        candidates[np.abs(candidates - present).max(axis=1) < _SAME] = present
        candidates = candidates[apart(candidates, _SAME, len(candidates))]
        if len(candidates) == 1:
            return np.asarray(candidates[0])
        standing = int(np.abs(candidates - present).max(axis=1).argmin())
        is_read = thinned_rows(self._points(calls, present), _MOST_CALLS)
        read = Calls(calls.space, list(compress(calls.all, is_read)))

        def score(k: int, in_full: bool) -> float:
            plan = self.plan.zoomed(self._zooms(candidates[k]))
            evidence = SurrogateFitter(plan).log_evidence(read.zoomed(plan.game.space), in_full)
            return (
                evidence - _SKEW_PENALTY * candidates[k].any() - _CHANGE_PENALTY * (k != standing)
            )

        best = max(range(len(candidates)), key=lambda k: score(k, in_full=False))
        if best != standing and score(best, in_full=True) > score(standing, in_full=True):
            return np.asarray(candidates[best])
        return np.asarray(candidates[standing])
